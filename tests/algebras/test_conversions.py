"""Quaternions, positions, matrices and SciPy's classes, against SciPy."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import RigidTransform, Rotation

from rotortool import RotortoolError, SingularWarning, algebra
from tests.algebras.samples import element

vga, pga, cga = map(algebra, ["vga3", "pga3", "cga3"])
RNG = np.random.default_rng(0)
HALF_TURNS = np.vstack([np.eye(4), [[0.6, 0.8, 0, 0], [0.6, -0.8, 0, 1e-9]]])
TURNS = Rotation.from_quat(np.vstack([HALF_TURNS, RNG.normal(size=(94, 4))]))
POSES = RigidTransform.from_components(RNG.normal(size=(100, 3)) * 3, TURNS)

every_space = pytest.mark.parametrize("space", [vga, pga, cga], ids=repr)
with_positions = pytest.mark.parametrize("space", [pga, cga], ids=repr)


def close(found, expected, tolerance=1e-14):
    assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)


def theirs(space):
    return TURNS if space is vga else POSES


@every_space
def test_products_and_inverses_agree_with_scipy(space):
    a, b = theirs(space), theirs(space)[::-1]
    r = space.compose(space.from_scipy(a), space.reverse(space.from_matrix(b.as_matrix())))
    close(space.to_matrix(r), (a * b.inv()).as_matrix(), 3e-14)
    close(space.to_scipy(r).as_matrix(), (a * b.inv()).as_matrix(), 3e-14)
    assert type(space.to_scipy(r)) is type(a)


@every_space
@pytest.mark.parametrize("order", ["wxyz", "xyzw"])
def test_a_quaternion_comes_back_with_its_sign(space, order):
    q = TURNS.as_quat(scalar_first=order == "wxyz")
    r = space.from_quaternion(q, order=order)
    assert_array_equal(space.to_quaternion(r, order=order), q)
    close(space.to_matrix(r)[:, :3, :3], TURNS.as_matrix())


@with_positions
@pytest.mark.parametrize("scale", [1e-6, 1, 1e7])
def test_a_position_comes_back(space, scale):
    r = space.from_quaternion(TURNS.as_quat(), POSES.translation * scale, order="xyzw")
    close(space.position(r) / scale, POSES.translation)
    close(space.position(-3 * r) / scale, POSES.translation)


def test_the_rotors_move_points_as_scipy_does():
    point = np.array([1.0, 2.0, 3.0])
    close(vga.apply(vga.from_scipy(TURNS), point), TURNS.apply(point))
    x, y, z = POSES.apply(point).T
    close(pga.apply(pga.from_scipy(POSES), [-3, 2, -1, 1], 3), np.c_[-z, y, -x, x**0])
    moved = cga.apply(cga.from_scipy(POSES), [1, 2, 3, 6.5, 7.5])
    close(moved[:, :3], np.c_[x, y, z], 1e-13)


@every_space
def test_a_drifted_input_is_read_as_scipy_reads_it(space):
    q = TURNS.as_quat() * 1.01
    r = space.from_quaternion(q, order="xyzw")
    close(space.drift(r), 0.0201)
    close(space.to_quaternion(r, order="xyzw"), TURNS.as_quat())
    m = TURNS.as_matrix() + 0.05 * np.random.default_rng(1).normal(size=(100, 3, 3))
    close(space.to_matrix(space.from_matrix(m))[:, :3, :3], Rotation.from_matrix(m).as_matrix())


@every_space
@pytest.mark.parametrize("shape", [(), (0,), (1,), (2, 5)])
@pytest.mark.parametrize("storage", [np.float64, np.float32])
def test_shapes_and_types_are_kept(space, shape, storage):
    side = 3 if space is vga else 4
    m = theirs(space).as_matrix()[: np.prod(shape, dtype=int)].reshape(*shape, side, side)
    r = space.from_matrix(m.astype(storage))
    assert (r.shape, r.dtype) == ((*shape, len(space.blades)), storage)
    assert space.to_matrix(r).dtype == space.to_quaternion(r, order="wxyz").dtype == storage
    close(space.to_matrix(r), m, 64 * np.finfo(storage).eps)
    if len(shape) < 2:
        close(space.to_scipy(r).as_matrix(), m, 64 * np.finfo(storage).eps)


def test_one_rotation_goes_with_many_positions():
    r = pga.from_quaternion([0, 0, 0.6, 0.8], POSES.translation, order="xyzw")
    close(pga.position(r), POSES.translation)
    close(pga.position(pga.from_quaternion(TURNS.as_quat(), [1, 2, 3], order="xyzw"))[7], [1, 2, 3])


@pytest.mark.parametrize(
    ("method", "bad", "good", "reason"),
    [
        (vga.from_matrix, np.diag([1, 1, -1]), np.eye(3), "mirror"),
        (pga.from_matrix, np.zeros((4, 4)), np.eye(4), "flat"),
        (pga.from_matrix, np.full((4, 4), np.inf), np.eye(4), "infinite"),
        (pga.to_matrix, element(pga, e01=1), element(pga, s=1), "no inverse"),
        (cga.position, element(cga, s=1.25, e45=0.75), element(cga, s=1), "no rigid motion"),
        (cga.to_matrix, element(cga, s=1, e14=0.1, e15=-0.1), element(cga, s=1), "no rigid"),
    ],
)
def test_a_row_that_is_no_pose_is_singular_and_nan_is_silent(method, bad, good, reason):
    with pytest.warns(SingularWarning, match=f"1 of 3 rows .* index 1: .*{reason}") as seen:
        found = method([good, bad, good * np.nan])
    assert [warning.filename for warning in seen] == [__file__]
    assert_array_equal(found[0], method(good))
    assert np.isnan(found[1:]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vga.from_quaternion([1, 0, 0, 0], order="zyxw"), '"wxyz" .* or "xyzw"'),
        (lambda: vga.to_quaternion([1, 0, 0, 0], order=None), '"wxyz" .* or "xyzw"'),
        (lambda: vga.from_quaternion([1, 0, 0], order="xyzw"), r"\(..., 4\) .* x y z w"),
        (lambda: pga.from_quaternion([1, 0, 0, 0], [1, 2], order="wxyz"), "x y z, but"),
        (lambda: pga.from_quaternion(np.eye(4), np.eye(3), order="wxyz"), "do not broadcast"),
        (lambda: vga.from_quaternion([1, 0, 0, 0], [1, 2, 3], order="wxyz"), "use pga3"),
        (lambda: vga.position([1, 0, 0, 0]), "use pga3"),
        (lambda: vga.from_scipy(POSES), "use pga3"),
        (lambda: vga.from_matrix(np.eye(4)), "use pga3"),
        (lambda: pga.from_matrix(np.eye(2)), r"3, 3\) or"),
        (lambda: pga.from_matrix(POSES.as_matrix().swapaxes(1, 2)), "transpose"),
        (lambda: pga.from_scipy(np.eye(4)), "from_matrix"),
        (lambda: vga.to_scipy([[1, 0, 0, 0], [np.nan] * 4]), "1 of 2 rows .* index 1"),
        (lambda: algebra("sta").to_matrix([1] * 8), "use vga3"),
    ],
)
def test_a_wrong_call_says_what_to_do(call, message):
    with pytest.raises(RotortoolError, match=message):
        call()


def test_the_order_has_no_default():
    with pytest.raises(TypeError, match="order"):
        vga.from_quaternion([1, 0, 0, 0])


def test_scipy_is_imported_only_for_its_own_classes():
    code = (
        "import sys, rotortool; pga = rotortool.algebra('pga3'); "
        "pga.to_matrix(pga.mean([pga.from_quaternion([1, 0, 0, 0], order='wxyz')])); "
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("given", [TURNS, POSES], ids=["Rotation", "RigidTransform"])
def test_scipys_objects_are_sent_to_from_scipy(given):
    with pytest.raises(RotortoolError, match="from_scipy"):
        pga.normalize(given)
