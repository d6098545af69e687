"""The frames of a TF tree as poses in the frame at its root: `convert --global` for a ROS bag.

A link is the stream of transforms from one frame to its parent, and has its own clock. A stream is
a table of NumPy columns, and edits are the new values that earlier steps have given to those. The
container is the open bag. The picked streams are those that `--track` selects, and a track is the
columns of one pose.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.files.base import StatedTrack
from rotortool.files.containers.container import Container, Edits, Stream, first_few
from rotortool.files.containers.ros.topics import LOG, ROLES, TIME
from rotortool.motion.poses import Poses, from_quaternions


def in_world(
    container: Container[Any], edits: Edits, picked: Sequence[Stream[Any]], clock: str | None
) -> Stream[Any]:
    """Return one stream with a track for each picked frame, at all the times of those that move.

    As in tf2, a link is interpolated between its own samples, and never extrapolated. A frame that
    is fixed to its parent has the times of the nearest link above it that moves. `clock` is the
    value of `--time`.
    """
    tree = _Tree(container, edits, LOG if clock and LOG.startswith(clock.lower()) else TIME)
    if not (frames := [stream for stream in picked if stream.link]):
        raise container.error("--global needs a tree of frames, and this has no transforms of /tf")
    chains = [tree.chain(frame) for frame in frames]
    moving = [next((link for link in chain if not _is_fixed(link)), None) for chain in chains]
    times = np.unique(
        np.concatenate([tree.times(link) for link in [*filter(None, moving)] or frames])
    )
    world = Stream[Any](first_few([frame.title for frame in frames], 1), {tree.clock: times}, {})
    tracks, incomplete = [], []
    for frame, chain in zip(frames, chains, strict=True):
        poses = tree.at(chain[0], times)
        for link in chain[1:]:
            poses = tree.at(link, times) @ poses
        values = np.column_stack([poses.positions, poses.quaternions("xyzw")])
        unknown = np.isnan(values).any(axis=1)
        values[unknown] = np.nan
        names = [f"{frame.title}_{role}" for role in ROLES] if len(frames) > 1 else ROLES
        world.columns |= dict(zip(names, np.ascontiguousarray(values.T), strict=True))
        tracks.append(StatedTrack(frame.title, "definition", dict(zip(ROLES, names, strict=True))))
        if unknown.any():
            incomplete.append(frame.title)
    world.tracks = tracks
    if incomplete:
        world.warnings.append(
            f"{first_few(incomplete)}: missing at times at which a link is not known"
        )
    if len(roots := sorted({chain[-1].link.parent for chain in chains if chain[-1].link})) > 1:
        world.warnings.append(f"the frames are in several trees, with the roots {first_few(roots)}")
    return world


class _Tree:
    """The links of a container, by their child frames. `clock` names the column of their times.

    `edits` take the place of the links' own values.
    """

    def __init__(self, container: Container[Any], edits: Edits, clock: str) -> None:
        self._container, self._edits, self.clock = container, edits, clock
        self._links: dict[str, list[Stream[Any]]] = {}
        for stream in container.streams:
            if stream.link:
                self._links.setdefault(stream.link.child, []).append(stream)

    def chain(self, frame: Stream[Any]) -> list[Stream[Any]]:
        """Return the links from a frame up to the root."""
        chain = [frame]
        while (link := chain[-1].link) and (above := self._links.get(link.parent)):
            if len(above) > 1:
                sources = first_few([stream.title for stream in above])
                raise self._container.error(f'--global: "{link.parent}" is given twice ({sources})')
            if above[0] in chain:
                raise self._container.error(f'--global: "{link.parent}" is its own ancestor')
            chain += above
        return chain

    def times(self, link: Stream[Any]) -> Indices:
        """Return the times (n,) of a link's samples, in nanoseconds."""
        return link.columns[self.clock]

    def at(self, link: Stream[Any], times: Indices) -> Poses:
        """Return a link's poses at some times in nanoseconds, with NaN where it has none."""
        columns = {**link.columns, **self._edits.get(link, {})}
        sample_times, rows = np.unique(self.times(link), return_index=True)
        values = np.column_stack([columns[role] for role in ROLES]).astype(float)
        if _is_fixed(link):
            values = np.repeat(values[-1:], len(times), axis=0)
        else:
            values = _interpolated(sample_times, values[rows], times)
        return Poses(from_quaternions(_unit(values[:, 3:]), "xyzw"), values[:, :3])


def _is_fixed(link: Stream[Any]) -> bool:
    """Whether a link never moves: it has one sample, or comes from a tf_static topic."""
    return len(link) == 1 or link.title.partition(":")[0].endswith("tf_static")


def _unit(quaternions: Floats) -> Floats:
    """Scale quaternions (n, 4) to unit length."""
    return np.asarray(quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True))


def _interpolated(sample_times: Indices, values: Floats, times: Indices) -> Floats:
    """Interpolate rows of x, y, z and a quaternion, (n, 7), from `sample_times` to `times`.

    Positions move on a line, and rotations on the shorter arc. Times outside the samples get NaN.
    """
    after = np.minimum(np.searchsorted(sample_times, times), len(sample_times) - 1)
    before = np.where(sample_times[after] == times, after, np.maximum(after - 1, 0))
    share = (
        (times - sample_times[before]) / np.maximum(sample_times[after] - sample_times[before], 1)
    )[:, None]
    first, last = _unit(values[before, 3:]), _unit(values[after, 3:])
    last *= np.where((first * last).sum(axis=1, keepdims=True) < 0, -1, 1)
    chords = (np.linalg.norm(first + sign * last, axis=1, keepdims=True) for sign in (-1, 1))
    arc = 2 * np.arctan2(*chords) / np.pi
    # The weights of slerp, up to a common factor, with no division by the sine of a small arc.
    turned = (1 - share) * np.sinc((1 - share) * arc) * first + share * np.sinc(share * arc) * last
    moved = values[before, :3] + share * (values[after, :3] - values[before, :3])
    is_outside = (times < sample_times[0]) | (times > sample_times[-1])
    return np.where(is_outside[:, None], np.nan, np.column_stack([moved, turned]))
