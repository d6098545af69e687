"""Repairs a take as it streams by: signs, spikes, frozen poses and gaps."""

from collections.abc import Sequence
from enum import IntFlag
from typing import TYPE_CHECKING

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.cadence import MaxGap
from rotortool.motion.delivery import Delivery, Flags, Mended
from rotortool.motion.poses import Poses, finite_rows, take
from rotortool.motion.repair.edges import find_bad_edges
from rotortool.motion.repair.frozen import Freezes
from rotortool.motion.repair.gaps import Gaps
from rotortool.motion.repair.readings import LONGEST_SWAP
from rotortool.motion.repair.spikes import find_spikes
from rotortool.motion.repair.unswapper import Unswapper
from rotortool.motion.rows import Flow
from rotortool.motion.signs import SignChain, Signs, negate
from rotortool.motion.spaces import POSITIONS, RotorSpace, Space
from rotortool.motion.windows import Window

if TYPE_CHECKING:
    from rotortool.algebras.api import Algebra


class Finding(IntFlag):
    """What was found at a row, and what was done to it."""

    NEGATED = 1  # the row's own rotor is returned as -R
    FLIP = 2  # the input's sign changed here, against the last rotor that is no spike
    SPIKE = 4
    FROZEN = 8
    FILLED = 16
    UNFILLED = 32  # the rotor or the position is missing in the output
    TIME_FAULT = 64  # the time repeats, runs backwards, leaps ahead or is not a number
    SWAPPED = 128  # the body's markers were mistaken for one another, or may have been
    REVERSIBLE = 256  # and the true pose is known: `unswap` turns the row back


class Mender(Delivery):
    """Repairs every body of a take, in memory that does not grow with the take.

    No row is added or dropped, and a good row comes back bit for bit or negated. Spikes,
    frozen poses and swaps are always flagged; `despike` and `unfreeze` also make gaps of the first
    two, and `unswap` undoes the last. Without `fill` every gap stays open. A block that is not
    `signed` came from matrices or rotation vectors: its rotors keep their signs, and no flip is
    flagged.
    """

    def __init__(
        self,
        algebras: Sequence["Algebra"],
        max_gap: MaxGap,
        flow: Flow = Flow(),  # noqa: B008
        *,
        signed: Sequence[bool],
        fill: bool = True,
        despike: bool = False,
        unfreeze: bool = False,
        unswap: bool = False,
    ) -> None:
        blocks = [
            _Block(algebra, has_signs, fill=fill, despike=despike, unfreeze=unfreeze, unswap=unswap)
            for algebra, has_signs in zip(algebras, signed, strict=True)
        ]
        longest = max_gap if fill else MaxGap(0, in_samples=True)
        super().__init__(blocks, longest, flow, reach=LONGEST_SWAP)


