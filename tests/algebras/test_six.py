"""Six dimensions. Set ROTORTOOL_ALL_SIGNATURES=1 to try all 28 signatures."""

import os

import numpy as np
import pytest

import rotortool
from tests.algebras import six_reference as reference
from tests.algebras.samples import element, label
from tests.support import assert_close, csv, numbers

SOME = [(4, 2, 0), (3, 3, 0), (2, 1, 3), (0, 0, 6)]
EVERY = bool(os.environ.get("ROTORTOOL_ALL_SIGNATURES"))
SIGNATURES = reference.SIGNATURES if EVERY else SOME
each_signature = pytest.mark.parametrize("signature", SIGNATURES, ids=label)
CONFORMAL = rotortool.algebra("4,2")


def rotors(alg, norms, seed=0):
    return alg.exp(reference.random_bivectors(np.random.default_rng(seed), norms))


def assert_within_64_ulp(signature, rng, bivectors):
    for name, errors in reference.errors(signature, rng, np.array(bivectors)).items():
        assert errors.max() < 64, name


@each_signature
def test_random_bivectors(signature):
    rng = np.random.default_rng(1)
    assert_within_64_ulp(signature, rng, reference.random_bivectors(rng, [1, 1, 0.5, 1e-3, 1e-30]))


@pytest.mark.parametrize("kind", ["isoclinic", "null", "simple"])
@each_signature
def test_hard_bivectors_exact_and_nearly_so(signature, kind):
    rng = np.random.default_rng(2)
    hard = [b for name, b in reference.hard_bivectors(signature, rng).items() if kind in name]
    if not hard:
        pytest.skip("a definite metric has no null plane")
    assert_within_64_ulp(signature, rng, hard)


@each_signature
def test_normalize_gives_a_true_rotor_in_any_frame_and_then_leaves_it(signature):
    alg = rotortool.algebra(signature)
    r, frame = rotors(alg, [1] * 50), rotors(alg, [1], seed=1)
    noisy = r + np.random.default_rng(3).normal(scale=0.01, size=r.shape)
    unit = alg.normalize(noisy)
    assert alg.drift(noisy).min() > 0.01
    assert abs(unit - r).max() < 0.2
    # Only a true rotor has a logarithm that the series turns back into it.
    again = reference.exp(signature, reference.fixed(alg.log(unit[0])))
    assert reference.ulps(unit[0], again) < 64
    assert alg.drift(unit).max() < 2e-14
    assert_close(alg.normalize(alg.compose(frame, noisy)), alg.compose(frame, unit), 2e-14)
    assert_close(alg.normalize(alg.compose(noisy, frame)), alg.compose(unit, frame), 2e-14)
    for stored in (r, unit, r.astype(np.float32)):
        assert alg.normalize(stored).tobytes() == stored.tobytes()


@each_signature
def test_a_phase_along_the_pseudoscalar_is_drift(signature):
    alg, one = rotortool.algebra(signature), np.eye(32)[0]
    phase = reference.floats(reference.exp(signature, reference.fixed(np.eye(32)[31], 0.1)))
    assert_close(alg.compose(phase, alg.reverse(phase)), one)
    assert alg.drift(phase) > 0.08
    assert_close(alg.normalize(phase), one)


@pytest.mark.parametrize("signature", SIGNATURES if EVERY else SOME[::2], ids=label)
def test_rows_beyond_the_fast_form_are_right_or_singular(signature):
    alg = rotortool.algebra(signature)
    b = reference.random_bivectors(np.random.default_rng(4), [3, 4, 5, 6, 9])
    r = alg.exp(b)
    assert reference.ulps(r[-1], reference.exp(signature, reference.fixed(b[-1]))) < 64
    assert reference.ulps(alg.normalize(r[0] * 1e200), r[0]) < 64 * (r[0] ** 2).sum()
    with pytest.warns(rotortool.SingularWarning):
        logs, roots = (f([*r, 0 * r[0]])[:-1] for f in (alg.log, alg.sqrt))
    for undone in (alg.exp(logs), alg.compose(roots, roots)):
        misses = abs(undone - r).max(1) / abs(r).max(1)
        assert misses[0] < 1e-13
        assert np.nanmax(misses) < 1e-10


@pytest.mark.parametrize("five", ["4,1", "3,2"])
def test_five_dimensions_placed_in_six_give_the_answers_of_five(five):
    small, rng = rotortool.algebra(five), np.random.default_rng(5)
    names = {"4,1": str.maketrans("", ""), "3,2": str.maketrans("45", "56")}[five]
    places = [CONFORMAL.blades.index(blade.translate(names)) for blade in small.blades]

    def placed(x):
        result = np.zeros((len(x), 32))
        result[:, places if x.shape[1] == 16 else places[1:11]] = x
        return result if x.shape[1] == 16 else result[:, reference.BIVECTOR]

    b = rng.normal(size=(9, 10)) / 3
    x = np.vstack([small.exp(b) + rng.normal(size=(9, 16)) / 100, -np.eye(16)[0]])
    assert_close(CONFORMAL.exp(placed(b)), placed(small.exp(b)))
    for name in ("normalize", "log", "sqrt"):
        assert_close(getattr(CONFORMAL, name)(placed(x)), placed(getattr(small, name)(x)))


def test_three_angles_beyond_a_full_turn_still_have_a_logarithm():
    b = element(CONFORMAL, bivector=True, e12=1.5, e34=1.2, e56=0.9)
    assert_close(CONFORMAL.log(CONFORMAL.exp(b)), b)
    assert_close(CONFORMAL.sqrt(CONFORMAL.exp(b)), CONFORMAL.exp(b / 2))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_strong_boost_is_taken_as_it_is_stored(dtype):
    b = element(CONFORMAL, bivector=True, e15=12, e23=0.5)
    b = CONFORMAL.apply(rotors(CONFORMAL, [0.7])[0], b, grade=2)
    assert_close(CONFORMAL.log(CONFORMAL.exp(b).astype(dtype)), b, 64 * np.finfo(dtype).eps)


@pytest.mark.parametrize(
    ("spec", "blades", "reason"),
    [
        ("4,2", {}, "no inverse"),
        ("4,2", {"s": 1, "e1234": 1}, "no inverse"),
        ("3,3", {"s": 1, "e123456": 2}, "too far"),
    ],
)
def test_a_row_near_no_rotor_is_singular(spec, blades, reason):
    alg = rotortool.algebra(spec)
    with pytest.warns(rotortool.SingularWarning, match=reason):
        assert np.isnan(alg.normalize(element(alg, **blades))).all()


def test_no_bit_depends_on_the_other_rows():
    r = rotors(CONFORMAL, [0.5, 3, 4, 5]) * 1.01
    assert CONFORMAL.log(r)[:2].tobytes() == np.array([*map(CONFORMAL.log, r[:2])]).tobytes()


def test_the_commands_take_six_dimensions(run, refusal):
    b = reference.random_bivectors(np.random.default_rng(6), [1, 1, 1])
    given = csv(",".join(["time", *CONFORMAL.bivector_blades]), [0, 1, 2], b)
    r = run("exp - --alg 4,2", given).text
    steps = "normalize - --alg 4,2 then sqrt then pow -t 2 then interpolate --steps 2 then log"
    assert_close(numbers(run(steps, r).text)[0, 1:], b[0])
    run("check - --alg 4,2", r)
    np.save("r.npy", CONFORMAL.exp(b))
    run("compose r.npy r.npy out.npy --alg 4,2")
    assert_close(np.load("out.npy"), CONFORMAL.exp(2 * b))
    assert "only up to five" in " ".join(refusal("split - --alg 4,2", given).split())
