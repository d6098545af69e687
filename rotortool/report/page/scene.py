"""The frames of the page's 3D view: bodies with their axes, markers, or a skeleton's joints.

Frames are evenly spaced in time, and the more bodies there are, the fewer. Each pose is shown as it
was recorded: only a skeleton's joints are put into the world. A lane is a track's index in the
`Overview`, and a side is the poses before or after the command, or those of the reference or the
take.

A role is what one column of a track holds, such as qw or x. A track's `Recording` reads back its
values, and its `Legend` says how they make a pose.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.report.channels import POSITION, channels_of, is_comparison
from rotortool.report.overview import Overview
from rotortool.report.page.packing import Packer
from rotortool.report.recording import Legend, Recording
from rotortool.report.time_axis import ROWS

_NUMBERS = 800_000
"""How many numbers all frames may have together."""
_MOST_FRAMES = 6000
_OUTLYING = 0.5
"""The percentage of positions at either end of an axis that the box need not hold."""


class _Body(NamedTuple):
    """One track in each of n frames. It has rotations (n, 3, 3), positions (n, 3) or both."""

    lane: int
    legend: Legend
    rotations: Floats | None
    positions: Floats | None


class Scene:
    """The data of the 3D view. Call `add` for each lane, and then `as_dict`.

    A comparison has an old side too, and so has a take that is short enough for both. `recordings`
    has one for each lane of the `overview`, and is used to choose the number of frames.
    """

    def __init__(self, overview: Overview, recordings: Sequence[Recording]) -> None:
        self._overview = overview
        rows = max((recording.size for recording in recordings), default=0)
        self._compares = any(is_comparison(recording.names) for recording in recordings)
        has_axes = not (self._compares or any(track.legend.joint for track in overview.tracks))
        per_frame = sum(9 if has_axes and t.layout != "marker" else 3 for t in overview.tracks)
        wanted_frames = min(rows, _MOST_FRAMES)
        self._has_old = self._compares or 2 * per_frame * wanted_frames <= _NUMBERS
        sides = 2 if self._has_old else 1
        frames = min(wanted_frames, _NUMBERS // max(per_frame * sides, 1))
        low, high = overview.axis.extent
        margin = 0.5 if overview.axis.label == ROWS else 0.0
        self._places = np.linspace(low + margin, high - margin, frames)
        self._sides: tuple[list[_Body], list[_Body]] = [], []

    def add(self, lane: int, recording: Recording) -> None:
        """Sample one track's poses at the times of the frames."""
        track = self._overview.tracks[lane]
        if not (recording.size and track.legend.place):
            return
        traces = recording.at(self._overview.axis.rows_at(track, self._places)).as_dict()
        channels = list(channels_of(recording.names, track.legend))
        old = {c.role: traces[c.old] for c in channels if c.old and self._has_old}
        new = {c.role: traces[c.new] for c in channels}
        for side, values in zip(self._sides, (old, new), strict=True):
            rotations, positions = self._placed(track.legend, values)
            if rotations is not None or positions is not None:
                side.append(_Body(lane, track.legend, rotations, positions))

    def as_dict(self, packer: Packer) -> dict[str, Any] | None:
        """Return what page.js plays, or None if no track has a pose in three dimensions.

        The numbers go into the `packer`, and the result has only references to them.
        """
        old, new = self._sides
        if not (new and len(self._places)):
            return None
        parents = [-1] * len(new) if self._compares else _parents(new)
        is_skeleton = max(parents) >= 0
        sides = [side for side in (old, new) if len(side) == len(new)]
        with np.errstate(all="ignore"):
            points = [
                _joints(side, parents) if is_skeleton else _origins(side, len(self._places))
                for side in sides
            ]
        has_axes = [not is_skeleton and body.rotations is not None for body in new]
        return {
            "places": packer.put(self._places[None]),
            "lanes": [body.lane for body in new],
            "parents": parents,
            "box": _box(np.concatenate(points if self._compares else points[-1:])),
            "up": "y" if any(body.legend.joint for body in new) else "z",
            "unit": new[0].legend.length_unit,
            "sides": [
                [
                    packer.put(_series(origin, body.rotations if axes else None))
                    for body, origin, axes in zip(side, origins, has_axes, strict=True)
                ]
                for side, origins in zip(sides, points, strict=True)
            ],
        }

    def _placed(
        self, legend: Legend, values: Mapping[str, Floats]
    ) -> tuple[Floats | None, Floats | None]:
        """Return the rotations (n, 3, 3) and positions (n, 3), if any, of n values of each role."""
        assert legend.place
        if self._compares:  # whose traces are positions, or else of no layout
            values = {role: values[role] for role in POSITION if role in values}
        with np.errstate(all="ignore"):
            return legend.place(values)


def _parents(bodies: Sequence[_Body]) -> list[int]:
    """Return the index of each joint's parent, or −1 if none of the bodies before it is that."""
    index_of: dict[str | None, int] = {}
    parents = []
    for index, body in enumerate(bodies):
        parents.append(index_of.get(body.legend.parent, -1))
        if body.legend.joint:
            index_of[body.legend.joint] = index
    return parents


def _joints(bodies: Sequence[_Body], parents: Sequence[int]) -> Floats:
    """Return where each joint is in the world, (joints, n, 3).

    A joint that has positions of its own uses them instead of its offset. `parents` has the index
    of each body's parent, which comes before it, or −1 for a root.
    """
    world: list[tuple[Floats, Floats]] = []
    root = bodies[0]
    frames = max(len(part) for part in (root.rotations, root.positions) if part is not None)
    for body, parent in zip(bodies, parents, strict=True):
        rotation, origin = world[parent] if parent >= 0 else (np.eye(3), np.zeros((frames, 3)))
        shift = np.array(body.legend.offset, float) if body.positions is None else body.positions
        turned = rotation if body.rotations is None else rotation @ body.rotations
        world.append((turned, origin + (rotation @ shift[..., None])[..., 0]))
    return np.array([origin for _, origin in world])


def _origins(bodies: Sequence[_Body], frames: int) -> Floats:
    """Return the positions (bodies, n, 3). Bodies that have none stand on a grid."""
    across = int(np.ceil(np.sqrt(len(bodies))))
    grid = (np.tile([*divmod(i, across), 0.0], (frames, 1)) for i in range(len(bodies)))
    return np.array(
        [
            on_grid if body.positions is None else body.positions
            for body, on_grid in zip(bodies, grid, strict=True)
        ]
    )


def _series(origins: Floats, rotations: Floats | None) -> Floats:
    """Return a body's origins as (3, n) or, followed by its x and y axes, as (9, n).

    `origins` are (n, 3), and `rotations` are matrices (n, 3, 3), or None to leave the axes out.
    """
    axes = [] if rotations is None else [rotations[:, :, 0], rotations[:, :, 1]]
    return np.hstack([origins, *axes]).T


def _box(points: Floats) -> list[list[float]]:
    """Return the range to show on each axis, for points (..., 3).

    A few wild positions do not widen it, and no side is less than half the largest extent.
    """
    points = points.reshape(-1, 3)[:: points.size // 100_000 + 1]
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return [[-1.0, 1.0]] * 3
    low, high = np.percentile(points, [_OUTLYING, 100 - _OUTLYING], axis=0)
    size = (high - low).max() or 1.0
    half = np.maximum((high - low) / 2 + size / 8, size / 4)
    return [[float(c - h), float(c + h)] for c, h in zip((low + high) / 2, half, strict=True)]
