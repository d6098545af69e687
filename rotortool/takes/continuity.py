"""Make a body's results run on: its signs from slice to slice, and its angles into new rows.

`repair` and `interpolate` use both. A slice is the rows that a rule is given at once, and a long
body takes several. Its core is its own rows, without the context around them. A body is one track
(the columns of a pose) in one group (the rows with one label of `--group-by`). A segment is
consecutive rows of one group, and a block is the tracks of one layout.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import take
from rotortool.takes.part import Slice


class SignCarry:
    """The parity of each body's sign flips so far, which joins the slices of a long body.

    A rule chains signs from the first row that it sees, so on its own it may start a later slice
    with the wrong one.
    """

    def __init__(self) -> None:
        self._odd = defaultdict[tuple[int, int, int], bool](bool)

    def inverted(self, slice_: Slice[Any], flips: Mask) -> Mask:
        """For each body of a slice, whether the rule's signs are the opposite of the true ones.

        `flips` are the rows at which the input's sign changes. Give it the slices in their order.
        """
        places, starts = np.flatnonzero(flips), slice_.core_starts
        edges = places.searchsorted(
            [slice_.trajectory.bodies.starts, starts, starts + slice_.ranges.sizes]
        )
        before, within = np.diff(edges, axis=0) % 2 == 1
        for body, (track, segment) in enumerate(slice_.bodies()):
            key = slice_.block, track, segment.group
            before[body] ^= self._odd[key]
            self._odd[key] ^= bool(within[body])
        return np.asarray(before)


def angles_between_neighbours(
    slice_: Slice[Any], rotors: Floats, known: Mask, left: Indices, times: Floats, clock: Floats
) -> Floats:
    """Convert m new rotors to angles (roles, m), with the branch and turns of the rows beside them.

    Each new rotor lies at one of `times`, on or after the row `left` of the slice, whose rows have
    the times `clock`. Only `known` rows are neighbours. A time of NaN follows the row before alone.
    `rotors` is (m, blades), `left` and `times` are (m,), and `known` and `clock` have an entry for
    each row of the slice. The roles are the numbers of the slice's layout, in that layout's unit.
    """
    layout, rows = slice_.values.layout, np.flatnonzero(known)
    angles = np.asarray(layout.from_blades(rotors.T))
    if not len(rows):
        return angles
    following = rows.searchsorted(left, side="right")
    low, high = slice_.trajectory.bodies.bounds(left)
    values = np.asarray(slice_.values.unit.values).T

    def neighbours(places: Indices) -> tuple[Floats, Floats]:
        """Return the times and angles of some known rows; NaN where the body has no such row."""
        found = rows.take(places, mode="clip")
        in_body = (places >= 0) & (places < len(rows)) & (found >= low) & (found < high)
        found_times = np.where(in_body, clock[found], np.nan)
        return found_times, np.where(in_body, take(values, found).T, np.nan)

    (start, before), (stop, after) = neighbours(following - 1), neighbours(following)
    share = np.nan_to_num((times - start) / (stop - start)).clip(0, 1)
    late = share > 0.5
    near, far = np.where(late, after, before), np.where(late, before, after)
    return layout.between(angles, near, far, np.minimum(share, 1 - share))
