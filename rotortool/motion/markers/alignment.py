"""The one alignment that takes all the markers of a take to those of a reference, for `--fit`."""

from collections.abc import Iterable

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.fits import UP, PairedPositions
from rotortool.motion.comparison.pairs import Pairs, UnsettledError
from rotortool.motion.comparison.rigid_poses import Alignment
from rotortool.motion.comparison.vectors import Moments
from rotortool.motion.poses import Poses


class PointAlignment(Alignment):
    """An alignment for markers. It moves their positions, and leaves their rotors as they are."""

    def applied(self, poses: Poses) -> Poses:
        """Return the poses with their positions aligned, and their rotors unchanged."""
        return Poses(poses.rotors, super().applied(poses).positions)


def fit_markers(kind: str, markers: Iterable[Pairs]) -> Alignment:
    """Make the fit that `kind` names, by least squares over the pairs of all markers.

    "origin" uses only the first pair of each. Raises `UnsettledError` if they settle no turn.
    `markers` has, for each marker, its points in the take paired with those in the reference.
    "world" fits a turn and a shift, "scale" a scale too, and "yaw" turns only about z. "mount"
    always raises.
    """
    if kind == "mount":
        raise UnsettledError("a marker has no axes, and so no mount; try --fit world")
    paired = _pooled(pairs.only(slice(1)) if kind == "origin" else pairs for pairs in markers)
    moments = paired.moments
    rotor = rigid_poses.nearest_rotor_about(UP, moments.cross) if kind == "yaw" else moments.rotor()
    if not (moments.settle_a_direction() and (kind == "yaw" or moments.settle_every_axis())):
        raise UnsettledError(
            "the markers lie on a line, or do not match, so nothing settles a turn"
        )
    scale = np.sum(rigid_poses.matrices(rotor) * moments.cross) / moments.ours.trace()
    return paired.aligned(rotor, float(scale) if kind == "scale" else 1.0)


def _pooled(markers: Iterable[Pairs]) -> PairedPositions:
    """Return the centres and the moments of the positions in all markers' pairs.

    They are summed as offsets from the first pair, so that a far origin costs no digits.
    """
    origin: Floats | None = None
    count, sums, products = 0, np.zeros(6), np.zeros((6, 6))
    for pairs in filter(len, markers):
        both = np.hstack([side.positions for side in pairs.poses()])
        origin = both[0].copy() if origin is None else origin
        both -= origin
        count += len(both)
        sums += both.sum(axis=0)
        products += both.T @ both
    if origin is None:
        raise UnsettledError("no marker is seen in both at one time")
    mean = sums / count
    moments = Moments.of(products / count - np.outer(mean, mean), count)
    return PairedPositions((origin + mean)[:3], (origin + mean)[3:], moments)
