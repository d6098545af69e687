"""Rigid bodies among markers, for `rigid`: which markers make one, and its pose in each row.

`points` are (markers, rows, 3), NaN where a marker is not seen. A body's shape is where its markers
lie in its own frame.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform
from scipy.spatial.transform import Rotation

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.markers.geometry import evenly, norms, quantiles, rotations, seen

FEWEST_MARKERS = 3
RIGID = 0.005
"""In metres. Each distance within a rigid cluster varies by at most so much."""
SPAN = 0.05, 0.95
"""That is measured between these quantiles, so that a few bad rows do not count."""
SAMPLE_ROWS = 1000
"""The distances are measured in at most so many rows."""
FEWEST_ROWS = 10
"""Two markers that are seen together in fewer of those rows are in no cluster together."""
FLAT = 1e-4
"""Markers lie on a line if their width is less than this share of their length."""
_ROWS_AT_ONCE = 1 << 15


class RigidFit(NamedTuple):
    """The pose of a body in each of n rows, NaN in those where its markers do not settle one."""

    quaternions: Floats
    """(n, 4) as w, x, y, z, with continuous signs."""
    positions: Floats
    residuals: Floats
    """(n,): the rms distance of the markers that are seen from their places on the body."""


def shape_of(points: Floats) -> Floats | None:
    """Return a body's shape, (markers, 3); None if no row has all its markers.

    It is the markers about their centroid in the first such row, so there the body's axes are the
    world's.
    """
    whole = np.flatnonzero(seen(points).all(axis=0))
    return points[:, whole[0]] - points[:, whole[0]].mean(axis=0) if len(whole) else None


def is_flat(shape: Floats) -> Mask:
    """Whether points (..., k, 3) about their centroid lie on a line, and so leave a turn open."""
    squares = np.linalg.eigvalsh(shape.swapaxes(-1, -2) @ shape)
    return np.asarray(squares[..., 1] <= FLAT**2 * squares[..., 2])


def fit(points: Floats, shape: Floats) -> RigidFit:
    """Return the poses that take a shape nearest to its markers, by least squares.

    A row needs three markers that are not on a line.
    """
    values = np.full((points.shape[1], 8), np.nan)
    usable = np.flatnonzero(seen(points).sum(axis=0) >= FEWEST_MARKERS)
    for start in range(0, len(usable), _ROWS_AT_ONCE):
        rows = usable[start : start + _ROWS_AT_ONCE]
        values[rows] = _fitted(points[:, rows].swapaxes(0, 1), shape)
    known = np.flatnonzero(np.isfinite(values[:, 0]))
    quaternions = values[known, :4]
    flips = (quaternions * np.vstack([[1, 0, 0, 0], quaternions])[:-1]).sum(axis=1) < 0
    values[known[np.cumsum(flips) % 2 == 1], :4] *= -1
    return RigidFit(values[:, :4] + 0.0, values[:, 4:7], values[:, 7])


def _fitted(moved: Floats, shape: Floats) -> Floats:
    """(n, 8): the quaternion, the position and the residual, for points (n, markers, 3).

    They take the `shape` nearest to the points `moved`. The quaternion is w, x, y, z, and a row
    whose markers lie on a line is NaN.
    """
    present = seen(moved)[..., None]
    counts = present.sum(axis=1)
    theirs, ours = (np.where(present, x, 0).sum(axis=1) / counts for x in (moved, shape))
    centred, model = (
        np.where(present, x, 0) for x in (moved - theirs[:, None], shape - ours[:, None])
    )
    turns = rotations(shape, centred)
    misfits = centred - model @ turns.swapaxes(1, 2)
    values = np.column_stack(
        [
            Rotation.from_matrix(turns).as_quat(scalar_first=True),
            theirs - (turns @ ours[..., None])[..., 0],
            np.sqrt(np.square(misfits).sum(axis=(1, 2)) / counts[:, 0]),
        ]
    )
    values[is_flat(model) | is_flat(centred)] = np.nan
    return values


def clusters(points: Floats, metre: float) -> list[Indices]:
    """Return the sets of three or more markers that all keep their distances, by complete linkage.

    `metre` is the number of the points' units in a metre. Markers on skin move too much, so this
    finds mounted clusters and few others.
    """
    if len(points) < FEWEST_MARKERS or not points.shape[1]:
        return []
    sampled = points[:, evenly(np.arange(points.shape[1]), SAMPLE_ROWS)]
    spans = []
    for path in sampled:
        distances = norms(sampled - path)
        enough = np.isfinite(distances).sum(axis=1) >= min(FEWEST_ROWS, sampled.shape[1])
        low, high = (quantiles(distances, share) for share in SPAN)
        spans.append(np.where(enough, np.fmin((high - low) / metre, 1), 1))
    tree = linkage(squareform(np.array(spans), checks=False), "complete")
    labels = fcluster(tree, RIGID, "distance")
    found = (np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist()))
    return [members for members in found if _settles_a_pose(points[members])]


def _settles_a_pose(points: Floats) -> bool:
    """Whether there are three or more markers, once seen together and not on a line."""
    shape = shape_of(points) if len(points) >= FEWEST_MARKERS else None
    return shape is not None and not is_flat(shape)
