"""The rows that are recorded for a picture come back whole, thinned, or at given rows."""

import numpy as np
import pytest

from rotortool.report import recording
from rotortool.report.recording import Recording
from rotortool.report.runs import Runs
from rotortool.report.timeline import HIGH, Timeline

ROWS, BATCH = 10_000, 700


@pytest.fixture
def interleaved(monkeypatch):
    """Two bodies that take turns, recorded batch by batch into a file; and their values."""
    monkeypatch.setattr(recording, "_HELD_BYTES", 1000)
    monkeypatch.setattr(recording, "_LOADED_ROWS", 1000)
    values, total = np.random.default_rng(0).normal(size=ROWS), Timeline()
    values[[1234, 8888]] = 50, -60
    for start in range(0, ROWS, BATCH):
        batch = values[start : start + BATCH]
        runs = Runs.of(1, len(batch), np.arange(len(batch)) % 2)
        total.merge(Timeline.of({HIGH + "x": runs.arranged(batch)}, runs, 16), start, 16)
    return [Recording(timeline.recorder) for timeline in total.each(2)], values


def test_a_window_has_each_row_of_its_body(interleaved):
    (_, odd), values = interleaved
    curves = odd.between(1990, 2890, 1000)
    assert curves.rows.tolist() == [*range(1991, 2890, 2)]
    assert curves.as_dict()["x"].tolist() == values[1991:2890:2].tolist()


def test_thinning_keeps_the_peaks_where_they_are(interleaved):
    (even, _), _ = interleaved
    rows, thinned = even.whole(100).table
    assert len(thinned) <= 100
    assert (thinned.max(), thinned.min()) == (50, -60)
    assert rows[[thinned.argmax(), thinned.argmin()]] == pytest.approx([1234, 8888], abs=200)


def test_a_frame_takes_the_next_row_of_its_body(interleaved):
    (_, odd), values = interleaved
    taken = odd.at(np.array([0.0, 1, 2100, 9999, 10_000])).as_dict()["x"]
    np.testing.assert_array_equal(taken, [np.nan, *values[[1, 2101, 9999]], np.nan])
