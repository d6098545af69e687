"""Bodies side by side and interleaved: each gets, bit for bit, what it would get alone."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rotortool.algebras.api import algebra
from rotortool.motion import windows
from rotortool.motion.poses import Poses
from rotortool.motion.repair.mender import Finding, Mender
from rotortool.motion.resample.grids import At, Rate, Steps
from rotortool.motion.resample.resampler import Backwards, Resampler
from rotortool.motion.rows import Flow, Rows
from tests.motion.takes import (
    TEN,
    mend,
    resample,
    rows_of,
    shifted,
    swapped,
    turned,
    wander,
    with_random_signs,
    without,
)

VGA3 = [algebra("vga3", backend="numpy")]
TRACKS, CORE = 3, 256
SIZES = 1, 3, 5, 40, 50, 60, 700, 3300, 3500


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


def crowd():
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.repeat(np.arange(-1, len(SIZES)), (20, *SIZES)))
    times = np.zeros(len(groups))
    block = Poses(*(np.zeros((TRACKS, len(groups), width)) for width in (4, 3)))
    for group, count in enumerate(SIZES):
        own = groups == group
        times[own] = (1 + group % 3) * np.cumsum(rng.uniform(0.9, 1.1, count))
        for rotors, positions in zip(*block, strict=True):
            rotors[own], positions[own] = damaged(count, rng)
    return Rows(times, groups, [block])


CROWD = crowd()


def batches(rows, size):
    return [rows.part(slice(start, start + size)) for start in range(0, rows.size, size)]


def each_body():
    for track in range(TRACKS):
        for group in range(len(SIZES)):
            own = CROWD.groups == group
            yield track, own, rows_of(CROWD.blocks[0], (track, own))


def mended_block(parts, flow, **options):
    mender = Mender(VGA3, TEN, flow, signed=[True], **options)
    done = [batch for rows in parts for batch in mender.push(rows)] + mender.finish()
    assert [block.flags.shape[1] for (block,) in done] == [rows.size for rows in parts]
    arrays = zip(*((*block.poses, block.flags) for (block,) in done), strict=True)
    return [np.concatenate(array, axis=1) for array in arrays]


def resampled_rows(parts, grid, method="slerp", **flow):
    resampler = Resampler(VGA3, grid, method, TEN, Flow(**flow), piece_rows=900)
    pieces = []
    for rows in parts:
        settled = resampler.settled
        for piece in resampler.push(rows):
            assert piece.nearest.min() >= settled
            pieces.append(piece)
    done = [piece() for piece in [*pieces, *resampler.finish()]]
    assert max(len(rows.times) for rows in done) <= 900
    arrays = zip(
        *((rows.times[None], rows.nearest[None], *rows.blocks[0]) for rows in done), strict=True
    )
    times, nearest, *poses = (np.concatenate(array, axis=1) for array in arrays)
    return times[0], nearest[0], poses


def plain(times, groups=None):
    count = len(groups if times is None else times)
    block = Poses(*(x[None] for x in wander(np.arange(count))))
    times = None if times is None else np.array(times, dtype=float)
    return Rows(times, None if groups is None else np.array(groups), [block])


@pytest.fixture
def threads(monkeypatch):
    monkeypatch.setattr(windows, "WINDOW_ROWS", 7000)
    with ThreadPoolExecutor(2) as pool:
        yield pool.map


@pytest.mark.parametrize("discard", [False, True])
def test_each_body_is_mended_as_if_alone(discard, threads):
    times = np.where(np.arange(CROWD.size) % 211 == 7, CROWD.times - 9, CROWD.times)
    times[::307] = np.nan
    options = {"despike": discard, "unfreeze": discard, "unswap": discard}
    parts = batches(CROWD._replace(times=times), 1100)
    together = mended_block(parts, Flow(threads, CORE), **options)
    assert np.bitwise_or.reduce(together[2], axis=None) == sum(Finding)
    assert not together[2][:, CROWD.groups < 0].any()
    for track, own, poses in each_body():
        alone = mend(poses, times[own], core=CORE, **options)
        for result, expected in zip(together, (*alone.poses, alone.flags), strict=True):
            assert_array_equal(result[track, own], expected)


@pytest.mark.parametrize(
    ("grid", "method"),
    [(Rate(Fraction(7, 5)), "screw"), (Steps(2), "spline"), (At(np.arange(0.5, 4000)), "slerp")],
)
def test_each_body_is_resampled_as_if_alone(grid, method, threads):
    parts = batches(CROWD, 1100)
    times, nearest, together = resampled_rows(parts, grid, method, each=threads, core_rows=CORE)
    for track, own, poses in each_body():
        if own[nearest].any() or not isinstance(grid, At):
            alone = resample(poses, CROWD.times[own], grid, method, core=CORE)
            assert_array_equal(times[own[nearest]], alone.times)
            assert_array_equal(nearest[own[nearest]], np.flatnonzero(own)[alone.nearest])
            for result, expected in zip(together, alone.tracks, strict=True):
                assert_array_equal(result[track, own[nearest]], expected)


def test_the_only_gap_of_a_body_is_filled_alike_beside_others():
    takes = [without(wander(np.arange(40), noise=0.3, seed=i), [20, 21]) for i in range(30)]
    block = Poses(*map(np.stack, zip(*takes, strict=True)))
    _, positions, _ = mended_block([Rows(None, None, [block])], Flow())
    assert_array_equal(positions, [mend(take).poses.positions for take in takes])


def test_empty_batches_come_back_too():
    rows = plain(range(9))
    parts = [rows.part(slice(*edges)) for edges in [(0, 0), (0, 4), (4, 4), (4, 9), (9, 9)]]
    assert_array_equal(mended_block(parts, Flow())[0], rows.blocks[0].rotors)


@pytest.mark.parametrize("batch", [1, 7, 100])
@pytest.mark.parametrize(("horizon", "same_take"), [(21, True), (20, False)])
def test_a_body_that_returns_after_the_horizon_is_a_new_take(horizon, same_take, batch):
    rows = plain(None, [0] * 5 + [1] * 20 + [0] * 5)
    rows.blocks[0].rotors[0, 25:] *= -1
    flags = mended_block(batches(rows, batch), Flow(horizon=horizon))[2][0]
    assert np.flatnonzero(flags & Finding.FLIP).tolist() == [25] * same_take


def test_a_body_that_has_ended_holds_no_batch_back():
    mender = Mender(VGA3, TEN, Flow(horizon=10), signed=[True])
    assert mender.push(plain(None, [0] * 8)) == []
    assert len(mender.push(plain(None, [1] * 10))) == 1
    assert mender.roll.present == 1


@pytest.mark.parametrize("batch", [1, 4, 6])
@pytest.mark.parametrize("times", [[0, 0, 1, 1, 2, 2], None], ids=["clock", "stride"])
def test_new_rows_stay_interleaved(times, batch):
    parts = batches(plain(times, [1, 0] * 3), batch)
    new, nearest, _ = resampled_rows(parts, Steps(2), stride=2)
    assert new.tolist() == [0, 0, 0.5, 0.5, 1, 1, 1.5, 1.5, 2, 2]
    assert nearest.tolist() == [0, 1, 0, 1, 2, 3, 2, 3, 4, 5]


def test_rows_without_a_later_time_are_counted_and_left_out():
    resampler = Resampler(VGA3, Steps(1), "slerp", TEN)
    for rows in batches(plain([0, 0, np.nan, 0, 1, 1, 1], [0, 1, 0, 1, 0, 1, 0]), 3):
        assert list(resampler.push(rows)) == []
    assert [piece.nearest.tolist() for piece in resampler.finish()] == [[0, 1, 4, 5]]
    assert (resampler.untimed, resampler.repeated) == (1, 2)


def test_time_may_not_run_backwards_within_a_body():
    resampler = Resampler(VGA3, Steps(1), "slerp", TEN)
    list(resampler.push(plain([5, 1], [0, 1])))
    with pytest.raises(Backwards) as caught:
        list(resampler.push(plain([2, 3, 4], [1, 1, 0])))
    assert caught.value.row == 2
