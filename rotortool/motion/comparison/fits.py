"""Fit the alignment that takes a take's paired poses to their reference's, for `--fit`.

An aligned pose is World · (the pose, its position times the scale) · Mount. World is fitted to the
positions where they settle it. Those along a line do not settle the turn about it, and those of a
body that stays in place settle no turn; that part is then fitted to the rotations.

World is a change of the world's frame, and Mount one of the body's. A pair is a pose of the take
("ours") with the reference's ("theirs") at that time. Moments are the mean products of paired
vectors. The data settles a turn if it determines it well above the noise.
"""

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


class PairedPositions(NamedTuple):
    """A summary of paired positions: the two centres, each (3,), and the moments about them."""

    ours: Floats
    theirs: Floats
    moments: Moments

    def aligned(self, rotor: Floats, scale: float = 1.0) -> Alignment:
        """Return the alignment with this turn and scale that brings the two centres together.

        `rotor`, (1, 4), is World's turn, and `scale` multiplies the take's positions.
        """
        shift = self.theirs - turned(rotor, self.ours * scale)
        return Alignment(Poses(rotor, shift), scale=scale)


def fit(kind: str, pairs: Pairs) -> Fit:
    """Make the fit that `kind` names in `FITS`, for rotations or poses in three dimensions.

    Raises `UnsettledError` if the motions do not match, or do not settle what is asked.
    """
    require_alike(*sample(pairs))
    return FITS[kind](pairs)


def origin(pairs: Pairs) -> Fit:
    """Fit World so that the first pair agrees."""
    ours, theirs = pairs.only(slice(1)).poses()
    rotor = product(theirs.rotors, reverse(ours.rotors))
    rotor *= np.copysign(1, rotor[0, 0])
    return Fit(_paired_positions(pairs.only(slice(1))).aligned(rotor))


def world(pairs: Pairs) -> Fit:
    """Fit World to the positions (Umeyama, 1991) and, for what they leave open, the rotations."""
    paired = _paired_positions(pairs)
    rotor, caveat = _turn(pairs, paired.moments)
    return Fit(paired.aligned(rotor), caveat)


def scale(pairs: Pairs) -> Fit:
    """Fit World and the scale, as the path of a single camera needs."""
    if not pairs.has_positions:
        raise UnsettledError("a scale needs positions in both; try --fit world")
    paired = _paired_positions(pairs)
    if not (paired.moments.settle_a_direction() or mismatches.of_paths(*sample(pairs))):
        raise UnsettledError(
            "the positions do not move together, so nothing settles the scale; try --fit world"
        )
    rotor, caveat = _turn(pairs, paired.moments)
    factor = (
        np.sum(rigid_poses.matrices(rotor) * paired.moments.cross) / paired.moments.ours.trace()
    )
    return Fit(paired.aligned(rotor, float(factor)), caveat)


def yaw(pairs: Pairs) -> Fit:
    """Fit World as a turn about z and a shift, for two logs that both know gravity."""
    paired = _paired_positions(pairs)
    rotor = rigid_poses.nearest_rotor_about(UP, paired.moments.cross)
    if paired.moments.uncertainty(rotor, UP) < LOOSE:
        return Fit(paired.aligned(rotor))
    rotor = rigid_poses.nearest_rotor_about(UP, _attitudes(pairs).cross)
    return Fit(paired.aligned(rotor), _from_rotations(pairs, "the turn about z"))


def world_and_mount(pairs: Pairs) -> Fit:
    """Fit Mount, and then World, for two sensors on one body.

    Rotations and positions both count towards World, each weighted by how well it fits.
    """
    fitted = mount(*sample(pairs), pairs.has_positions)
    paired, attitudes = _paired_positions(pairs, fitted), _attitudes(pairs, fitted)
    cross = attitudes.cross * attitudes.weight() + paired.moments.cross * paired.moments.weight()
    return Fit(paired.aligned(rigid_poses.nearest_rotor(cross))._replace(mount=fitted))


FITS: dict[str, Callable[[Pairs], Fit]] = {
    "origin": origin,
    "world": world,
    "scale": scale,
    "yaw": yaw,
    "mount": world_and_mount,
}


def _turn(pairs: Pairs, positions: Moments) -> tuple[Floats, str]:
    """Return World's rotor, (1, 4), and a caveat if the positions did not settle all of it.

    `positions` are the moments of the paired positions about their centres. No caveat is "".
    """
    is_settled = positions.settle_a_direction() and positions.settle_every_axis()
    if not is_settled and mismatches.of_paths(*sample(pairs)):
        # One path is mirrored or inverted, so what the fit leaves is no noise.
        return positions.rotor(), ""
    if not positions.settle_a_direction():
        return _attitudes(pairs).rotor(), _from_rotations(pairs, "the turn")
    rotor = positions.rotor()
    if positions.settle_every_axis():
        return rotor, ""
    left_over = _attitudes(pairs).cross @ rigid_poses.matrices(rotor)[0].T
    roll = rigid_poses.nearest_rotor_about(positions.main_axis(), left_over)
    return product(roll, rotor), _from_rotations(pairs, "the turn about the path's line")


def _from_rotations(pairs: Pairs, what: str) -> str:
    """Return the caveat that `what` was fitted to the rotations; "" if there are no positions."""
    caveat = f"the positions do not settle {what}, so it is fitted to the rotations"
    return caveat if pairs.has_positions else ""


def sample(pairs: Pairs) -> tuple[Poses, Poses]:
    """Return the take's poses and the reference's in at most `SAMPLE_PAIRS` evenly spread pairs."""
    return pairs.only(spread(len(pairs), SAMPLE_PAIRS)).poses()


def _paired_positions(pairs: Pairs, mounted: Poses = IDENTITY) -> PairedPositions:
    """Sum up the positions of all pairs, the take's being moved by the Mount `mounted`.

    Without positions, both sides are at the origin.
    """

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
    return PairedPositions(centres[:3], centres[3:], Moments.of(products, len(pairs)))


def _attitudes(pairs: Pairs, mounted: Poses = IDENTITY) -> Moments:
    """Return the moments of the body's three axes in all pairs, the take's turned by `mounted`."""
    cross = np.zeros((3, 3))
    for rows in chunks(len(pairs)):
        ours, theirs = pairs.only(rows).poses()
        back = reverse(product(ours.rotors, mounted.rotors))
        cross += rigid_poses.matrices(product(theirs.rotors, back)).sum(axis=0) / len(pairs)
    return Moments(np.eye(3), np.eye(3), cross, len(pairs))
