"""Streaming: neither the batches nor the seams between windows show in a result."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.gaps import one_track
from rotortool.algebras.api import algebra
from rotortool.motion import windows
from rotortool.motion.repair.mender import Finding, Mender
from rotortool.motion.resample.grids import At, Rate, Steps
from rotortool.motion.resample.resampler import Resampler
from rotortool.motion.rows import CORE_ROWS, Flow
from tests.motion.takes import (
    TEN,
    mend,
    resample,
    rows_of,
    swapped,
    turned,
    wander,
    with_random_signs,
    without,
)

COUNT = 5000
SMALL_CORE = 97
RNG = np.random.default_rng(0)
TIMES = np.cumsum(RNG.uniform(0.9, 1.1, COUNT) + 30 * (RNG.random(COUNT) < 0.002))
RESAMPLINGS = {
    "rate": (Rate(Fraction(7, 10)), "screw", False),
    "whole_rate": (Rate(Fraction(7, 5)), "slerp", True),
    "steps": (Steps(2), "spline", False),
    "at": (At(np.sort(np.r_[TIMES[::2], RNG.uniform(-50, 6000, 3000)])), "spline", False),
}


def runs(count, longest):
    starts = RNG.integers(1, COUNT - longest, count)
    return [slice(start, start + RNG.integers(1, longest)) for start in starts]


def damaged_take():
    take, rows = wander(TIMES, speed=2, noise=0.1), np.arange(COUNT)
    for run in runs(20, 20):
        rows[run] = run.start
    take = swapped(rows_of(take, rows), slice(1150, 1260))
    for run in runs(60, 4):
        take = turned(take, run, 50)
    for run in [*runs(150, 14), slice(2000, 2700)]:
        take = without(take, run)
    return with_random_signs(take)


TAKE = damaged_take()


def mended_arrays(batch, core):
    times = np.where(np.arange(COUNT) % 333 == 332, TIMES - 5, TIMES)
    mended = mend(TAKE, times, batch=batch, core=core, despike=True, unfreeze=True)
    assert np.bitwise_or.reduce(mended.flags) == sum(Finding)
    return [*mended.poses, mended.flags]


def resampled_arrays(batch, name, core):
    grid, method, whole = RESAMPLINGS[name]
    result = resample(TAKE, TIMES, grid, method, batch=batch, core=core, whole=whole)
    return [*result[:4], *result.tracks, result.singular]


def arrays(batch, name, core=CORE_ROWS):
    return mended_arrays(batch, core) if name == "repair" else resampled_arrays(batch, name, core)


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(windows, "CORE_PER_MARGIN", 0)


@pytest.mark.parametrize("name", ["repair", *RESAMPLINGS])
def test_batches_do_not_change_a_bit(name):
    expected = arrays(None, name, 1200)
    for batch in 1, 7, 1000:
        for result, whole in zip(arrays(batch, name, 1200), expected, strict=True):
            assert result.tobytes() == whole.tobytes()


@pytest.mark.parametrize("name", ["repair", *RESAMPLINGS])
def test_seams_do_not_show(name, request):
    expected = arrays(None, name)
    request.getfixturevalue("small_windows")
    for result, seamless in zip(arrays(500, name, SMALL_CORE), expected, strict=True):
        assert_allclose(result, seamless, rtol=0, atol=1e-13)


def test_seams_do_not_show_in_long_runs_of_repeats(request):
    rng = np.random.default_rng(0)
    lengths = rng.choice([1, 1, 2, 2, 5, 60, 390, 410, 900], 120)
    steps = rng.choice([0.01, 0.01, 0.01, 3], len(lengths))
    take = wander(np.repeat(np.cumsum(steps), lengths))
    expected = mend(take, unfreeze=True).flags
    assert 0.2 < np.mean(expected & Finding.FROZEN != 0) < 0.8
    request.getfixturevalue("small_windows")
    assert_array_equal(mend(take, batch=500, core=SMALL_CORE, unfreeze=True).flags, expected)


@pytest.mark.usefixtures("small_windows")
def test_no_later_row_names_a_settled_sample():
    flow = Flow(core_rows=SMALL_CORE)
    resampler = Resampler([algebra("vga3")], Rate(Fraction(250)), "slerp", TEN, flow)
    for start in range(0, COUNT, 500):
        settled, rows = resampler.settled, slice(start, start + 500)
        for piece in resampler.push(one_track(TIMES[rows], rows_of(TAKE, rows))):
            assert piece.left.min() >= max(settled, resampler.settled)
    assert resampler.settled > COUNT - 1000


def test_the_callers_arrays_are_neither_changed_nor_kept():
    mender, take = Mender([algebra("vga3")], TEN, signed=[True]), rows_of(TAKE, np.arange(300))
    mender.push(one_track(TIMES[:300], take))
    assert_array_equal(take.rotors, TAKE.rotors[:300])
    take.rotors[:] = 0
    expected = mend(rows_of(TAKE, slice(300)), TIMES[:300])
    assert_array_equal(mender.finish()[0][0].poses.rotors[0], expected.poses.rotors)


@pytest.mark.parametrize("case", ["clean", "all_missing", "stuck_clock"])
def test_memory_does_not_grow_with_the_take(case):
    rows = np.arange(20_000.0)
    take = wander(rows) if case == "clean" else without(wander(rows), slice(None))
    mender, held = Mender([algebra("vga3", backend="numpy")], TEN, signed=[True]), []
    mender.push(one_track(rows - len(rows), wander(rows)))
    tracemalloc.start()
    for batch in range(20):
        mender.push(
            one_track(0 * rows if case == "stuck_clock" else rows + batch * len(rows), take)
        )
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[10:]) < 1.2 * max(held[:10])
