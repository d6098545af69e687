import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.algebras.samples import element
from tests.support import assert_close, quaternions

CGA3 = rotortool.algebra("cga3")


@pytest.mark.parametrize("distance", [1.0, 1e7])
@pytest.mark.parametrize("name", ["vga3", "pga3", "cga3"])
def test_points_move_as_in_scipy_at_any_distance(name, distance):
    alg, q = rotortool.algebra(name), quaternions(20)
    shift, xyz = np.random.default_rng(0).normal(size=(2, 20, 3)) * distance
    r = alg.from_quaternion(q, None if name == "vga3" else shift, order="xyzw")
    expected = Rotation.from_quat(q).apply(xyz) + shift * (name != "vga3")
    assert_close(alg.move(1.5 * r, xyz) / distance, expected / distance)
    assert alg.move(r[:, None], xyz[:7]).shape == (20, 7, 3)
    assert alg.move(r[0].astype("f4"), xyz[0].astype("f4")).dtype == np.float32


def test_any_conformal_rotor_moves_the_point_that_its_vector_stands_for():
    rng = np.random.default_rng(0)
    r, xyz = CGA3.exp(rng.normal(size=(20, 10)) / 8), rng.uniform(-1, 1, (20, 3))
    square = (xyz * xyz).sum(1)
    moved = CGA3.apply(r, np.column_stack([xyz, (square - 1) / 2, (square + 1) / 2]))
    weights = moved[:, 4:] - moved[:, 3:4]
    assert_close(CGA3.move(r, xyz) * weights, moved[:, :3])


def test_a_point_that_goes_to_infinity_is_singular_and_a_missing_one_is_not():
    with pytest.warns(rotortool.SingularWarning, match="1 of 2 rows .* infinity"):
        moved = CGA3.move(element(CGA3, e14=1), [[0, 0, 0], [np.nan, 0, 0]])
    assert np.isnan(moved).all()


def test_other_algebras_have_no_points():
    with pytest.raises(rotortool.RotortoolError, match="no points"):
        rotortool.algebra("sta").move(np.eye(8)[0], [0, 0, 0])
