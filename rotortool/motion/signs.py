"""Continuous signs: of R and −R, which are one pose, take the one nearer to the rotor before.

Nearness is the algebra's own metric: the scalar part of R₁R̃₀ must not be negative. A motor's
distance from the origin therefore has no say. The chain runs across gaps of any length, and across
cuts. A link is a row that takes part in it; `repair` leaves spikes out, so that one bad frame
cannot negate the rest of a take.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import take
from rotortool.motion.spaces import RotorSpace


class Signs(NamedTuple):
    """Where the signs of a trajectory change, and which rows to negate. Both masks are (n,)."""

    negated: Mask
    """The rows whose rotor must be negated to make the signs continuous."""
    flips: Mask
    """The rows at which the sign of the input changes."""

    @classmethod
    def of_flips(cls, flips: Mask, links: Mask, bodies: Bodies) -> "Signs":
        """Return the signs that negate the `links` after an odd number of `flips` in their body.

        Both masks are (n,), and `bodies` says which rows are whose.
        """
        if not flips.any():
            return cls(flips.copy(), flips)
        odd = np.logical_xor.accumulate(flips)
        return cls((odd ^ bodies.spread(odd.take(bodies.starts, mode="clip"))) & links, flips)


def find_signs(space: RotorSpace, rotors: Floats, links: Mask, bodies: Bodies) -> Signs:
    """Chain the signs of `rotors`, (n, k), through the rows that `links` marks.

    Each link is compared with the link before it, however many rows lie between them. The first
    link of each body keeps its sign.
    """
    rows = np.flatnonzero(links)
    flips = np.zeros_like(links)
    flips[1:] = space.opposed(rotors[:-1], rotors[1:]) & links[1:]
    resumed = np.flatnonzero(links[1:] & ~links[:-1]) + 1
    before = rows.take(rows.searchsorted(resumed) - 1, mode="clip")
    flips[resumed] = space.opposed(take(rotors, before), take(rotors, resumed))
    flips[rows[bodies.among(rows).firsts]] = False
    return Signs.of_flips(flips, links, bodies)


def negate(rotors: Floats, rows: Mask) -> None:
    """Negate some rows of an (n, k) array in place."""
    if rows.any():
        rotors *= (1.0 - 2.0 * rows)[:, None]
