"""The alignment that takes paired poses to their reference."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import mismatches, rigid_poses
from rotortool.motion.comparison.likeness import require_alike
from rotortool.motion.comparison.mount import mount
from rotortool.motion.comparison.pairs import Pairs, UnsettledError
from rotortool.motion.comparison.rigid_poses import IDENTITY, Alignment
from rotortool.motion.comparison.series import chunks, spread
from rotortool.motion.comparison.vectors import LOOSE, Moments
from rotortool.motion.poses import Poses, product, reverse, turned

# Mount, and whether two motions match, are judged from at most so many evenly spread pairs.
SAMPLE_PAIRS = 20_000

UP = np.array([0.0, 0.0, 1.0])


class Fit(NamedTuple):
    """An alignment, and what the user should know about it, if anything."""

    alignment: Alignment
    caveat: str = ""


class Cloud(NamedTuple):
    """The paired positions: their two centres, and their moments about them."""

    ours: Floats
    theirs: Floats
    moments: Moments

    def aligned(self, rotor: Floats, scale: float = 1.0) -> Alignment:
        """This turn and scale, with the shift that brings the centres together."""
        shift = self.theirs - turned(rotor, self.ours * scale)
        return Alignment(Poses(rotor, shift), scale=scale)


def fit(kind: str, pairs: Pairs) -> Fit:
    """One of `FITS`, for rotations or poses in three dimensions."""
    require_alike(*sample(pairs))
    return FITS[kind](pairs)


def origin(pairs: Pairs) -> Fit:
    """World, so that the first pair agrees."""
    ours, theirs = pairs.only(slice(1)).poses()
    rotor = product(theirs.rotors, reverse(ours.rotors))
    rotor *= np.copysign(1, rotor[0, 0])
    return Fit(_cloud(pairs.only(slice(1))).aligned(rotor))


def world(pairs: Pairs) -> Fit:
    """World, from the positions (Umeyama, 1991) and, for what they leave open, the rotations."""
    cloud = _cloud(pairs)
    rotor, caveat = _turn(pairs, cloud.moments)
    return Fit(cloud.aligned(rotor), caveat)


def scale(pairs: Pairs) -> Fit:
    """World and the scale."""
    if not pairs.has_positions:
        raise UnsettledError("a scale needs positions in both; try --fit world")
    cloud = _cloud(pairs)
    if not (cloud.moments.settle_a_direction() or mismatches.of_paths(*sample(pairs))):
        raise UnsettledError(
            "the positions do not move together, so nothing settles the scale; try --fit world"
        )
    rotor, caveat = _turn(pairs, cloud.moments)
    factor = np.sum(rigid_poses.matrices(rotor) * cloud.moments.cross) / cloud.moments.ours.trace()
    return Fit(cloud.aligned(rotor, float(factor)), caveat)


def yaw(pairs: Pairs) -> Fit:
    """World, as a turn about z and a shift."""
    cloud = _cloud(pairs)
    rotor = rigid_poses.nearest_rotor_about(UP, cloud.moments.cross)
    if cloud.moments.uncertainty(rotor, UP) < LOOSE:
        return Fit(cloud.aligned(rotor))
    rotor = rigid_poses.nearest_rotor_about(UP, _attitudes(pairs).cross)
    return Fit(cloud.aligned(rotor), _from_rotations(pairs, "the turn about z"))


def world_and_mount(pairs: Pairs) -> Fit:
    """World and Mount. Rotations and positions both have a say in World, each as it fits."""
    fitted = mount(*sample(pairs), pairs.has_positions)
    cloud, attitudes = _cloud(pairs, fitted), _attitudes(pairs, fitted)
    cross = attitudes.cross * attitudes.weight() + cloud.moments.cross * cloud.moments.weight()
    return Fit(cloud.aligned(rigid_poses.nearest_rotor(cross))._replace(mount=fitted))


FITS: dict[str, Callable[[Pairs], Fit]] = {
    "origin": origin,
    "world": world,
    "scale": scale,
    "yaw": yaw,
    "mount": world_and_mount,
}


def _turn(pairs: Pairs, positions: Moments) -> tuple[Floats, str]:
    """World's rotation, and which part of it the positions did not settle."""
    if not (positions.settle_a_direction() and positions.settle_every_axis()) and (
        mismatches.of_paths(*sample(pairs))
    ):
        return positions.rotor(), ""  # what the fit leaves is no noise, and unsettles nothing
    if not positions.settle_a_direction():
        return _attitudes(pairs).rotor(), _from_rotations(pairs, "the turn")
    rotor = positions.rotor()
    if positions.settle_every_axis():
        return rotor, ""
    left_over = _attitudes(pairs).cross @ rigid_poses.matrices(rotor)[0].T
    roll = rigid_poses.nearest_rotor_about(positions.main_axis(), left_over)
    return product(roll, rotor), _from_rotations(pairs, "the turn about the path's line")


def _from_rotations(pairs: Pairs, what: str) -> str:
    caveat = f"the positions do not settle {what}, so it is fitted to the rotations"
    return caveat if pairs.has_positions else ""


def sample(pairs: Pairs) -> tuple[Poses, Poses]:
    """Evenly spread pairs, of which there are enough to judge all by."""
    return pairs.only(spread(len(pairs), SAMPLE_PAIRS)).poses()


def _cloud(pairs: Pairs, mounted: Poses = IDENTITY) -> Cloud:
    """Without positions, both sides are at the origin."""

    def positions(rows: slice) -> Floats:
        ours, theirs = pairs.only(rows).poses()
        return np.hstack([Alignment(mount=mounted).applied(ours).positions, theirs.positions])

    centres, products = np.zeros(6), np.zeros((6, 6))
    if pairs.has_positions:
        # From a point of the path, a path far from the origin loses no digits.
        (start,) = positions(slice(1))
        for rows in chunks(len(pairs)):
            offsets = positions(rows) - start
            centres += offsets.sum(axis=0) / len(pairs)
            products += offsets.T @ offsets / len(pairs)
        centres, products = start + centres, products - np.outer(centres, centres)
    return Cloud(centres[:3], centres[3:], Moments.of(products, len(pairs)))


def _attitudes(pairs: Pairs, mounted: Poses = IDENTITY) -> Moments:
    """The moments of the three axes of each rotation."""
    cross = np.zeros((3, 3))
    for rows in chunks(len(pairs)):
        ours, theirs = pairs.only(rows).poses()
        back = reverse(product(ours.rotors, mounted.rotors))
        cross += rigid_poses.matrices(product(theirs.rotors, back)).sum(axis=0) / len(pairs)
    return Moments(np.eye(3), np.eye(3), cross, len(pairs))
