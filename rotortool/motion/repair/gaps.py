"""Which gaps of a trajectory can be filled, and the poses that fill them.

A gap is a run of rows without a trusted pose between two samples that have one. `pipeline.py` calls
this with each stretch between cuts as a body of its own. The samples around a gap become offsets
from its middle, `filling.py` fits a curve to them, and `gap_spins.py` counts whole turns.

Long gaps stay open, and so do those at an end of the take, those across a backward step of the
clock, and those whose edges no real logarithm joins.

An offset is one pose as seen from another, and a part is its angles or its lengths. A spin is a
steady turn across a gap, which is taken out for the fit and put back after it.
"""

from dataclasses import dataclass

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies, shares
from rotortool.motion.poses import finite_rows, take
from rotortool.motion.repair.filling import Arcs, fit_arcs
from rotortool.motion.repair.gap_spins import Spins, count_turns
from rotortool.motion.signs import Signs, negate
from rotortool.motion.spaces import Space, chart
from rotortool.motion.timing import MaxGap
from rotortool.motion.trajectory import Trajectory

# Samples fitted on each side of a gap. On real logs 12 or 16 fill no better, and 24 worse: how
# rough a motion is changes too quickly.
SUPPORT = 8

# Gaps fitted at a time. Their working arrays, about 4 kB a gap, then stay in cache.
GAPS_AT_ONCE = 512


