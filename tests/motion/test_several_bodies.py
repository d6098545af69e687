"""Bodies end to end in one trajectory: each gets, bit for bit, what it would get alone."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import finite_rows, motors
from rotortool.motion.repair.pipeline import RowFlag, Rules, repair
from rotortool.motion.resample import paths
from rotortool.motion.resample.grids import At, Rate, Steps
from rotortool.motion.signs import find_signs
from rotortool.motion.smooth import jitter
from tests.motion.takes import (
    TEN,
    bare,
    joined,
    mend,
    resample,
    rows_of,
    rows_on_grid,
    shifted,
    smooth,
    swapped,
    trajectory_of,
    turned,
    wander,
    with_continuous_signs,
    with_random_signs,
    without,
)

SIZES = 3 * (1, 3, 5, 40, 50, 60, 700, 3300, 3500)
BODIES = Bodies.of_sizes(np.array(SIZES))


def damaged(count, rng):
    """Faults fall on the ends of a body too, where a rule might reach into the next."""

    def runs(longest):
        starts = rng.integers(0, count, rng.poisson(1 + count / 200))
        return [slice(start, start + rng.integers(1, longest)) for start in starts]

    rows = np.arange(count)
    for run in runs(12):
        rows[run] = run.start
    take = rows_of(wander(np.arange(count), 2, 0.1, seed=rng.integers(99)), rows)
    for run in runs(60)[::3]:
        take = swapped(take, run)
    for run in runs(4):
        take = turned(take, run, 50) if rng.random() < 0.5 else shifted(take, run, 1)
    for run in runs(13):
        take = without(take, run)
    return with_random_signs(take, seed=rng.integers(99))


def several_takes():
    """Their times and poses. The clocks have different rates, and one body is never seen."""
    rng = np.random.default_rng(0)
    times = [(1 + i % 3) * np.cumsum(rng.uniform(0.9, 1.1, n)) for i, n in enumerate(SIZES)]
    takes = [damaged(count, rng) for count in SIZES]
    takes[4] = without(takes[4], slice(None))
    return np.concatenate(times), joined(takes)


TIMES, POSES = several_takes()
FAULTY_TIMES = np.where(np.arange(len(TIMES)) % 211 == 7, TIMES - 9, TIMES)
FAULTY_TIMES[::307] = np.nan


def assert_same_bits(results, expected):
    for result, alone in zip(results, expected, strict=True):
        assert_array_equal(result, alone, strict=True)
        assert np.nan_to_num(result).tobytes() == np.nan_to_num(alone).tobytes()


@pytest.mark.parametrize("discard", [False, True])
def test_each_body_is_repaired_as_if_alone(discard):
    options = {"despike": discard, "unfreeze": discard, "unswap": discard}
    poses, flags, _ = repair(
        trajectory_of(POSES, FAULTY_TIMES, bodies=BODIES), Rules(TEN, **options)
    )
    assert np.bitwise_or.reduce(flags) == sum(RowFlag) - RowFlag.MISFIT - RowFlag.LOST
    for rows in BODIES.slices():
        alone = mend(rows_of(POSES, rows), FAULTY_TIMES[rows], **options)
        assert_same_bits([*rows_of(poses, rows), flags[rows]], [*alone.poses, alone.flags])


@pytest.mark.parametrize("cutoff", [None, 0.02])
def test_each_body_is_smoothed_as_if_alone(cutoff):
    poses, cutoffs = jitter.smooth(trajectory_of(POSES, FAULTY_TIMES, bodies=BODIES), TEN, cutoff)
    for rows in BODIES.slices():
        alone = smooth(rows_of(POSES, rows), FAULTY_TIMES[rows], cutoff)
        assert_same_bits([*rows_of(poses, rows), cutoffs[:, rows]], [*alone.poses, alone.cutoffs])


@pytest.mark.parametrize("rest_pose", [False, True])
@pytest.mark.parametrize(
    ("grid", "method"),
    [(Rate(Fraction(7, 5)), "screw"), (Steps(2), "spline"), (At(np.arange(0.5, 4000)), "slerp")],
)
def test_each_body_is_resampled_as_if_alone(grid, method, rest_pose):
    together = with_continuous_signs(trajectory_of(POSES, TIMES, bodies=BODIES))
    new = rows_on_grid(together, grid)
    poses, singular = paths.resample(together, new, method, TEN, rest_pose=rest_pose)
    for rows, own in zip(BODIES.slices(), BODIES.among(new.left).slices(), strict=True):
        if own.stop > own.start or not isinstance(grid, At):
            alone = resample(rows_of(POSES, rows), TIMES[rows], grid, method, rest_pose=rest_pose)
            assert_same_bits([*rows_of(poses, own), singular[own]], [*alone.poses, alone.singular])


def test_the_only_gap_of_a_body_is_filled_alike_beside_others():
    takes = [without(wander(np.arange(40), noise=0.3, seed=i), [20, 21]) for i in range(30)]
    times, bodies = np.tile(np.arange(40), 30), Bodies.of_sizes(np.full(30, 40))
    together = repair(trajectory_of(joined(takes), times, bodies=bodies), Rules(TEN))
    assert_same_bits(together.poses, joined([mend(take).poses for take in takes]))


@pytest.mark.parametrize("sizes", [(0, 60), (60, 0), (0, 0, 60, 0)], ids=str)
def test_a_body_without_rows_changes_nothing(sizes):
    take = with_random_signs(without(turned(wander(np.arange(60), noise=0.1), [9], 50), [30]))
    together = trajectory_of(take, bodies=Bodies.of_sizes(np.array(sizes)))
    (poses, flags, _), alone = repair(together, Rules(TEN)), mend(take)
    assert_same_bits([*poses, flags], [*alone.poses, alone.flags])
    assert_same_bits(jitter.smooth(together, TEN).poses, smooth(take).poses)


RULES = {
    "repair": lambda x: repair(x, Rules(TEN, despike=True, unfreeze=True, unswap=True)).poses,
    "flag_only": lambda x: repair(x, Rules(), signed=False).poses,
    "signs": lambda x: find_signs(x.space, x.poses.rotors, finite_rows(x.poses.rotors), x.bodies),
    "smooth": lambda x: jitter.smooth(x, TEN).poses,
    "resample": lambda x: paths.resample(x, rows_on_grid(x, Steps(2)), "spline", TEN).poses,
}


@pytest.mark.parametrize("alg", ["vga3", "pga3"])
@pytest.mark.parametrize("rule", RULES)
def test_no_rule_changes_its_input_or_returns_it(rule, alg):
    poses = POSES.copy() if alg == "vga3" else bare(motors(POSES))
    trajectory = trajectory_of(poses, TIMES.copy(), alg, Bodies(BODIES.edges.copy()))
    given = [*poses, trajectory.times, trajectory.bodies.edges, *trajectory.sampling]
    before = [array.copy() for array in given]
    results = RULES[rule](trajectory)
    assert_same_bits(given, before)
    assert not any(np.shares_memory(result, array) for result in results for array in given)
