"""Make a body's results run on: its signs from slice to slice, and its angles into new rows."""

from collections import defaultdict
from typing import Any

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import take
from rotortool.takes.part import Slice


class SignCarry:
    """A rule chains signs from the first row that it sees. This joins a long track's slices."""

    def __init__(self) -> None:
        self._odd = defaultdict[tuple[int, int, int], bool](bool)

    def inverted(self, piece: Slice[Any], flips: Mask) -> Mask:
        """For each body of a slice, whether the rule's signs are the opposite of the true ones.

        `flips` are the rows at which the input's sign changes. Give it the slices in their order.
        """
        places, starts = np.flatnonzero(flips), piece.core_starts
        edges = places.searchsorted(
            [piece.trajectory.bodies.starts, starts, starts + piece.ranges.sizes]
        )
        before, within = np.diff(edges, axis=0) % 2 == 1
        for body, (track, segment) in enumerate(piece.bodies()):
            key = piece.block, track, segment.group
            before[body] ^= self._odd[key]
            self._odd[key] ^= bool(within[body])
        return np.asarray(before)


def angles_between_neighbours(
    piece: Slice[Any], rotors: Floats, known: Mask, left: Indices, times: Floats, clock: Floats
) -> Floats:
    """The angles (roles, m) of m new rotors, with the branch and the turns of the rows beside them.

    Each new rotor lies at one of `times`, on or after the row `left` of the slice, whose rows have
    the times `clock`. Only `known` rows are neighbours. A time of NaN follows the row before alone.
    """
    layout, rows = piece.values.layout, np.flatnonzero(known)
    angles = np.asarray(layout.from_blades(rotors.T))
    if not len(rows):
        return angles
    following = rows.searchsorted(left, side="right")
    low, high = piece.trajectory.bodies.bounds(left)
    values = np.asarray(piece.values.unit.values).T

    def neighbours(places: Indices) -> tuple[Floats, Floats]:
        found = rows.take(places, mode="clip")
        is_own = (places >= 0) & (places < len(rows)) & (found >= low) & (found < high)
        return np.where(is_own, clock[found], np.nan), np.where(
            is_own, take(values, found).T, np.nan
        )

    (start, before), (stop, after) = neighbours(following - 1), neighbours(following)
    share = np.nan_to_num((times - start) / (stop - start)).clip(0, 1)
    late = share > 0.5
    near, far = np.where(late, after, before), np.where(late, before, after)
    return layout.between(angles, near, far, np.minimum(share, 1 - share))
