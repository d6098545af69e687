"""The six statistics against NumPy's, however the values are cut into batches."""

import numpy as np
import pytest

from rotortool.report.runs import Runs
from rotortool.report.summaries import Summaries
from rotortool.report.summary import EXACT_LIMIT
from rotortool.report.timeline import Timeline


def merged(values, cuts):
    total = Summaries()
    for start, part in zip([0, *cuts], np.split(values, cuts), strict=True):
        total.merge(Summaries.of(part, Runs.of(1, len(part))), np.arange(1), start)
    return total.each()[0]


@pytest.mark.parametrize("scale", [1e-300, 1, 1e290])
@pytest.mark.parametrize(("count", "tolerance"), [(EXACT_LIMIT, 1e-14), (EXACT_LIMIT + 100, 8e-3)])
def test_merged_summaries_agree_with_numpy(scale, count, tolerance):
    values = np.random.default_rng(0).lognormal(0, 2, count)
    values[5:50] = np.nan
    summary = merged(values * scale, [0, 7, 7, 5000, 60_000])
    found = summary.as_dict()
    assert summary.exact == (count <= EXACT_LIMIT)
    assert found["worst_row"] == np.nanargmax(values) + 1
    moments = [np.nanmax(values), np.nanmean(values), np.sqrt(np.nanmean(values**2))]
    assert [found[key] / scale for key in ("max", "mean", "rms")] == pytest.approx(moments, 1e-13)
    quantiles = np.nanquantile(values, [0.5, 0.99])
    assert [found[key] / scale for key in ("p50", "p99")] == pytest.approx(quantiles, tolerance)


@pytest.mark.parametrize(("limit", "tolerance"), [(EXACT_LIMIT, 1e-14), (50, 8e-3)])
def test_each_track_of_each_group_has_its_own_summary(monkeypatch, limit, tolerance):
    monkeypatch.setattr("rotortool.report.quantile_store._HELD_BYTES", 30_000)  # some wait on disk
    rng = np.random.default_rng(1)
    values, groups = rng.lognormal(0, 2, (3, 3000)), rng.integers(-1, 4, 3000)
    values[rng.random(values.shape) < 0.1], values[1, ::3] = np.nan, 0
    total = Summaries()
    for rows in np.split(np.arange(3000), 3):
        runs = Runs.of(3, 1000, groups[rows])
        part = Summaries.of(runs.arranged(values[:, rows].ravel()), runs)
        total.merge(part, np.arange(12), rows[0], limit)
    for (track, group), summary in zip(np.ndindex(3, 4), total.each(), strict=True):
        in_group, found = np.where(groups == group, values[track], np.nan), summary.as_dict()
        assert (found["max"], found["worst_row"]) == (
            np.nanmax(in_group),
            np.nanargmax(in_group) + 1,
        )
        assert found["mean"] == pytest.approx(np.nanmean(in_group), 1e-13)
        assert found["p50"] == pytest.approx(np.nanmedian(in_group), tolerance)


@pytest.mark.parametrize(("limit", "tolerance"), [(EXACT_LIMIT, 1e-14), (300, 8e-3)])
def test_the_summaries_of_files_merge(limit, tolerance):
    values = np.random.default_rng(2).random(500)
    whole = merged(values[:200], [])
    whole.merge(merged(values[200:], []), 200, limit)
    assert whole.as_dict() == pytest.approx(merged(values, []).as_dict(), tolerance)


def test_the_worst_row_is_the_first_of_equals():
    assert merged(np.array([0.0, 2, 1, 2]), [2]).as_dict()["worst_row"] == 2


def test_no_values_and_infinite_ones_are_still_json():
    assert set(merged(np.array([np.nan]), []).as_dict().values()) == {None}
    assert np.isfinite(list(merged(np.array([np.inf, np.inf, 1]), [1]).as_dict().values())).all()


def test_a_timeline_stays_small_and_keeps_its_peaks():
    values = np.zeros(100_000)
    values[73_000] = 5
    timeline = Timeline()
    for start in range(0, len(values), 1000):
        part = Timeline.of({"drift": values[start : start + 1000]}, Runs.of(1, 1000), 64)
        timeline.merge(part, start, 64)
    assert len(timeline.starts) <= 4 * 64
    assert timeline.binned(len(values), 10)["drift"].tolist() == [0] * 7 + [5, 0, 0]