@dataclass(frozen=True)
class Gaps:
    """The fillable gaps of a trajectory, each with the samples around it, and the rows within."""

    support: Indices  # (2 SUPPORT, gaps): rows of the samples, the gap being in the middle
    usable: Mask  # (2 SUPPORT, gaps): False past an end of the take, or a reset of the clock
    steps: Floats  # (2 SUPPORT - 1, gaps): from each sample to the next, in typical steps
    alone: Mask  # (gaps,): no other is filled in its body
    rows: Indices  # the rows to fill, in order,
    owners: Indices  # the gap of each,
    fractions: Floats  # and how far across that gap it lies

    @classmethod
    def find(
        cls, trajectory: Trajectory, max_gap: MaxGap, trusted: Mask, wanted: Mask, kept: Mask
    ) -> "Gaps":
        """Find the gaps between `trusted` rows that hold the `wanted` ones. Each mask is (n,).

        `kept` rows are neither: spikes that stay in the output. They do not lengthen a gap. No gap
        is bridged across a backward step of the clock, and no row is used or filled without a time.
        """
        times, bodies = trajectory.times, trajectory.bodies
        limit = trajectory.sampling.gap_limit(max_gap)
        samples = np.flatnonzero(trusted & ~trajectory.timing.stalls)
        rows = np.flatnonzero(wanted & np.isfinite(times))
        following = samples.searchsorted(rows)
        inside = (following > 0) & (following < len(samples))
        rows, following = rows[inside], following[inside]

        runs = _runs_of_the_clock(trajectory)
        before, after = samples[following - 1], samples[following]
        excused = np.diff(np.flatnonzero(kept).searchsorted([before, after]), axis=0)[0]
        spans = times[after] - times[before]
        short = limit.of(bodies.owners(rows)).bridges(spans, after - before - 1, excused)
        fillable = short & (runs.owners(before) == runs.owners(after))
        rows, before, spans = rows[fillable], before[fillable], spans[fillable]

        edges, owners = np.unique(following[fillable], return_inverse=True)
        around = edges + np.arange(-SUPPORT, SUPPORT)[:, None]
        low, high = bodies.among(samples).bounds(edges)
        support = samples[around.clip(low, high - 1)]
        low, high = runs.among(samples).bounds(edges)
        usable = (around >= low) & (around < high)
        steps = np.diff(times[support], axis=0) / limit.step[bodies.owners(samples[edges])]
        by_body = bodies.among(samples[edges])
        alone = by_body.spread(by_body.sizes == 1)
        fractions = (times[rows] - times[before]) / spans
        return cls(support, usable, steps, alone, rows, owners, fractions)

    def predict(self, space: Space, points: Floats) -> Floats:
        """Return the fills for `rows`, (len(rows), k), from the trajectory's `points`, (n, k).

        They are NaN where no real screw joins the two edges of a gap, and where the body turns so
        fast that the turns in the gap cannot be counted. The signs of `points` must be continuous.
        """
        predicted = np.empty((len(self.rows), points.shape[1]))
        for share in shares(len(self.alone), GAPS_AT_ONCE):
            gaps = slice(share.start, share.stop)
            rows = slice(*self.owners.searchsorted([gaps.start, gaps.stop]))
            owners = self.owners[rows] - gaps.start
            spins = count_turns(space, points, self.support[:, gaps], *self._clock(gaps))
            middles, fits = self._fit(space, points, gaps, spins)
            offsets = np.empty((len(owners), sum(len(part.columns) for part in space.parts)))
            for part, arcs in zip(space.parts, fits, strict=True):
                offsets[:, part.columns] = arcs.at(owners, self.fractions[rows])
            fills = space.moved(middles[owners], offsets)
            predicted[rows] = spins.restored(space, fills, owners, self.fractions[rows])
        return predicted

    def rechain(
        self, trajectory: Trajectory, rotors: Floats, signs: Signs, has_rotor: Mask
    ) -> Signs:
        """Make the signs of `rotors` continuous again, in place, once the gaps are filled.

        A fill of an odd number of turns arrives at the negative of the rotor after it. Returns the
        `signs` that were found before, corrected for this. Only a row that `has_rotor` of its own
        counts as negated.
        """
        lasts, following = self.rows[np.diff(self.owners, append=-1) != 0], self.support[SUPPORT]
        opposed = trajectory.space.opposed(take(rotors, lasts), take(rotors, following))
        if not opposed.any():
            return signs
        flips = np.zeros_like(has_rotor)
        flips[following[opposed]] = True
        negated = Signs.of_flips(flips, finite_rows(rotors), trajectory.bodies).negated
        negate(rotors, negated)
        return Signs(signs.negated ^ (negated & has_rotor), signs.flips ^ flips)

    def _clock(self, gaps: slice) -> tuple[Floats, Mask]:
        """The times of the samples around some gaps, in steps from the middle, and which to use.

        Both are (2 SUPPORT, gaps).
        """
        times = np.cumsum(np.pad(self.steps[:, gaps], ((1, 0), (0, 0))), axis=0)
        return times - (times[SUPPORT - 1] + times[SUPPORT]) / 2, self.usable[:, gaps]

    def _fit(
        self, space: Space, points: Floats, gaps: slice, spins: Spins
    ) -> tuple[Floats, list[Arcs]]:
        """Fit some `gaps` to the trajectory's `points`, (n, k), with their `spins` taken out.

        Returns the point in the middle of each gap, (gaps, k), and for each part of the `space` the
        cubics that give the motion as offsets from there.
        """
        points, support = spins.removed(points, self.support[:, gaps])
        before, after = take(points, support[SUPPORT - 1]), take(points, support[SUPPORT])
        middles = space.between(before, after, np.full(len(before), 0.5))
        offsets, real, folded = chart(space, middles, points, support)
        usable = _unbroken(self.usable[:, gaps] & real & ~folded)
        steps, alone = self.steps[:, gaps], self.alone[gaps]
        fits = [fit_arcs(steps, offsets[:, part.columns], usable, alone) for part in space.parts]
        return middles, fits


def _runs_of_the_clock(trajectory: Trajectory) -> Bodies:
    """Divide the rows at the start of each body, and at each backward step of its clock."""
    resets = trajectory.timing.advances < 0
    resets[trajectory.bodies.firsts] = True
    return Bodies(np.append(np.flatnonzero(resets), len(trajectory)))


def _unbroken(usable: Mask) -> Mask:
    """Keep the samples of a mask, (2 SUPPORT, gaps), that reach the gap through usable ones."""
    outwards = np.logical_and.accumulate
    return np.concatenate([outwards(usable[SUPPORT - 1 :: -1])[::-1], outwards(usable[SUPPORT:])])
