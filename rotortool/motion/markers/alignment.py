"""The one alignment that takes all the markers of a take to those of a reference."""

from collections.abc import Iterable

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.fits import UP, Cloud
from rotortool.motion.comparison.pairs import Pairs, UnsettledError
from rotortool.motion.comparison.rigid_poses import Alignment
from rotortool.motion.comparison.vectors import Moments
from rotortool.motion.poses import Poses


class PointAlignment(Alignment):
    """Moves points, which have no rotation to turn."""

    def applied(self, poses: Poses) -> Poses:
        return Poses(poses.rotors, super().applied(poses).positions)


def fit_markers(kind: str, markers: Iterable[Pairs]) -> Alignment:
    """One of the kinds of `--fit`, by least squares over the pairs of all markers."""
    if kind == "mount":
        raise UnsettledError("a marker has no axes, and so no mount; try --fit world")
    cloud = _pooled(pairs.only(slice(1)) if kind == "origin" else pairs for pairs in markers)
    moments = cloud.moments
    rotor = rigid_poses.nearest_rotor_about(UP, moments.cross) if kind == "yaw" else moments.rotor()
    if not (moments.settle_a_direction() and (kind == "yaw" or moments.settle_every_axis())):
        raise UnsettledError(
            "the markers lie on a line, or do not match, so nothing settles a turn"
        )
    scale = np.sum(rigid_poses.matrices(rotor) * moments.cross) / moments.ours.trace()
    return cloud.aligned(rotor, float(scale) if kind == "scale" else 1.0)


def _pooled(markers: Iterable[Pairs]) -> Cloud:
    """The centres and the moments of all pairs. They are summed from the first, to keep digits."""
    origin: Floats | None = None
    count, sums, products = 0, np.zeros(6), np.zeros((6, 6))
    for pairs in filter(len, markers):
        both = np.hstack([side.positions for side in pairs.poses()])
        origin = both[0].copy() if origin is None else origin
        both -= origin
        count, sums, products = count + len(both), sums + both.sum(axis=0), products + both.T @ both
    if origin is None:
        raise UnsettledError("no marker is seen in both at one time")
    mean = sums / count
    moments = Moments.of(products / count - np.outer(mean, mean), count)
    return Cloud((origin + mean)[:3], (origin + mean)[3:], moments)
