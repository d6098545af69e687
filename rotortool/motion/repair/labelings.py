"""Which segments of a track are one labeling of its markers, and which labeling is true.

A labeling is one way in which a tracker has matched the markers to the body; a wrong one turns the
pose by a constant offset. The jumps of a body cut it into segments. Multiplying the jumps up gives
each segment's offset from the first, and segments of one offset are one labeling.

Only where the track comes back to a labeling is anything known. The segments that such returns tie
together are a loop, and its labeling with a clear majority of the rows is the true one. An
excursion is the segments between two true ones. Without a majority, or where an excursion is too
long, the segments are only doubtful: they are reported and left. `swaps.py` acts on the verdicts.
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

# In rows: 17 s at 120 Hz. A labeling that lasts longer is as likely to be the true one.
LONGEST_SWAP = 2048

# Two offsets are one labeling within this angle. A wrong fit is a poor one, and wanders: real swaps
# come back up to 30° from where they left. Motion in a dropout widens that, but not without limit.
SAME_LABELING = np.radians(40.0)
SAME_LABELING_UNSEEN = np.radians(55.0)

# A labeling of a few rows is forgotten after this many, or wild poses would match by chance.
BRIEF_MEMORY = 12

# Any other labeling is known for long enough to report a swap that is too long to undo.
LONG_MEMORY = 2 * LONGEST_SWAP

# The true labeling has more than so many times the rows of any other, if it is at no end of its
# loop, at one end, or at both. A tracker is seldom wrong at the start and again at the end.
MAJORITIES = 3.0, 1.5, 1.0

# A true labeling that has a rival, and that the track never comes back to, has more rows than this.
DECISIVE_ROWS = 500

# In rows: 2.5 minutes at 120 Hz. In a longer loop, one swap that is too long casts no doubt on the
# others. A labeling that a loop opens with for longer is the true one, whatever follows.
LONG_LOOP = 9 * LONGEST_SWAP


class Verdicts(NamedTuple):
    """What each segment is, as masks over the segments. One may also be none of these."""

    true: Mask
    """It has the likeliest labeling of its loop."""
    wrong: Mask
    """It is swapped, and can be turned back."""
    doubtful: Mask
    """It may be swapped, but the true labeling is not certain."""
    stray: Mask
    """It has a few rows between two jumps, and none of the other verdicts."""


@dataclass(frozen=True)
class Segments:
    """The runs of one body's samples between its jumps. Segment i lies before jump i."""

    jumps: Jumps
    starts: Indices
    lengths: Indices
    labelings: Indices  # numbered in the order in which they first appear
    held: Mask  # one pose repeated, as a tracker does that has lost its target

    @classmethod
    def of(cls, space: RotorSpace, points: Floats, jumps: Jumps) -> "Segments":
        """Divide `points`, (n, k), at their jumps, and find the labeling of each segment."""
        starts = np.append(0, jumps.samples)
        lengths = np.diff(starts, append=len(points))
        stops = starts + lengths
        held = _are_equal(points, starts, stops - 1) & (lengths > 1)
        # A body may also rest, with not a digit changing, before a swap or after it.
        rests = _are_equal(points, starts - 2, starts - 1) | _are_equal(points, stops, stops + 1)
        held[1:-1] &= ~rests[1:-1]
        labelings = _labelings(space, jumps, starts, lengths)
        return cls(jumps, starts, lengths, labelings, held)

    @property
    def lasting(self) -> Mask:
        """The segments that are more than a spike, and that show a body in motion."""
        return (self.lengths > LONGEST_SPIKE) & ~self.held

    def judge(self) -> Verdicts:
        """Give the verdict on each segment, loop by loop."""
        true, wrong, doubtful = np.zeros((3, len(self.starts)), dtype=np.bool_)
        rows = np.bincount(self.labelings, self.lengths * ~self.held)
        steady = (rows[self.labelings] > LONGEST_SPIKE) & ~self.held
        for loop in self._loops():
            best, certain = self._true_labeling(loop)
            true[loop] = self.labelings[loop] == best
            suspect = steady[loop] & ~true[loop] & self._proven(loop, true[loop], steady[loop])
            unsafe = self._too_long(loop, true[loop]) | self._weakly_tied(loop, true[loop], suspect)
            wrong[loop] = suspect & certain & ~unsafe
            doubtful[loop] = suspect & ~wrong[loop]
        calm = np.append(False, self.jumps.calm) & np.append(self.jumps.calm, False)
        stray = calm & (self.lengths <= LONGEST_SPIKE) & ~(true | wrong | doubtful)
        return Verdicts(true, wrong, doubtful, stray)

    def _loops(self) -> Iterator[slice]:
        """Yield the loops: runs of segments that are tied together by labelings that come back."""
        places = np.arange(len(self.labelings))
        last = np.zeros(self.labelings.max() + 1, dtype=np.intp)
        last[self.labelings] = places
        stops = np.flatnonzero(np.maximum.accumulate(last[self.labelings]) == places) + 1
        for start, stop in zip(np.append(0, stops[:-1]), stops, strict=True):
            if stop - start > 1:
                yield slice(start, stop)

    def _true_labeling(self, loop: slice) -> tuple[int, bool]:
        """The likeliest labeling of a loop, and whether it can be relied on.

        `loop` is a slice of the segments, and the labeling is given by its number.
        """
        names, labelings = np.unique(self.labelings[loop], return_inverse=True)
        lengths = self.lengths[loop] * self.lasting[loop]
        opening = np.cumsum(lengths * (labelings != labelings[0])) == 0
        if lengths[opening].sum() > LONG_LOOP:
            return names[labelings[0]], True
        rows = np.bincount(labelings, lengths)
        best = rows.argmax()
        rival = np.delete(rows, best).max(initial=0)
        ends = np.count_nonzero(labelings[[0, -1]] == best)
        fewest = 0 if (labelings == best).sum() > 1 or not rival else DECISIVE_ROWS
        return names[best], rows[best] > max(MAJORITIES[ends] * rival, fewest)

    def _too_long(self, loop: slice, true: Mask) -> Mask:
        """The segments of a loop that are put in doubt by one that is too long for a swap.

        In a long loop they are those of the same excursion from the true labeling, and else all.
        `true` marks the loop's segments that have the true labeling, and the result is a mask like
        it.
        """
        long = (self.lengths[loop] > LONGEST_SWAP) & self.lasting[loop] & ~true
        if self.lengths[loop].sum() <= LONG_LOOP:
            return np.full(len(true), long.any())
        excursions = np.cumsum(true)
        return np.isin(excursions, excursions[long])

    def _weakly_tied(self, loop: slice, true: Mask, suspect: Mask) -> Mask:
        """Mark a loop's segments before its first true one, or after its last, that are unsafe.

        One jump alone leads to them, and a chance likeness may be all that ties them to the loop. A
        side is safe only if all its `suspect` labelings also occur in the rest of the loop.
        """
        labelings, weak = self.labelings[loop], np.zeros_like(true)
        first, last = np.flatnonzero(true)[[0, -1]]
        sides = slice(first), slice(last + 1, None)
        for side, other in zip(sides, (slice(first, None), slice(last)), strict=True):
            weak[side] = not np.isin(labelings[side][suspect[side]], labelings[other]).all()
        return weak

    def _proven(self, loop: slice, true: Mask, steady: Mask) -> Mask:
        """The segments of the excursions from the true labeling that have a sure jump.

        It must lead from one `steady` labeling to another, each of which lasts or alternates there.
        The jumps of a spike prove nothing. `true`, `steady` and the result are masks over the
        `loop`'s segments. A steady one is no repeated pose, and its labeling has more rows than a
        spike.
        """
        excursions, labelings, places = np.cumsum(true), self.labelings[loop], np.arange(len(true))
        again = labelings[2:] == labelings[:-2]
        steady = steady & (
            self.lasting[loop] | np.r_[again, False, False] | np.r_[False, False, again]
        )
        earlier = np.maximum.accumulate(np.where(steady, places, 0))
        later = np.minimum.accumulate(np.where(steady, places, places[-1])[::-1])[::-1]
        sure = self.jumps.sure[loop.start : loop.stop - 1]
        sure &= labelings[earlier[:-1]] != labelings[later[1:]]
        proven: Mask = np.isin(excursions, excursions[:-1][sure])
        return proven

    def beside_lasting_jumps(self, sudden: Mask) -> Mask:
        """Mark the samples on the shorter side of each plain, `sudden` jump that is never undone.

        Nothing says which side is true, so they are only doubtful. At most `LONGEST_SWAP` are
        marked. `sudden` marks the jumps that are quicker than a real turn. A plain one is sure,
        crosses no dropout, and is over `PLAIN_JUMP`.
        """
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


