"""Read the points and the poses from the bytes of some C3D frames, and put new numbers in.

`frames` is an array (frames, bytes). A point is four words: x, y, z and its residual. A word is a
float if the file's scale is negative, and else a 16-bit integer that is to be multiplied by it.

`file` has the counts and the number format that the header and the parameters give. A pose is 17
floats: a 4 × 4 matrix by columns, and a last number that is negative in a gap. A gap is a frame in
which a point or a pose was not seen.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Mask
from rotortool.files.c3d.processors import Bytes
from rotortool.files.c3d.structure import POSE_FLOATS, Structure

Values = NDArray[np.floating[Any]]

POSE_ROLES = ("r11", "r21", "r31", "r12", "r22", "r32", "r13", "r23", "r33", "x", "y", "z")
_POSE_PLACES = [place for place in range(16) if place % 4 != 3]
"""Where the values of `POSE_ROLES` stand in a 4 × 4 matrix that is stored by columns."""
_LAST_ROW = {3: 0.0, 7: 0.0, 11: 0.0, 15: 1.0}

MODELLED, UNSEEN = 0, -1
"""A point's fourth word has its residual and its cameras, or else one of these."""
_LARGEST_WORD = 32767


def read_points(file: Structure, frames: Bytes) -> Values:
    """Return the points (frames, points, 3) in the file's unit, with NaN in a gap."""
    stored = _point_bytes(file, frames)
    words = file.processor.floats(stored) if file.scale < 0 else file.processor.integers(stored)
    points: Values = np.array(words[..., :3] if file.scale < 0 else words[..., :3] * file.scale)
    points[(words[..., 3] < 0) | np.isnan(points).any(axis=2)] = np.nan
    return points


def too_large(file: Structure, points: Values) -> Mask:
    """Return a mask (frames, points) of the points that do not fit in the file's words.

    `points` is (frames, points, 3), in the file's unit.
    """
    largest = np.finfo(np.float32).max / 4 if file.scale < 0 else (_LARGEST_WORD + 0.5) * file.scale
    return np.asarray((np.abs(points) >= largest).any(axis=2))


def changes(old: Values, new: Values) -> Mask:
    """Return a mask (frames, items) of the points or poses that differ. Any two gaps are equal.

    `old` and `new` are (frames, items, numbers), with NaN in a gap.
    """
    lost = np.isnan(old).any(axis=2) & np.isnan(new).any(axis=2)
    return np.asarray((old != new).any(axis=2) & ~lost)


def patch_points(file: Structure, frames: Bytes, old: Values, new: Values, *, mends: bool) -> None:
    """Write into `frames` the points that change. All other bytes stay.

    A point that is new gets the residual 0, which says that no camera measured it. If the command
    `mends`, so does any that changes, unless it only takes another's label: then its residual comes
    along. `old` is what `frames` holds and `new` is what it is to hold: (frames, points, 3) in the
    file's unit, with NaN in a gap.
    """
    stored = _point_bytes(file, frames)
    changed = changes(old, new)
    rows, points = np.nonzero(changed)
    values = new[changed]
    seen = _are_complete(values)
    words = np.column_stack([np.where(seen[:, None], values, 0), np.where(seen, MODELLED, UNSEEN)])
    if file.scale < 0:
        patches = file.processor.of_floats(words)
    else:
        patches = file.processor.of_integers(np.rint(words / [*[file.scale] * 3, 1]))
    if mends:
        # A point that equals another changed point's old value has only been relabelled.
        for row in np.unique(rows[seen]):
            in_row = slice(*rows.searchsorted([row, row + 1]))
            targets, sources = np.nonzero(
                (values[in_row, None] == old[row, points[in_row]]).all(axis=2)
            )
            patches[in_row][targets] = stored[row, points[in_row][sources]]
    else:
        measured = seen & ~np.isnan(old[changed][:, 0])
        patches[measured, -file.word :] = stored[changed][measured, -file.word :]
    stored[changed] = patches


def read_poses(file: Structure, frames: Bytes) -> Values:
    """Return the poses (frames, poses, 12) as the values of `POSE_ROLES`, with NaN in a gap."""
    floats = file.processor.floats(_pose_bytes(file, frames))
    poses = floats[..., _POSE_PLACES]
    poses[floats[..., -1] < 0] = np.nan
    return poses


def patch_poses(file: Structure, frames: Bytes, old: Values, new: Values) -> None:
    """Write into `frames` the poses that change. One that was there keeps its last number.

    `old` and `new` are (frames, poses, 12), as the values of `POSE_ROLES`, with NaN in a gap.
    """
    stored = _pose_bytes(file, frames)
    changed = changes(old, new)
    floats = file.processor.floats(stored[changed])
    seen = _are_complete(new[changed])
    floats[:, _POSE_PLACES] = np.where(seen[:, None], new[changed], 0)
    floats[:, list(_LAST_ROW)] = list(_LAST_ROW.values())
    floats[:, -1] = np.where(seen, np.fmax(floats[:, -1], MODELLED), UNSEEN)
    stored[changed] = file.processor.of_floats(floats)


def _are_complete(values: Values) -> Mask:
    """Return a mask of the rows that have no NaN."""
    return np.asarray(~np.isnan(values).any(axis=1))


def _point_bytes(file: Structure, frames: Bytes) -> Bytes:
    """Return a view (frames, points, bytes). Each frame's analog samples follow its points."""
    size = 4 * file.word
    return frames[:, : file.points * size].reshape(len(frames), file.points, size)


def _pose_bytes(file: Structure, frames: Bytes) -> Bytes:
    """Return a view (frames, poses, bytes)."""
    size = 4 * POSE_FLOATS
    return frames[:, : file.poses * size].reshape(len(frames), file.poses, size)
