import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool import RotortoolError, SingularWarning, algebra
from tests.algebras.reference import Exact
from tests.algebras.samples import BIVECTOR, NAMED, bivectors, label, ordinary_bivectors

vga, pga = algebra("vga3"), algebra("pga3")


def cloud(space, count, spread):
    """Rotors of either sign about a random one, and their weights."""
    rng = np.random.default_rng(0)
    centre = space.exp(bivectors(space.signature, rng, [1]))
    offsets = space.exp(bivectors(space.signature, rng, rng.uniform(0, spread, count)))
    signs = rng.choice([-1, 1], (count, 1))
    return space.compose(centre, offsets) * signs, rng.uniform(0, 2, count)


@pytest.mark.parametrize("signature", [*NAMED, (1, 1, 0), (0, 3, 1), (5, 0, 0)], ids=label)
@pytest.mark.parametrize("spread", [1e-9, 0.5, 3])
def test_the_weighted_logarithms_add_up_to_zero(signature, spread):
    space = algebra(signature)
    r, weights = cloud(space, 200, spread)
    m = space.mean(r, weights)
    assert abs(weights @ space.log(space.compose(space.reverse(m), r), shortest=True)).max() < 1e-11
    assert space.drift(m) < 1e-13


@pytest.mark.parametrize("name", ["pga3", "cga3"])
def test_they_do_so_in_the_reference_too(name):
    space = algebra(name)
    r, weights = cloud(space, 4, 0.8)
    m = Exact.of(space.signature, space.mean(r, weights))
    seen = [~m * Exact.of(space.signature, row) for row in r]
    logs = [(x if x.terms[""] > 0 else -x).log().row(BIVECTOR) for x in seen]
    assert abs(weights @ logs).max() < 1e-14


def test_strong_boosts_have_a_mean_that_is_as_good_as_their_logarithms():
    sta = algebra("sta")
    r = sta.exp(ordinary_bivectors(sta.signature, np.random.default_rng(0), 5)["boosted"])
    seen = sta.compose(sta.reverse(sta.mean(r)), r)
    assert abs(sta.log(seen, shortest=True).sum(0)).max() < 2.0**-46 * np.square(seen).sum()


def test_the_mean_of_two_lies_on_their_screw():
    r, _ = cloud(pga, 2, 1)
    assert_allclose(pga.mean(r, [3, 1]), pga.interpolate(*r, 0.25), rtol=0, atol=1e-15)


def test_each_group_has_the_bits_of_its_own_call():
    r, weights = cloud(pga, 24, 1.5)
    r, weights = r.reshape(2, 4, 3, 8), weights.reshape(2, 4, 3)
    assert_array_equal(pga.mean(r, weights, axis=1)[1, 2], pga.mean(r[1, :, 2], weights[1, :, 2]))
    assert_array_equal(pga.mean(r, [1, 2, 3, 4], axis=-3)[0, 1], pga.mean(r[0, :, 1], [1, 2, 3, 4]))
    assert pga.mean(r[:, :0]).shape == (0, 3, 8)


def test_drifted_and_float32_rotors():
    r, _ = cloud(pga, 9, 1)
    assert_allclose(pga.mean(r * np.arange(1, 10)[:, None]), pga.mean(r), atol=1e-15)
    assert pga.mean(np.float32(r)).dtype == np.float32
    assert_allclose(pga.mean(np.float32(r)), pga.mean(r), atol=3e-7)


def test_a_bad_rotor_spoils_its_group_unless_it_has_no_weight():
    r = np.array([[[1, 0, 0, 0]] * 3, [[0.6, 0.8, 0, 0], [np.nan] * 4, [0] * 4]])
    with pytest.warns(SingularWarning, match="1 of 3 rows .* index 2.* zero"):
        assert np.isnan(vga.mean(r)).all(1).tolist() == [False, True, True]
    assert_array_equal(vga.mean(r, [1, 0]), r[0])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (2, {"weights": [1, -1]}, "not negative"),
        (2, {"weights": [0, 0]}, "not all of them zero"),
        (2, {"weights": [1, np.nan]}, "finite"),
        (2, {"weights": [1, 1, 1]}, r"shape \(2,\), but found \(3,\)"),
        (2, {"axis": -1}, "holds the coefficients"),
        (2, {"axis": 1}, "holds the coefficients"),
        (0, {}, "no rotors"),
    ],
)
def test_a_wrong_call(rows, options, message):
    with pytest.raises(RotortoolError, match=message):
        vga.mean(np.eye(4)[:rows], **options)