def _are_equal(points: Floats, a: Indices, b: Indices) -> Mask:
    """Mark where the rows a of `points` are exactly the rows b."""
    return np.asarray((take(points, a) == take(points, b)).all(axis=1))


@dataclass
class _Labeling:
    """One labeling of the markers, as far as the track has shown it."""

    name: int
    offset: Floats
    slack: float  # of the jumps that led to it
    rows: int = 0
    forgotten_at: int = 0


def _labelings(space: RotorSpace, jumps: Jumps, starts: Indices, lengths: Indices) -> Indices:
    """Return each segment's labeling, named by the first segment that had it.

    No labeling is known again beyond a jump that is not calm. `starts` and `lengths` are the
    segments' first samples and their numbers of samples.
    """
    names = np.arange(len(starts))
    blades = np.eye(jumps.offsets.shape[1])
    chosen = np.flatnonzero(jumps.calm)
    width = len(blades)  # each jump becomes a matrix, which the loop can apply cheaply
    factors = np.tile(blades, (len(chosen), 1)), jumps.offsets[chosen].repeat(width, axis=0)
    products = np.ascontiguousarray(space.compose(*factors)).reshape(-1, width, width)
    known: list[_Labeling] = []
    current = _Labeling(0, blades[0], 0.0)
    for jump, product in zip(chosen.tolist(), products, strict=True):
        if jump == 0 or not jumps.calm[jump - 1]:
            known = [current := _Labeling(jump, blades[0], 0.0)]
        now = starts[jump + 1]
        current.rows += lengths[jump]
        memory = LONG_MEMORY if current.rows > LONGEST_SPIKE else BRIEF_MEMORY
        current.forgotten_at = now + memory
        known = [labeling for labeling in known if labeling.forgotten_at >= now]
        new = _Labeling(jump + 1, current.offset @ product, current.slack + jumps.slack[jump])
        current = _recognized(space, known, new, jumps.angles[jump] / 2)
        if current is new:
            known.append(new)
        # Keeping the old offset would put the error of this match into the next jump's.
        current.offset, current.slack = new.offset, new.slack
        names[jump + 1] = current.name
    return names


def _recognized(
    space: RotorSpace, known: list[_Labeling], new: _Labeling, limit: float
) -> _Labeling:
    """Return the latest `known` labeling that matches the `new` one, or else the new one.

    Their offsets may differ by `limit` radians at most.
    """
    for labeling in sorted(known, key=lambda labeling: -labeling.forgotten_at):
        tolerance = min(
            SAME_LABELING + abs(new.slack - labeling.slack), SAME_LABELING_UNSEEN, limit
        )
        if abs(labeling.offset @ (new.offset * space.metric)) > math.cos(tolerance / 2):
            return labeling
    return new
