"""The rules for markers, on a made-up arm and on real takes."""

import numpy as np
import pytest

from rotortool.motion.markers import spikes_and_freezes
from rotortool.motion.markers.filling import Gap, fill_gaps
from rotortool.motion.markers.swaps import unswap
from sample_data.make_arm import arm
from tests.motion.markers import trials
from tests.support import assert_close


def fill_of(points, gaps):
    """The error and the fill of the first of some gaps, each a marker, a start and a stop."""
    damaged, count = points.copy(), points.shape[1]
    for marker, start, stop in gaps:
        damaged[marker, start:stop] = np.nan
    wanted = [Gap(*gap, range(count)) for gap in gaps]
    fill = dict(fill_gaps(damaged, np.arange(float(count)), wanted, 20))[wanted[0]]
    marker, start, stop = gaps[0]
    return np.sqrt(np.square(fill.points - points[marker, start:stop]).sum(axis=1).mean()), fill


def test_donors_with_gaps_of_their_own_still_serve():
    error, fill = fill_of(arm()[:4], [(0, 100, 160), (1, 110, 113), (2, 130, 135), (3, 20, 50)])
    assert fill.donors == 3
    assert error < fill.bar < 5


def test_a_lone_marker_is_filled_in_time_and_knows_when_it_cannot_be():
    (short, sure), (long, unsure) = (fill_of(arm()[9:10], [(0, 100, end)]) for end in (104, 200))
    assert (sure.donors, unsure.donors) == (0, 0)
    assert short < sure.bar < 5
    assert max(long, 20) < unsure.bar


@pytest.mark.parametrize(
    ("rows", "lost"),
    [
        (slice(50, 51), None),
        (slice(20, 260), None),
        (slice(0, 40), None),
        (slice(170, 300), None),
        (slice(100, 150), (0, slice(90, 120))),
        (slice(100, 150), (0, slice(60, 200))),
        (slice(100, 150), ([0, 1], slice(95, 105))),
    ],
    ids=["one row", "most rows", "start", "end", "one lost", "one absent", "both lost"],
)
def test_swapped_labels_are_given_back(rows, lost):
    truth = arm()
    if lost:
        truth[lost] = np.nan
    points = truth.copy()
    points[[0, 1], rows] = truth[[1, 0], rows]
    assert [swap.is_sure for swap in unswap(points)] == [True]
    assert_close(points, truth, 0)


def test_markers_that_pass_close_by_are_not_swapped():
    path = np.outer(np.arange(-20.5, 20), [30, 0, 0])
    assert unswap(np.array([np.add(path, [0, 1, 0]), -path])) == []


def test_a_spike_is_told_from_a_bounce_and_from_a_small_glitch():
    ticks = np.arange(120.0)
    path = np.column_stack([5 * ticks, 40 * np.abs(ticks - 60), 0 * ticks])
    path[20:23, 2], path[90, 2] = 12, 8
    spikes, _ = spikes_and_freezes.find_spikes(path, ticks, 1000)
    assert np.flatnonzero(spikes).tolist() == [20, 21, 22]


def test_a_marker_that_sets_off_from_rest_was_not_frozen():
    path = np.outer(np.maximum(np.arange(-10.0, 10), 0), [50, 0, 0]) + 1
    assert not spikes_and_freezes.find_frozen(path, 1000)[0].any()


def test_real_takes_have_no_swaps_and_planted_faults_are_mended(real_logs):
    rng, undone, fills = np.random.default_rng(0), [], []
    for name in trials.TAKES:
        points, rate = trials.load(real_logs / name)
        assert unswap(points) == []
        undone += [trials.swap_trial(points, rate, rng) for _ in range(4)]
        fills += [trials.gap_trial(points, round(rate / 2), rng) for _ in range(6)]
    errors, splines, bars = np.transpose(fills)
    assert np.mean(undone) >= 0.95
    assert np.mean(errors <= bars) >= 0.95
    assert np.exp(np.log(errors / splines).mean()) < 0.2
