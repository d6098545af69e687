"""Conformal and Lorentz rotors far from the identity, against pga3 and the reference."""

import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool import SingularWarning, algebra
from tests.algebras import samples
from tests.algebras.reference import ULP, Exact, mp, ulps
from tests.algebras.samples import BIVECTOR, element, label, quietly

pga, cga, sta = map(algebra, ["pga3", "cga3", "sta"])
CGA, STA = (4, 1, 0), (3, 1, 0)
DISTANCES = [1e-6, 1e-2, 1, 10, 100, 1e4, 1e7]
TOLERANCE = {np.float64: 1e-13, np.float32: 2e-5}
every_storage = pytest.mark.parametrize("storage", TOLERANCE)


def motor(angle, x, y, space=cga):
    """Turns about z, and then moves."""
    turn = [0, 0, math.sin(angle / 2), math.cos(angle / 2)]
    return space.from_quaternion(turn, [x, y, 0], order="xyzw")


def lifted(x):
    """pga3 rotors or bivectors in the columns of cga3."""
    is_rotor = x.shape[-1] == 8
    e01, e02, e03, e12, e31, e23 = np.moveaxis(x[..., 1:7] if is_rotor else x, -1, 0)
    zero = 0 * e12
    b = [e12, -e31, e01, e01, e23, e02, e02, e03, e03, zero]
    return np.stack([x[..., 0], *b, x[..., 7], x[..., 7], zero, zero, zero] if is_rotor else b, -1)


def agree(found, expected, tolerance):
    """To this share of the largest coefficient of each row."""
    size = abs(np.float64(expected)).max(-1, keepdims=True)
    assert_allclose(found / size, expected / size, rtol=0, atol=tolerance, equal_nan=False)


def random_motors(rng, distance, count=50):
    q = rng.normal(size=(count, 4))
    q /= np.linalg.norm(q, axis=1, keepdims=True)
    return pga.from_quaternion(q, rng.normal(size=(count, 3)) * distance, order="wxyz")


def translation(signature, offset):
    """Along the first basis vectors, on the last positive and the first negative one."""
    ends = signature[0], signature[0] + 1
    terms = {f"{i}{end}": -x / 2 for i, x in enumerate(offset, 1) for end in ends}
    return Exact(signature, {"": 1, **terms})


def test_log_of_a_boost_in_float32():
    r = np.float32(element(sta, s=math.cosh(6), e14=math.sinh(6)))
    agree(sta.log(r), element(sta, True, e14=6), 2e-7)


def test_half_and_factors_of_a_motor_in_float32():
    m = motor(1, 10, 0)
    agree(cga.pow(np.float32(m), 0.5), cga.pow(m, 0.5), 2e-7)
    assert_allclose(cga.factor(np.float32(m)), cga.factor(m), atol=2e-6)
    agree(cga.compose(*cga.factor(m)), m, 1e-15)


def test_normalize_a_doubled_translation_in_float32():
    x = np.float32(element(cga, s=2, e14=-1e4, e15=-1e4))
    assert_array_equal(cga.normalize(x), element(cga, s=1, e14=-5e3, e15=-5e3))
    assert cga.drift(x) == 3


def test_normalize_a_motor_at_the_radius_of_the_earth():
    m = motor(0, 6.4e6, 0)
    assert_allclose(cga.normalize(1.001 * m), m, rtol=4 * ULP)


def test_log_of_a_product_of_distant_motors():
    logs = [
        x.log(x.compose(motor(1, 1000000.3, 200000.7, x), motor(0.7, -300000.1, 700000.9, x)))
        for x in (cga, pga)
    ]
    assert_allclose(logs[0][0], -0.85, rtol=4 * ULP)
    assert_array_equal(logs[0], lifted(logs[1]))


