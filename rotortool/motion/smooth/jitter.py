"""Takes the jitter out of a take as it streams by.

The coefficients of the rotors are filtered, with their signs made continuous, and then normalized.
The filter is linear and alike for all of them, so the result is the same in any frame of the world
or of the body. Positions are filtered apart, and so is the position within a `pga3` motor.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import grown
from rotortool.motion.cadence import Cadence, MaxGap
from rotortool.motion.delivery import Delivery, Flags, Mended
from rotortool.motion.poses import Poses, finite_rows, motors, poses, take
from rotortool.motion.repair.jumps import large_steps
from rotortool.motion.rows import Flow
from rotortool.motion.signs import negate
from rotortool.motion.smooth.cutoff import LOWEST_CUTOFF, best_cutoff
from rotortool.motion.smooth.lowpass import NYQUIST, jitter
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.motion.windows import Window

if TYPE_CHECKING:
    from rotortool.algebras.api import Algebra

# A sample's pull falls by e^π for each period of the cutoff. After so many it is below 1e-8 of the
# jitter, so that windows meet without a seam.
PERIODS = 6

# A cutoff that is chosen is not known in advance. This is 4 periods of the lowest there can be.
CONTEXT = MaxGap(4 / LOWEST_CUTOFF, in_samples=True)

# A long take gets a cutoff for each part of this many rows: it may stand still for minutes before
# it moves, and a stream cannot look ahead to that.
PART_ROWS = 8192

ROTATION, POSITION = 0, 1
_CHOICE = np.dtype(
    [
        ("latest", np.float64, 2),  # in cycles a step, for rotation and for position
        ("logs", np.float64, 2),  # the sum over the rows of the logarithm, in cycles a tick
        ("rows", np.intp, 2),
    ]
)


class Cutoffs(NamedTuple):
    """In cycles for each tick of the clock; NaN where there was nothing to smooth."""

    rotation: float
    position: float


class Smoother(Delivery):
    """Smooths every body of a take, in memory that does not grow with the take.

    No row is added or filled, and each keeps its sign. Nothing is smoothed across a gap longer than
    `max_gap`, a backward step of the clock, or a jump of the rotation. `cutoff` is in cycles for
    each tick; without it, each body gets its own.
    """

    def __init__(
        self,
        algebras: Sequence["Algebra"],
        max_gap: MaxGap,
        flow: Flow,
        cutoff: float | None = None,
    ) -> None:
        context = MaxGap(PERIODS / cutoff, in_samples=False) if cutoff else CONTEXT
        self._blocks = [_Block(algebra, cutoff) for algebra in algebras]
        flow = flow._replace(core_rows=PART_ROWS)
        super().__init__(self._blocks, max_gap, flow, context)

    def cutoffs(self, block: int, track: int, group: int = 0) -> Cutoffs:
        """What a body was smoothed with: for a long take, the geometric mean over its rows."""
        return self._blocks[block].cutoffs(track, group)


class _Body(NamedTuple):
    """One body of a window."""

    times: Floats
    cadence: Cadence
    core: slice
    choice: np.void  # its entry of `_CHOICE`

    def samples(self, present: Mask) -> tuple[Indices, Floats, Mask]:
        """The rows that have a value and a time; the steps between them; and which are breaks."""
        rows = np.flatnonzero(present & np.isfinite(self.times))
        spans = np.diff(self.times[rows])
        breaks = (spans < 0) | ~self.cadence.bridges(spans, np.diff(rows) - 1)
        return rows, spans / self.cadence.step, breaks

    def adopt(self, kind: int, cutoff: float, rows: Indices) -> Floats:
        """The cutoff at each of these rows. The one before holds as far as its window saw."""
        earlier = self.choice["latest"][kind] if self.core.start else cutoff
        cutoffs = np.where(rows < 2 * self.core.start, earlier or cutoff, cutoff)
        settled = cutoffs[slice(*rows.searchsorted([self.core.start, self.core.stop]))]
        self.choice["latest"][kind] = cutoff
        self.choice["logs"][kind] += np.log(settled / self.cadence.step).sum()
        self.choice["rows"][kind] += len(settled)
        return cutoffs


class _Block:
    """Smooths the bodies of one block."""

    def __init__(self, algebra: "Algebra", cutoff: float | None) -> None:
        self._has_motors = algebra.signature == (3, 0, 1)
        self._space = space_of("vga3") if self._has_motors else RotorSpace(algebra)
        self._cutoff = cutoff
        self._choices = np.zeros(0, _CHOICE)
        self._tracks = 1

    def cutoffs(self, track: int, group: int) -> Cutoffs:
        body = group * self._tracks + track
        choice = grown(self._choices, body + 1)[body]
        means = np.exp(choice["logs"] / np.maximum(choice["rows"], 1))
        return Cutoffs(*np.where(choice["rows"] > 0, means, np.nan).tolist())

    def prepare(self, window: Window) -> None:
        self._choices = grown(self._choices, window.ids.max() + 1)
        self._tracks = window.block_tracks

    def apply(self, window: Window, track: Poses, earlier: Flags) -> Mended:
        rotors, positions = poses(track.rotors) if self._has_motors else track
        times, bodies = window.tiled(window.cut.clock.times), window.bodies
        for i, (start, stop) in enumerate(zip(bodies.starts, bodies.stops, strict=True)):
            core = slice(window.core_starts[i] - start, window.core_stops[i] - start)
            body = _Body(
                times[start:stop], window.cadence(start), core, self._choices[window.ids[i]]
            )
            self._smooth_rotors(body, rotors[start:stop])
            if positions.shape[1]:
                self._smooth_positions(body, positions[start:stop], rotors[start:stop])
        if self._has_motors:
            track = track._replace(rotors=motors(Poses(rotors, positions)))
        return Mended(track, earlier)

    def _smooth_rotors(self, body: _Body, rotors: Floats) -> None:
        rows, steps, breaks = body.samples(finite_rows(rotors))
        chain, space = take(rotors, rows), self._space
        breaks[large_steps(space, chain) - 1] = True
        negated = np.zeros(len(rows), dtype=np.bool_)
        np.logical_xor.accumulate(space.opposed(chain[:-1], chain[1:]), out=negated[1:])
        negate(chain, negated)
        cutoff = self._given(body) or self._best(chain, steps, breaks)
        chain -= jitter(chain.T, steps, breaks, body.adopt(ROTATION, cutoff, rows)).T
        smooth = space.nearest(chain)
        negate(smooth, negated)
        _put(rotors, rows, smooth)

    def _smooth_positions(self, body: _Body, positions: Floats, rotors: Floats) -> None:
        """A tracker that has lost its target may still write a position, most often zero."""
        rows, steps, breaks = body.samples(finite_rows(positions) & np.isfinite(rotors[:, 0]))
        path = take(positions, rows).T
        cutoff = self._given(body) or best_cutoff(np.diff(path), steps, breaks)
        path -= jitter(path, steps, breaks, body.adopt(POSITION, cutoff, rows))
        _put(positions, rows, path.T)

    def _given(self, body: _Body) -> float | None:
        return self._cutoff and min(self._cutoff * float(body.cadence.step), NYQUIST)

    def _best(self, chain: Floats, steps: Floats, breaks: Mask) -> float:
        """The cutoff for some rotors, from changes that no choice of frame affects."""
        if (self._space.metric == 1).all():
            return best_cutoff(np.diff(chain.T), steps, breaks)
        offsets = np.nan_to_num(self._space.offsets(chain[:-1], chain[1:])).T
        return max(best_cutoff(offsets[part.columns], steps, breaks) for part in self._space.parts)


def _put(values: Floats, rows: Indices, smooth: Floats) -> None:
    """A row that has no real answer stays as it was."""
    real = finite_rows(smooth)
    for column, new in zip(values.T, smooth.T, strict=True):
        column[rows] = new if real.all() else np.where(real, new, column[rows])