class _Block:
    """The steps of a repair, for the bodies of one block."""

    def __init__(
        self,
        algebra: "Algebra",
        signed: bool,
        *,
        fill: bool,
        despike: bool,
        unfreeze: bool,
        unswap: bool,
    ) -> None:
        self._space = RotorSpace(algebra)
        self._signed = signed
        self._fill = fill
        self._despike = despike
        self._unfreeze = unfreeze
        self._chain = SignChain(self._space)
        self._freezes = Freezes()
        self._swaps = Unswapper(self._space, unswap)

    def prepare(self, window: Window) -> None:
        self._chain.prepare(window)
        self._freezes.prepare(window)
        self._swaps.prepare(window)

    def apply(self, window: Window, poses: Poses, earlier: Flags) -> Mended:
        present = finite_rows(poses.rotors)
        placed = present & finite_rows(poses.positions)
        frozen = self._freezes.find(window, poses, earlier & np.uint16(Finding.FROZEN) != 0)
        swaps = self._swaps.apply(window, poses, present)
        spikes = self._find_spikes(window, poses, (present, placed), swaps.stray, frozen)
        discarded = (spikes & self._despike) | (frozen & self._unfreeze)
        has_rotor, good = present & ~discarded, placed & ~discarded

        signs = self._signs(window, poses.rotors, has_rotor, spikes)
        negate(poses.rotors, signs.negated)
        if discarded.any():
            poses.rotors[discarded] = poses.positions[discarded] = np.nan

        filled, wanted = np.zeros_like(good), window.core & ~good
        if self._fill and wanted.any():
            gaps = Gaps.find(window, trusted=good & ~spikes, wanted=wanted, kept=good & spikes)
            filled = self._fill_gaps(gaps, poses, has_rotor)

        clock = window.cut.clock
        found = {
            Finding.SPIKE: spikes,
            Finding.FROZEN: frozen,
            Finding.SWAPPED: swaps.reversible | swaps.doubtful,
            Finding.REVERSIBLE: swaps.reversible,
            Finding.FILLED: filled,
            Finding.UNFILLED: ~(good | filled),
            Finding.TIME_FAULT: window.tiled(clock.stalls | clock.leaps),
        }
        if self._signed:
            found |= {Finding.NEGATED: signs.negated, Finding.FLIP: signs.flips}
        else:
            negate(poses.rotors, signs.negated)
        return Mended(poses, _packed(found))

    def _find_spikes(
        self, window: Window, poses: Poses, have: tuple[Mask, Mask], stray: Mask, frozen: Mask
    ) -> Mask:
        """Spikes and bad edges, among the rows that `have` a rotor, and a position too.

        A tracker that has lost its target may still write a position, most often zero.
        """
        ticks, spikes = window.tiled(window.cut.clock.ticks), stray.copy()
        parts: list[tuple[Space, Floats, Mask]] = [(self._space, poses.rotors, have[0])]
        if poses.has_positions:
            parts.append((POSITIONS, poses.positions, have[1]))
        for space, points, rows in parts:
            spikes |= find_spikes(space, points, rows & ~stray, ticks, window.bodies)
        sound = ~(spikes | frozen)
        for space, points, rows in parts:
            tracked = rows & ~frozen
            spikes |= find_bad_edges(space, points, rows & sound, tracked, ticks, window.bodies)
        return spikes

    def _signs(self, window: Window, rotors: Floats, has_rotor: Mask, spikes: Mask) -> Signs:
        """The chain skips spikes; one that is kept takes the sign nearest to the link before."""
        links = has_rotor & ~spikes
        signs = self._chain.follow(window, rotors, links)
        kept = np.flatnonzero(has_rotor & spikes)
        if len(kept):
            rows = np.flatnonzero(links)
            before = rows.take(rows.searchsorted(kept) - 1, mode="clip")
            opposed = self._space.opposed(take(rotors, before), take(rotors, kept))
            signs.negated[kept] = opposed ^ signs.negated[before]
        return signs

    def _fill_gaps(self, gaps: Gaps, poses: Poses, has_rotor: Mask) -> Mask:
        """Write into `poses`, and say which rows. A row that has a rotor of its own keeps it."""
        rows = gaps.rows
        rotors = gaps.predict(self._space, poses.rotors)
        rotors[has_rotor[rows]] = poses.rotors[rows[has_rotor[rows]]]
        positions = poses.positions[rows]
        if positions.shape[1]:
            positions = gaps.predict(POSITIONS, poses.positions)
        real = finite_rows(rotors) & finite_rows(positions)
        poses.rotors[rows[real]], poses.positions[rows[real]] = rotors[real], positions[real]
        filled = np.zeros_like(has_rotor)
        filled[rows[real]] = True
        return filled


def _packed(found: dict[Finding, Mask]) -> Flags:
    flags = np.zeros(len(found[Finding.FILLED]), dtype=np.uint16)
    for flag, mask in found.items():
        flags |= mask.view(np.uint8) * np.uint16(flag)
    return flags
