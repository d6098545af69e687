"""Trials on real takes: hide markers and fill them again, or swap labels and find them again."""

from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from rotortool.files.base import ReadOptions
from rotortool.files.tables import open_reader
from rotortool.motion.markers.filling import Gap, fill_gaps
from rotortool.motion.markers.swaps import unswap

TAKES = (
    "c3d/dec_float.c3d",
    "c3d/motive_tennis.c3d",
    "c3d/qualisys_walk.c3d",
    "c3d/racing_nan.c3d",
    "c3d/vicon_box.c3d",
    "trc/pose2sim.trc",
    "trc/sprint.trc",
)
MARGIN = 5
FEWEST_LEFT = 40
"""A take is too short for a gap that leaves fewer rows."""


def load(path: Path):
    """The markers of a file in millimetres, (markers, rows, 3), and its rate."""
    with open_reader(str(path), ReadOptions()) as reader:
        slots = {slot.name: index for index, slot in enumerate(reader.slots)}
        wanted = [slots[name] for track in reader.tracks for name in track.columns.values()]
        batches = [read() for read in reader.lazy_batches()]
        values = np.hstack([[batch.floats(slot) for slot in wanted] for batch in batches])
    points = values.reshape(len(reader.tracks), 3, -1).swapaxes(1, 2).copy()
    return points * {"mm": 1, "m": 1000}[reader.marker_set.unit], reader.marker_set.rate


def neighbours(points, marker, row):
    """The markers that are seen in a row, from the nearest on. The first is the marker itself."""
    distances = np.linalg.norm(points[:, row] - points[marker, row], axis=1)
    return np.argsort(distances)[: np.isfinite(distances).sum()]


def stretch(points, rows, rng):
    """A marker and a start, such that it is seen in so many rows and a few on each side."""
    for _ in range(1000):
        marker = rng.integers(len(points))
        start = rng.integers(MARGIN, points.shape[1] - rows - MARGIN + 1)
        if np.isfinite(points[marker, start - MARGIN : start + rows + MARGIN]).all():
            return int(marker), int(start)
    raise AssertionError("no marker is seen for so long")


def gap_trial(points, rows, rng, *, gappy_donors=False):
    """Hide one to three neighbours. Returns one's error, the spline's, and the fill's bar."""
    marker, start = stretch(points, rows, rng)
    count, stop, damaged = points.shape[1], start + rows, points.copy()
    near, hidden = neighbours(points, marker, start), rng.integers(1, 4)
    damaged[near[:hidden], start:stop] = np.nan
    gaps = [Gap(marker, start, stop, range(count))]
    gappy = near[hidden : hidden + 8] if gappy_donors else []
    for donor in gappy:
        # Each of the eight nearest loses up to half as many rows, somewhere within the gap.
        length = rng.integers(1, max(rows // 2, 1) + 1)
        first = int(rng.integers(start, stop - length + 1))
        if np.isfinite(points[donor, first - 1 : first + length + 1]).all():
            damaged[donor, first : first + length] = np.nan
            gaps.append(Gap(int(donor), first, first + length, range(count)))
    known = np.flatnonzero(np.isfinite(damaged[marker, :, 0]))
    spline = CubicSpline(known, damaged[marker, known])(np.arange(start, stop))
    fill = dict(fill_gaps(damaged, np.arange(float(count)), gaps, 20.0))[gaps[0]]
    truth = points[marker, start:stop]
    errors = [np.sqrt(np.square(x - truth).sum(axis=1).mean()) for x in (fill.points, spline)]
    return *errors, fill.bar


def swap_trial(points, rate, rng, *, behind_gaps=False):
    """Swap a marker with one of its three nearest for 0.05 to 2 s. Returns whether it is undone.

    With `behind_gaps`, both markers are lost for a tenth of a second at each end of the swap.
    """
    hidden = round(rate / 10) if behind_gaps else 0
    rows = min(max(round(rng.uniform(0.05, 2) * rate), 2 * hidden + 3), points.shape[1] // 2)
    marker, start = stretch(points, rows, rng)
    pair, truth = [marker, neighbours(points, marker, start)[rng.integers(1, 4)]], points.copy()
    truth[pair, start : start + hidden] = np.nan
    truth[pair, start + rows - hidden : start + rows] = np.nan
    damaged = truth.copy()
    damaged[pair, start : start + rows] = truth[pair[::-1], start : start + rows]
    unswap(damaged)
    return np.array_equal(damaged, truth, equal_nan=True)