def test_repair_at_map_coordinates(run, folder):
    times = np.arange(40) / 100
    found = {}
    for space in (cga, pga):
        take = np.c_[times, [motor(1 + t, 5e6 + t, 5e5, space) for t in times]]
        take[[7, 20, 21], 1:] = np.nan
        header = ",".join(["time", *space.blades])
        np.savetxt(folder / "take.csv", take, "%.17g", ",", header=header, comments="")
        run(f"repair take.csv {space.name}.csv")
        filled = np.loadtxt(folder / f"{space.name}.csv", delimiter=",", skiprows=1)[:, 1:]
        found[space] = abs(space.position(filled) - np.c_[5e6 + times, [[5e5, 0]] * 40]).max()
    assert max(found.values()) < 1e-8


def test_split_of_a_slight_turn_beside_a_long_step():
    plus, minus = cga.split(element(cga, True, e12=5e-7, e23=5e-7, e14=50, e15=50))
    agree(plus, element(cga, True, e14=25, e15=25, e34=25, e35=25), 1e-15)
    assert_allclose(minus[[0, 4]], 5e-7, rtol=1e-15)


def circle(rng):
    return samples.frame(CGA, rng, 0.6).acting_on(Exact(CGA, {"124": 1}))


@pytest.mark.parametrize("distance", [1, 10, 100])
def test_between_circles_far_from_the_origin(distance):
    rng, a, b, right = np.random.default_rng(0), [], [], []
    for _ in range(8):
        move = translation(CGA, rng.normal(size=3) * distance / 1.7)
        start, end = circle(rng), circle(rng)
        a.append(move.acting_on(start).row((3,)))
        b.append(move.acting_on(end).row((3,)))
        right.append(move.acting_on((end * start.inverse()).sqrt()).row())
    # The size of a circle is a difference of squares of coefficients of distance².
    agree(cga.between(a, b, 3), right, 64 * ULP * distance**4)
    narrow = quietly(cga.between, np.float32(a), np.float32(b), 3)
    answered = ~np.isnan(narrow[:, 0])
    assert answered.all() if distance == 1 else distance == 10 or not answered.any()
    agree(narrow[answered], np.array(right)[answered], 2e-6 if distance == 1 else 4e-3)


def point(x):
    square = (np.square(x)).sum(-1, keepdims=True)
    return np.concatenate([x, (square - 1) / 2, (square + 1) / 2], -1)


@every_storage
def test_between_points_is_singular(storage):
    a, b = np.random.default_rng(1).normal(size=(2, 200, 3)).round(1)
    a[0], b[0] = (0.5, 0.7, 0.5), (0.2, -0.2, 0)
    with pytest.warns(SingularWarning, match="200 of 200"):
        assert np.isnan(cga.between(storage(point(a)), storage(point(b)))).all()


def test_between_lines_printed_with_seven_digits():
    line = [0.6666667, -0.3333333, 0, 0.8017837, 0.5345225, 0.2672612]
    right = [0.949153, -0.175595, -0.351190, 0, 0, -0.140789, 0.281579, 0]
    assert_allclose(pga.between([0, 0, 0, 1, 0, 0], line, 2), right, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "grade", "first"), [("pga3", 2, 3), ("vga4", 2, 0), ("sta", 2, 0), ("cga3", 3, 0)]
)
@pytest.mark.parametrize("digits", [7, 10, 13])
def test_between_printed_blades_is_as_good_as_their_digits(name, grade, first, digits):
    space, rng = algebra(name), np.random.default_rng(2)
    frames = space.exp(samples.bivectors(space.signature, rng, [0.7] * 200))
    blades = space.apply(frames, np.eye(6 if grade == 2 else 10)[first], grade)
    printed = np.vectorize(lambda x: float(f"{x:.{digits}g}"))(blades)
    found, right = (space.between(x[:100], x[100:], grade) for x in (printed, blades))
    assert np.median(abs(found - right).max(1)) < 10.0 ** (1 - digits)
    agree(space.apply(found, blades[:100], grade), blades[100:], 10.0 ** (2 - digits))


