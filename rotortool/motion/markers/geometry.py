"""Small array functions that the rules for markers share: distances, statistics and rotations."""

import numpy as np

from rotortool.array_types import Floats, Indices, Mask


def seen(points: Floats) -> Mask:
    """Where a marker is seen, for any array (..., 3) whose gaps are NaN on all three axes."""
    return ~np.isnan(points[..., 0])


def norms(vectors: Floats) -> Floats:
    """The lengths of vectors (..., 3)."""
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vectors, vectors)))


def evenly(rows: Indices, most: int) -> Indices:
    """Return at most `most` of `rows`, evenly spread."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.intp)]


def spreads(distances: Floats, fewest: int) -> Floats:
    """Return the standard deviation of the finite values along the last axis.

    It is infinite where there are fewer than `fewest` of them.
    """
    known = np.isfinite(distances)
    counts = np.maximum(known.sum(axis=-1), 1)
    means = np.where(known, distances, 0).sum(axis=-1) / counts
    squares = np.where(known, distances - means[..., None], 0) ** 2
    return np.where(counts >= fewest, np.sqrt(squares.sum(axis=-1) / counts), np.inf)


def quantiles(values: Floats, share: float) -> Floats:
    """A quantile of the finite values along the last axis, or NaN where there are none."""
    ordered, counts = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    places = np.rint(np.maximum(counts - 1, 0) * share).astype(np.intp)
    return np.take_along_axis(ordered, places, axis=-1)[..., 0]


def rotations(shape: Floats, moved: Floats) -> Floats:
    """(n, 3, 3): for each row, the rotation that best takes a shape to its points (Kabsch, 1976).

    `moved` is (n, k, 3), about its centroid, and zero for a point that is to have no say. `shape`
    is (k, 3).
    """
    left, _, right = np.linalg.svd(moved.swapaxes(1, 2) @ shape)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return np.asarray(left @ right)
