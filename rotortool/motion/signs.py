"""Continuous signs: of R and -R, the one nearer to the rotor before."""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import grown
from rotortool.motion.poses import take
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.windows import Window


class Signs(NamedTuple):
    """Which rows to negate, and at which rows the input's sign changed."""

    negated: Mask
    flips: Mask


class SignChain:
    """Carries the sign of each body from window to window. Its first rotor keeps its sign."""

    def __init__(self, space: RotorSpace) -> None:
        self._space = space
        # The last link before each body's next core, as it came.
        rotor = "rotor", np.float64, len(space.algebra.blades)
        self._last = np.zeros(0, [("known", np.bool_), ("negated", np.bool_), rotor])

    def prepare(self, window: Window) -> None:
        """Make room for the bodies that begin in a window. Not for several threads at once."""
        self._last = grown(self._last, window.ids.max() + 1)
        self._last[window.ids[window.fresh]] = 0

    def follow(self, window: Window, rotors: Floats, links: Mask) -> Signs:
        """The signs of a window's `links`, the rows that the chain runs through."""
        rows = np.flatnonzero(links)
        flips = self._flips(rotors, links, rows)
        negated = np.logical_xor.accumulate(flips)

        # Each body's first link from its core on is joined to the last one before.
        first, stop = rows.searchsorted([window.core_starts, window.core_stops])
        linked = first < rows.searchsorted(window.bodies.stops)
        joints, last = rows[first[linked]], self._last[window.ids[linked]]
        flips[joints] = last["known"] & self._space.opposed(last["rotor"], take(rotors, joints))
        turned = np.zeros_like(linked)
        turned[linked] = negated[joints] ^ flips[joints] ^ last["negated"]
        negated = (negated ^ window.bodies.spread(turned)) & links

        ids, ends = window.ids[first < stop], rows[stop[first < stop] - 1]
        self._last["known"][ids] = True
        self._last["negated"][ids] = negated[ends]
        self._last["rotor"][ids] = take(rotors, ends)
        return Signs(negated, flips)

    def _flips(self, rotors: Floats, links: Mask, rows: Indices) -> Mask:
        """Which links oppose the link before. `rows` are those of the links."""
        flips = np.zeros_like(links)
        flips[1:] = self._space.opposed(rotors[:-1], rotors[1:]) & links[1:]
        resumed = np.flatnonzero(links[1:] & ~links[:-1]) + 1
        before = rows.take(rows.searchsorted(resumed) - 1, mode="clip")
        flips[resumed] = self._space.opposed(take(rotors, before), take(rotors, resumed))
        return flips


def negate(rotors: Floats, rows: Mask) -> None:
    if rows.any():
        rotors *= (1.0 - 2.0 * rows)[:, None]