@every_storage
@pytest.mark.parametrize("distance", DISTANCES)
def test_motors_are_those_of_pga3(storage, distance):
    rng = np.random.default_rng(3)
    a, b, near = (storage(random_motors(rng, size)) for size in (distance, distance, 1))
    drifted = storage(a * (1 + 1e-3 * rng.normal(size=a.shape)))
    t = rng.uniform(-1, 2, len(a))
    calls = [
        lambda space, up: space.normalize(up(drifted)),
        lambda space, up: space.log(space.compose(up(a), up(b))),
        lambda space, up: space.log(space.compose(up(a), space.sqrt(up(near)))),
        lambda space, up: space.pow(up(drifted), t),
        lambda space, up: space.interpolate(up(a), up(b), t),
        lambda space, up: space.interpolate(up(near), up(drifted), t, shortest=False),
        lambda space, up: space.exp(space.log(up(a)) * 9),
        lambda space, up: space.factor(up(a))[1],
    ]
    for call in calls:
        found, expected = call(cga, lifted), lifted(call(pga, lambda x: x))
        assert found.dtype == storage
        agree(found, expected, TOLERANCE[storage])


def test_the_mean_of_distant_motors_is_that_of_pga3():
    r = random_motors(np.random.default_rng(3), 1e7, 9)
    agree(cga.mean(lifted(r)), lifted(pga.mean(r)), 1e-13)


@pytest.mark.parametrize("distance", [1e-9, 0])
def test_motors_are_those_of_pga3_on_the_cut_too(distance):
    r = np.array([*samples.near_cut((3, 0, 1), np.random.default_rng(4), distance).values()])
    r[:, [1, 2, 3, 7]] *= 2.0**20
    assert_array_equal(cga.log(lifted(r)), lifted(pga.log(r)))
    assert_array_equal(cga.sqrt(lifted(r)), lifted(pga.sqrt(r)))


def one_sided_bivector(signature, rng, distance, dilation, mirror):
    """A small turn, a dilation, and a translation along e₊ + e₋ or e₊ − e₋."""
    space, (p, q, _) = algebra(signature), signature
    ends = str(p), str(p + 1)
    base = [str(i) for i in range(1, p + q + 1) if str(i) not in ends]
    terms = {i + j: rng.normal() * 0.4 for i in base for j in base if i < j}
    for i in base:
        step = rng.normal() * distance
        terms |= {i + ends[0]: step, i + ends[1]: step * mirror}
    return space, Exact(signature, terms | {"".join(ends): dilation})


@pytest.mark.parametrize(
    "signature", [(2, 1, 0), STA, CGA, (2, 2, 0), (3, 2, 0), (1, 4, 0)], ids=label
)
@pytest.mark.parametrize(("dilation", "mirror"), [(0, 1), (0, -1), (0.7, 1), (-0.3, -1)])
@pytest.mark.parametrize("distance", [1e-6, 30, 1e7])
def test_motors_and_similarities_in_every_conformal_algebra(signature, dilation, mirror, distance):
    space, b = one_sided_bivector(signature, np.random.default_rng(5), distance, dilation, mirror)
    with mp.workdps(70):
        quarter = (b / 4).exp()
        half = quarter * quarter
        whole = half * half
    r = space.exp(b.row(BIVECTOR))
    assert ulps(r, whole) <= 8
    assert ulps(space.normalize(r * 1.001), whole) <= 8
    assert ulps(space.log(r), b, BIVECTOR) <= 16
    root = space.sqrt(r)
    assert ulps(root, half) <= 8
    assert ulps(space.compose(root, root), whole) <= 8
    assert ulps(space.interpolate(space.reverse(root), r, 0.5), quarter) <= 32
    assert space.drift(r) <= 32 * ULP * max(1, distance)


@pytest.mark.parametrize("distance", [10, 1e3, 1e6])
def test_a_distant_motor_moves_a_distant_point(distance):
    rng = np.random.default_rng(6)
    m, x = lifted(random_motors(rng, distance)), rng.integers(-distance, distance, (50, 3)) * 1.0
    matrix = cga.to_matrix(m)
    right = np.einsum("nij,nj->ni", matrix[:, :3, :3], x) + matrix[:, :3, 3]
    found = cga.apply(m, point(x))
    agree(found, point(right), 1e-13)
    agree(found[:, :3], right, 1e-13)


