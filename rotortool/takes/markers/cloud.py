"""All the markers of one group of a take, as one array, for `repair` and `rigid`.

A marker is a track with a position and no rotation. A group is the rows with one label. A part is
the rows that are held, and its stores have the numbers of the picked tracks. Those are the tracks
that `--track` selects. A track is the columns of one pose or point, and a block is the tracks of
one layout.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.markers.geometry import evenly, norms, quantiles
from rotortool.takes.block import places_of
from rotortool.takes.part import HeldPart
from rotortool.takes.store import Ranges, keys_of
from rotortool.takes.table import Table
from rotortool.tracks.lengths import METRES
from rotortool.tracks.markers import is_marker
from rotortool.tracks.track import Track

_SMALLEST_SPREAD = 10.0
"""With no unit, markers that span more than this are in mm: a lab is less than 10 m across, and a
subject is more than 10 mm."""


class Cloud(NamedTuple):
    """The paths of all the markers of one group.

    The markers that `--track` picks come first. The others are there to judge those by.
    """

    tracks: list[Track]
    points: Floats
    """(markers, rows, 3) in the unit of the first, NaN where one is not seen."""
    scales: Floats
    """(markers,): what each one's own numbers were multiplied by."""
    unit: str
    is_stated: bool
    """Whether the file or the user gave that unit."""

    @classmethod
    def of(cls, part: HeldPart, group: int) -> "Cloud":
        """Load the markers of a group from a take that is held whole.

        `group` is the group's number. A position of all zeros counts as not seen.
        """
        table, count = part.take.table, int(part.counts[group])
        tracks, places = markers_of(table), places_of(table.blocks)
        tracks += [t for t in table.all_tracks if is_marker(t) and t.name not in places]
        points, sizes = np.empty((len(tracks), count, 3)), np.array([count])
        others = _read_again(part, [track for track in tracks if track.name not in places])
        rows = part.rows(Ranges(keys_of(group, np.zeros(1, np.intp)), sizes))
        for track, path in zip(tracks, points, strict=True):
            if track.name in places:
                block, index = places[track.name]
                ranges = Ranges(keys_of(group, np.zeros(1, np.intp), index), sizes)
                path[:] = part.values(block, ranges).positions().T
            else:
                path[:] = next(others)[:, rows].T
            path[~(np.isfinite(path).all(axis=1) & path.any(axis=1))] = np.nan
        units = list(map(table.length_unit, tracks))
        stated = next(filter(None, units), None)
        unit = stated or _likely_unit(points)
        scales = np.array([float(METRES[given or unit] / METRES[unit]) for given in units])
        points *= scales[:, None, None]
        return cls(tracks, points, scales, unit, bool(stated))

    @property
    def metre(self) -> float:
        """The units of the points in one metre."""
        return float(1 / METRES[self.unit])


def markers_of(table: Table) -> list[Track]:
    """Return the markers among the tracks that a command works on."""
    return list(filter(is_marker, table.tracks))


def _read_again(part: HeldPart, tracks: list[Track]) -> Iterator[Floats]:
    """Yield the positions (3, rows of the file) of each of some tracks that are in no store."""
    slots = [track.position_slots for track in tracks]
    batches = [batch.restore().block(slots) for batch in part.held]
    for index in range(len(tracks)):
        yield np.hstack([numbers[index].reshape(3, -1) for numbers in batches])


def _likely_unit(points: Floats) -> str:
    """Guess "mm" or "m" from the spread of points (markers, rows, 3)."""
    sample = points[:, evenly(np.arange(points.shape[1]), 100)].reshape(-1, 3)
    if not np.isfinite(sample).any():
        return "mm"
    spread = quantiles(norms(sample - quantiles(sample.T, 0.5)), 0.9)
    return "mm" if spread > _SMALLEST_SPREAD else "m"
