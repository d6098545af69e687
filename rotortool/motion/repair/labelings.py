"""Which stretches of a track are one reading of its markers, and which reading is true.

The jumps of a body cut it into stretches. Multiplying the jumps up gives each stretch's offset
from the first, and stretches of one offset are one reading. Only where the track comes back to a
reading is anything known: the reading with the most rows is then the true one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import take
from rotortool.motion.repair.jumps import PLAIN_JUMP, Jumps
from rotortool.motion.repair.spikes import LONGEST_SPIKE
from rotortool.motion.spaces import RotorSpace

# In rows: 17 s at 120 Hz. A reading that lasts longer is as likely to be the true one.
LONGEST_SWAP = 2048

# Two offsets are one reading within this angle. A wrong fit is a poor one, and wanders: real swaps
# come back up to 30° from where they left. Motion in a dropout widens that, but not without limit.
SAME_READING = np.radians(40.0)
SAME_READING_UNSEEN = np.radians(55.0)

# A reading of a few rows is forgotten after this many, or wild poses would match by chance.
BRIEF_MEMORY = 12

# Any other is known for long enough to report a swap that is too long to undo.
LONG_MEMORY = 2 * LONGEST_SWAP

# The true reading has more than so many times the rows of any other, if the track begins and ends
# in it neither, once or both times. A tracker is seldom wrong at the start and again at the end.
MAJORITIES = 3.0, 1.5, 1.0

# And one that the track never comes back to has more than this many rows.
DECISIVE_ROWS = 500

# In rows: 2.5 minutes at 120 Hz. In a longer loop, one swap that is too long casts no doubt on the
# others. A reading that a loop opens with for longer is the true one, whatever follows.
LONG_LOOP = 9 * LONGEST_SWAP


class Verdicts(NamedTuple):
    """A mask over the stretches for each thing that one may be."""

    true: Mask
    wrong: Mask
    doubtful: Mask
    stray: Mask


@dataclass(frozen=True)
class Stretches:
    """The samples between jumps. Stretch i lies before jump i."""

    jumps: Jumps
    starts: Indices
    lengths: Indices
    readings: Indices  # numbered in the order in which they first appear
    held: Mask  # one pose repeated, as a tracker does that has lost its target

    @classmethod
    def of(cls, space: RotorSpace, points: Floats, jumps: Jumps) -> "Stretches":
        starts = np.append(0, jumps.samples)
        lengths = np.diff(starts, append=len(points))
        stops = starts + lengths
        held = _repeat(points, starts, stops - 1) & (lengths > 1)
        # A body may also rest, with not a digit changing, before a swap or after it.
        rests = _repeat(points, starts - 2, starts - 1) | _repeat(points, stops, stops + 1)
        held[1:-1] &= ~rests[1:-1]
        readings = _readings(space, jumps, starts, lengths)
        return cls(jumps, starts, lengths, readings, held)

    @property
    def lasting(self) -> Mask:
        """The stretches that are more than a spike, and that show a body in motion."""
        return (self.lengths > LONGEST_SPIKE) & ~self.held

    def judge(self) -> Verdicts:
        true, wrong, doubtful = np.zeros((3, len(self.starts)), dtype=np.bool_)
        rows = np.bincount(self.readings, self.lengths * ~self.held)
        steady = (rows[self.readings] > LONGEST_SPIKE) & ~self.held
        for loop in self._loops():
            home, certain = self._true_reading(loop)
            true[loop] = self.readings[loop] == home
            suspect = steady[loop] & ~true[loop] & self._proven(loop, true[loop], steady[loop])
            unsafe = self._too_long(loop, true[loop]) | self._adrift(loop, true[loop], suspect)
            wrong[loop] = suspect & certain & ~unsafe
            doubtful[loop] = suspect & ~wrong[loop]
        calm = np.append(False, self.jumps.calm) & np.append(self.jumps.calm, False)
        stray = calm & (self.lengths <= LONGEST_SPIKE) & ~(true | wrong | doubtful)
        return Verdicts(true, wrong, doubtful, stray)

    def _loops(self) -> Iterator[slice]:
        """Runs of stretches that are tied together by readings that come back."""
        places = np.arange(len(self.readings))
        last = np.zeros(self.readings.max() + 1, dtype=np.intp)
        last[self.readings] = places
        stops = np.flatnonzero(np.maximum.accumulate(last[self.readings]) == places) + 1
        for start, stop in zip(np.append(0, stops[:-1]), stops, strict=True):
            if stop - start > 1:
                yield slice(start, stop)

    def _true_reading(self, loop: slice) -> tuple[int, bool]:
        """The likeliest reading of a loop, and whether it can be relied on."""
        names, readings = np.unique(self.readings[loop], return_inverse=True)
        lengths = self.lengths[loop] * self.lasting[loop]
        opening = np.cumsum(lengths * (readings != readings[0])) == 0
        if lengths[opening].sum() > LONG_LOOP:
            return names[readings[0]], True
        rows = np.bincount(readings, lengths)
        home = rows.argmax()
        rival = np.delete(rows, home).max(initial=0)
        ends = np.count_nonzero(readings[[0, -1]] == home)
        fewest = 0 if (readings == home).sum() > 1 or not rival else DECISIVE_ROWS
        return names[home], rows[home] > max(MAJORITIES[ends] * rival, fewest)

    def _too_long(self, loop: slice, true: Mask) -> Mask:
        """The stretches of a loop that are put in doubt by one that is too long for a swap.

        In a long loop they are those of the same excursion from the true reading, and else all.
        """
        long = (self.lengths[loop] > LONGEST_SWAP) & self.lasting[loop] & ~true
        if self.lengths[loop].sum() <= LONG_LOOP:
            return np.full(len(true), long.any())
        excursions = np.cumsum(true)
        return np.isin(excursions, excursions[long])

    def _adrift(self, loop: slice, true: Mask, suspect: Mask) -> Mask:
        """The stretches beyond the first or last true one, unless all have a familiar reading.

        One jump alone leads to them, and a chance likeness may be all that ties them to the loop.
        """
        readings, adrift = self.readings[loop], np.zeros_like(true)
        first, last = np.flatnonzero(true)[[0, -1]]
        sides = slice(first), slice(last + 1, None)
        for side, other in zip(sides, (slice(first, None), slice(last)), strict=True):
            adrift[side] = not np.isin(readings[side][suspect[side]], readings[other]).all()
        return adrift

    def _proven(self, loop: slice, true: Mask, steady: Mask) -> Mask:
        """The stretches of the excursions from the true reading that have a sure jump.

        It must lead from one `steady` reading to another, each of which lasts or alternates there.
        The jumps of a spike prove nothing.
        """
        excursions, readings, places = np.cumsum(true), self.readings[loop], np.arange(len(true))
        again = readings[2:] == readings[:-2]
        steady = steady & (
            self.lasting[loop] | np.r_[again, False, False] | np.r_[False, False, again]
        )
        earlier = np.maximum.accumulate(np.where(steady, places, 0))
        later = np.minimum.accumulate(np.where(steady, places, places[-1])[::-1])[::-1]
        sure = self.jumps.sure[loop.start : loop.stop - 1]
        sure &= readings[earlier[:-1]] != readings[later[1:]]
        proven: Mask = np.isin(excursions, excursions[:-1][sure])
        return proven

    def beside_lasting_jumps(self, sudden: Mask) -> Mask:
        """The samples on the shorter side of each plain and `sudden` jump that is never undone."""
        doubtful = np.zeros(self.lengths.sum(), dtype=np.bool_)
        looped = np.zeros(len(self.jumps.samples), dtype=np.bool_)
        for loop in self._loops():
            looped[loop.start : loop.stop - 1] = True
        plain = self.jumps.sure & (self.jumps.slack == 0) & (self.jumps.angles > PLAIN_JUMP)
        for jump in np.flatnonzero(plain & sudden & ~looped & self.lasting[:-1] & self.lasting[1:]):
            at, (before, after) = self.starts[jump + 1], self.lengths[jump : jump + 2]
            if before < min(after, LONGEST_SWAP):
                doubtful[at - before : at] = True
            else:
                doubtful[at : at + min(after, LONGEST_SWAP)] = True
        return doubtful


def _repeat(points: Floats, a: Indices, b: Indices) -> Mask:
    return np.asarray((take(points, a) == take(points, b)).all(axis=1))


@dataclass
class _Reading:
    """One way of labelling the markers, as far as the track has shown it."""

    name: int
    offset: Floats
    slack: float  # of the jumps that led to it
    rows: int = 0
    forgotten_at: int = 0


def _readings(space: RotorSpace, jumps: Jumps, starts: Indices, lengths: Indices) -> Indices:
    """The reading of each stretch. No reading is known again beyond a jump that is not calm."""
    names = np.arange(len(starts))
    blades = np.eye(jumps.offsets.shape[1])
    chosen = np.flatnonzero(jumps.calm)
    width = len(blades)  # each jump becomes a matrix, which the loop can apply cheaply
    factors = np.tile(blades, (len(chosen), 1)), jumps.offsets[chosen].repeat(width, axis=0)
    products = np.ascontiguousarray(space.compose(*factors)).reshape(-1, width, width)
    known: list[_Reading] = []
    current = _Reading(0, blades[0], 0.0)
    for jump, product in zip(chosen.tolist(), products, strict=True):
        if jump == 0 or not jumps.calm[jump - 1]:
            known = [current := _Reading(jump, blades[0], 0.0)]
        now = starts[jump + 1]
        current.rows += lengths[jump]
        memory = LONG_MEMORY if current.rows > LONGEST_SPIKE else BRIEF_MEMORY
        current.forgotten_at = now + memory
        known = [reading for reading in known if reading.forgotten_at >= now]
        new = _Reading(jump + 1, current.offset @ product, current.slack + jumps.slack[jump])
        current = _recognized(space, known, new, jumps.angles[jump] / 2)
        if current is new:
            known.append(new)
        # Keeping the old offset would put the error of this match into the next jump's.
        current.offset, current.slack = new.offset, new.slack
        names[jump + 1] = current.name
    return names


def _recognized(space: RotorSpace, known: list[_Reading], new: _Reading, limit: float) -> _Reading:
    """The latest known reading that a new one is, within `limit` at most; or else itself."""
    for reading in sorted(known, key=lambda reading: -reading.forgotten_at):
        tolerance = min(SAME_READING + abs(new.slack - reading.slack), SAME_READING_UNSEEN, limit)
        if abs(reading.offset @ (new.offset * space.metric)) > math.cos(tolerance / 2):
            return reading
    return new