def boost(signature, rng, rapidity):
    """With a turn about its axis, in a frame that is turned at random."""
    turn, push = samples.commuting(signature, "rotation", "boost")
    spatial = [f"{i}{j}" for j in range(1, signature[0] + 1) for i in range(1, j)]
    frame = Exact(signature, {blade: rng.normal() for blade in spatial}).exp()
    return frame.acting_on(turn * rng.uniform(-3, 3) + push * rapidity)


@cache
def strong_boost(signature, rapidity):
    """B; exp B to the powers 1, 1/2 and 3/4; another such rotor, and the one halfway to it."""
    rng = np.random.default_rng(rapidity)
    b, other = boost(signature, rng, rapidity), boost(signature, rng, rapidity)
    with mp.workdps(80):
        quarter, start = (b / 4).exp(), other.exp()
        root = quarter * quarter
        step = root * root * ~start
        middle = (start + root * root * (1 if step.terms[""] > 0 else -1)).normalized()
    return b, root * root, root, root * quarter, start, middle


@every_storage
@pytest.mark.parametrize("signature", [STA, CGA], ids=label)
@pytest.mark.parametrize("rapidity", [3, 6, 10, 15])
def test_strong_boosts_are_as_good_as_their_storage(storage, signature, rapidity):
    space, unit = algebra(signature), np.finfo(storage).eps / ULP
    b, exact, root, power, start, middle = strong_boost(signature, rapidity)
    r = storage(exact.row())
    given = storage(b.row(BIVECTOR))
    assert ulps(space.exp(given), Exact.of(signature, given, BIVECTOR).exp()) <= 4 * unit
    assert ulps(space.log(r), b, BIVECTOR) <= 8 * unit
    assert ulps(space.sqrt(r), root) <= 8 * unit
    assert ulps(space.pow(r, 0.75), power) <= 64 * unit
    assert ulps(space.pow(r, 2.5), exact * exact * root) <= 128 * unit
    assert space.normalize(r).tobytes() == r.tobytes()
    if storage is np.float64:
        assert ulps(space.normalize(r * 1.3), Exact.of(signature, r * 1.3).normalized()) <= 2
    agree(space.compose(*space.factor(r)), r, 256 * unit * ULP)
    assert ulps(space.interpolate(storage(start.row()), r, 0.5), middle) <= 256 * unit


@every_storage
@pytest.mark.parametrize("signature", [STA, CGA], ids=label)
@pytest.mark.parametrize("rapidity", [3, 6, 10, 15])
def test_a_short_step_between_strong_boosts_is_right_or_withheld(storage, signature, rapidity):
    space, rng, eps = algebra(signature), np.random.default_rng(7), np.finfo(storage).eps
    start, half = boost(signature, rng, rapidity).exp(), samples.frame(signature, rng, 0.01)
    r0, r1 = storage(start.row()), storage((half * half * start).row())
    agree(space.interpolate(r0, r0, 0.3), r0, 4 * eps)
    found, doubt = quietly(space.interpolate, r0, r1, 0.5), eps * 0.01 * math.exp(2 * rapidity)
    if np.isnan(found).all():
        assert doubt > 1e-3
    else:
        agree(found, (half * start).row(), min(8 * eps + doubt, 4e-3))


@every_storage
@pytest.mark.parametrize("distance", [3, 30, 300, 3e3, 3e4])
def test_a_general_rotor_about_a_distant_centre_is_right_or_withheld(storage, distance):
    """Its eigenvalues are a difference of squares of coefficients of distance²."""
    rng, doubt = np.random.default_rng(8), np.finfo(storage).eps * distance**4
    move = translation(CGA, np.array([0.48, -0.6, 0.64]) * distance)
    for row in samples.bivectors(CGA, rng, [0.8] * 4):
        b = Exact.of(CGA, row, BIVECTOR)
        found = quietly(cga.log, storage(move.acting_on(b.exp()).row()))
        if np.isnan(found).all():
            assert doubt > 1e-2
        else:
            agree(found, move.acting_on(b).row(BIVECTOR), min(doubt, 1e-2))
