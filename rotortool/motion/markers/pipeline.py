"""The steps of a repair of markers, in their order: cuts, swaps, freezes, spikes and gaps.

`takes/markers/mending.py` runs them for `check` and `repair`. Swaps, spikes and freezes are always
flagged, and changed only if the rules ask. Nothing is filled at an end of the take, across a cut,
or with an error bar above the limit.

A swap is two markers with each other's labels, a freeze is a repeated point while the marker moves,
and a spike is a few rows that leave the path and return. A cut is where one motion ends and another
begins. The picked markers come first, and are those whose results will be written; the others only
help to judge and fill them.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.findings import Findings, Kind, runs_of
from rotortool.motion.markers import spikes_and_freezes, swaps
from rotortool.motion.markers.filling import Gap, fill_gaps
from rotortool.motion.markers.geometry import norms, quantiles, seen
from rotortool.motion.repair.pipeline import RowFlag, Rules
from rotortool.motion.timing import Sampling, Timing

LEAP, LEAP_FACTOR = 0.05, 10.0
"""Where most markers move by so many metres in one row, and so many times as far as in the rows
on both sides, a new motion begins."""
_FEWEST_TO_LEAP = 3
_ROWS_AT_ONCE = 4096

_LOST = "not seen in {rows:rows}"
_FILLED = _LOST + "; filled from {donors} other markers"
_FILLED_IN_TIME = _LOST + "; filled from its own path alone"
_UNSURE = _LOST + ", and the fill's error bar is above --max-error"
_UNKNOWN = _LOST + ", and too little is seen to fill it"
_SWAPPED = 'has the label of "{other}", {apart:.3g} units away, and that has this one\'s'
_MAY_BE_SWAPPED = 'may have the label of "{other}", but the other markers do not bear that out'


class _Fault(NamedTuple):
    """A spike or a freeze of one marker, from the row `start` up to `stop`."""

    marker: int
    start: int
    stop: int
    flag: RowFlag
    size: float
    """How far the spike is off the path, or the step beside the freeze."""


class MarkerRepair:
    """The repair of some markers that share a clock. It changes their `points` in place.

    `points` is (markers, rows, 3), and `metre` is the number of their units in a metre. `cuts`
    marks the rows at which a new motion is known to begin. Call `run`, and then read `flags`,
    `bars` and `findings`. `names` are the markers' labels, for the evidence, and `times`, (rows,),
    are in any unit.
    """

    def __init__(
        self, points: Floats, names: list[str], times: Floats, cuts: Mask, metre: float
    ) -> None:
        self.points = points
        self._names, self._metre = names, metre
        count = len(times)
        self._whole = Bodies(np.array([0, count]))
        self._sampling = Sampling.of(times, np.ones(count, bool), self._whole)
        self._timing = Timing(times, self._whole, self._sampling.row_step)
        self.flags = np.zeros(points.shape[:2], np.uint16)
        """(markers, rows): a sum of `RowFlag`s for each point."""
        self.bars: list[list[tuple[Indices, float]]] = [[] for _ in points]
        """For each marker, the rows that each fill gave a point, and its error bar."""
        self._events = [
            defaultdict[tuple[Kind, str, str], list[dict[str, Any]]](list) for _ in points
        ]
        self.unsure = 0
        """How many gaps stay open for their error bar."""
        self._edges = self._cut(cuts)

    def run(self, rules: Rules, max_error: float, picked: int) -> None:
        """Find the faults, and mend those that the rules ask for.

        A gap stays open if its error bar is above `max_error`, in the unit of the points. Only the
        first `picked` markers will be written, so none of them may exchange labels with a later
        one.
        """
        points = self.points
        # Spikes and freezes are looked for with every sure swap undone, whether or not it stays so.
        staying = self._undo_swaps(rules, picked)
        faults = [fault for marker in range(len(points)) for fault in self._faults(marker)]
        mislabelled = np.zeros(points.shape[:2], np.bool_)
        for swap in reversed(staying):
            swaps.exchange(points, swap)
            mislabelled[[swap.first, swap.second], swap.start : swap.stop] = True
        faults = [f for f in faults if not mislabelled[f.marker, f.start : f.stop].any()]
        for fault in faults:
            self.flags[fault.marker, fault.start : fault.stop] |= np.uint16(fault.flag)

        missing = ~seen(points)
        to_discard = RowFlag(RowFlag.SPIKE * rules.despike | RowFlag.FROZEN * rules.unfreeze)
        discarded = to_discard.among(self.flags)
        # A wrong point that stays in the output is hidden from the fills, and then put back.
        kept = (mislabelled | (RowFlag.SPIKE | RowFlag.FROZEN).among(self.flags)) & ~discarded
        kept_points = points[kept]
        points[kept | discarded] = np.nan
        self._fill(rules, max_error, missing, kept, picked)
        points[kept] = kept_points
        self.flags[~seen(points)] |= np.uint16(RowFlag.UNFILLED)
        for fault in faults:
            self._note_fault(fault, discarded)

    def findings(self, marker: int) -> Iterator[Findings]:
        """Yield the events of one marker, grouped by their kind, evidence and action."""
        for (kind, evidence, action), events in self._events[marker].items():
            figures = {name: np.array([event[name] for event in events]) for name in events[0]}
            firsts, lasts, bars = (figures.pop(name) for name in ("first", "last", "bar"))
            yield Findings(kind, firsts, lasts, evidence, figures, action, bars)

    def _note(
        self, marker: int, kind: Kind, rows: range, evidence: str, action: str, **figures: Any
    ) -> None:
        """Record one event of a marker. `evidence` is a template that may name the `figures`.

        `kind` is the fault in these `rows`, such as "gap", and `action` is what was done, such as
        "filled" or "none". A figure named `bar` is the event's error bar.
        """
        event = {"first": rows[0], "last": rows[-1], "rows": len(rows), "bar": np.nan} | figures
        self._events[marker][kind, evidence, action].append(event)

    def _cut(self, known: Mask) -> Indices:
        """Flag and note the `known` cuts, and the rows at which most markers leap together.

        Returns the edges of the unbroken motions: 0, each cut, and the number of rows.
        """
        steps = np.zeros(len(known) + 1)
        for start in range(0, len(known) - 1, _ROWS_AT_ONCE):
            moves = norms(np.diff(self.points[:, start : start + _ROWS_AT_ONCE + 1], axis=1)).T
            enough = np.isfinite(moves).sum(axis=1) >= _FEWEST_TO_LEAP
            rows = slice(start + 1, start + 1 + len(moves))
            steps[rows] = np.where(enough, quantiles(moves, 0.25), np.nan)
        steps[1:-1] /= np.maximum(np.diff(self._timing.ticks), 1)
        beside = np.maximum(np.append(0, steps[:-2]), steps[1:])
        leaps = (steps[:-1] > np.maximum(LEAP * self._metre, LEAP_FACTOR * beside)) & ~known
        cuts = np.flatnonzero(known | leaps)
        self.flags[:, cuts] |= np.uint16(RowFlag.CUT)
        for row in cuts.tolist():
            if leaps[row]:
                why = "nearly all markers leap, by {leap:.3g} units or more"
            else:
                why = "the clock restarts, or the episode changes"
            for marker in range(len(self.points)):
                self._note(marker, "cut", range(row - 1, row + 1), why, "none", leap=steps[row])
        return np.array([0, *cuts, len(known)])

    def _undo_swaps(self, rules: Rules, picked: int) -> list[swaps.Swap]:
        """Note all swaps, and undo the sure ones. Returns those that the output must have again.

        Those are all the sure ones unless `rules` ask to unswap, and else those between one of the
        first `picked` markers and a later one.
        """
        staying = []
        for start, stop in pairwise(self._edges.tolist()):
            for found in swaps.unswap(self.points[:, start:stop]):
                swap = found._replace(start=found.start + start, stop=found.stop + start)
                is_reversible = swap.is_sure and (swap.first < picked) == (swap.second < picked)
                is_undone = is_reversible and rules.unswap
                self._note_swap(swap, is_reversible, is_undone=is_undone)
                if swap.is_sure and not is_undone:
                    staying.append(swap)
        return staying

    def _note_swap(self, swap: swaps.Swap, is_reversible: bool, *, is_undone: bool) -> None:
        """Flag the rows of a swap, and record an event for each of its two markers.

        It `is_reversible` if `--unswap` may give the labels back, and `is_undone` if this repair
        does.
        """
        rows, action = range(swap.start, swap.stop), "unswapped" if is_undone else "none"
        flag = RowFlag.SWAPPED | RowFlag.REVERSIBLE * is_reversible
        evidence = _SWAPPED if swap.is_sure else _MAY_BE_SWAPPED
        either = seen(self.points[[swap.first, swap.second], swap.start : swap.stop]).any(axis=0)
        for marker, other in ((swap.first, swap.second), (swap.second, swap.first)):
            self.flags[marker, swap.start : swap.stop][either] |= np.uint16(flag)
            name = self._names[other]
            self._note(marker, "swap", rows, evidence, action, other=name, apart=swap.apart)

    def _faults(self, marker: int) -> list[_Fault]:
        """Return the spikes and the freezes of one marker. None spans a cut."""
        runs = []
        for start, stop in pairwise(self._edges.tolist()):
            path, ticks = self.points[marker, start:stop], self._timing.ticks[start:stop]
            frozen, leaps = spikes_and_freezes.find_frozen(path, self._metre)
            moving = np.where(frozen[:, None], np.nan, path)
            spikes, heights = spikes_and_freezes.find_spikes(moving, ticks, self._metre)
            for flag, rows, sizes in (
                (RowFlag.FROZEN, frozen, leaps),
                (RowFlag.SPIKE, spikes, heights),
            ):
                for first, last in zip(*runs_of(rows, self._whole), strict=True):
                    size = float(sizes[first : last + 1].max())
                    runs.append(_Fault(marker, start + first, start + last + 1, flag, size))
        return runs

    def _note_fault(self, fault: _Fault, discarded: Mask) -> None:
        """Record the event of a spike or a freeze, once it is known whether it was filled.

        `discarded`, (markers, rows), marks the points that were taken out. Such a fault is "filled"
        or "blanked", and any other has the action "none".
        """
        marker, start, stop, flag, size = fault
        action, bar = "none", np.nan
        if discarded[marker, start]:
            bar = next((bar for rows, bar in self.bars[marker] if start in rows), np.nan)
            action = "blanked" if np.isnan(bar) else "filled"
        kind: Kind = "spike" if flag == RowFlag.SPIKE else "freeze"
        evidence = {
            "spike": "leaves its path by {size:.3g} units, and returns",
            "freeze": "repeats one point in {rows:rows}, beside a step of {size:.3g} units",
        }[kind]
        self._note(marker, kind, range(start, stop), evidence, action, size=size, bar=bar)

    def _fill(self, rules: Rules, max_error: float, missing: Mask, kept: Mask, picked: int) -> None:
        """Fill the gaps of `points` that the rules allow, and record an event for each gap.

        Both masks are (markers, rows). `missing` points were never seen. `kept` ones are wrong but
        will be put back, so they do not count as filled. A gap is passed over unless one of the
        first `picked` markers lacks a point in its rows.
        """
        gaps, wanted = [], np.asarray(~seen(self.points[:picked]).all(axis=0))
        for marker, path in enumerate(self.points):
            for first, last in zip(*runs_of(~seen(path), self._whole), strict=True):
                place = self._edges.searchsorted(first, "right")
                stretch = range(*self._edges[place - 1 : place + 1])
                gap = Gap(marker, int(first), int(last) + 1, stretch)
                kept_rows = kept[marker, gap.start : gap.stop]
                if kept_rows.all() or not wanted[gap.start : gap.stop].any():
                    continue
                if obstacle := self._obstacle(gap, rules, int(kept_rows.sum())):
                    evidence = _LOST + obstacle if rules.max_gap else _LOST
                    self._note_gap(gap, missing, evidence, "none")
                else:
                    gaps.append(gap)
        for gap, fill in fill_gaps(self.points, self._timing.ticks, gaps, max_error):
            if fill.bar <= max_error:
                rows = gap.start + np.flatnonzero(~kept[gap.marker, gap.start : gap.stop])
                self.flags[gap.marker, rows] |= np.uint16(RowFlag.FILLED)
                self.bars[gap.marker].append((rows, fill.bar))
                evidence, action = _FILLED if fill.donors else _FILLED_IN_TIME, "filled"
            else:
                if gap.marker < picked:
                    self.unsure += 1
                evidence, action = _UNSURE if fill.bar < np.inf else _UNKNOWN, "none"
            self._note_gap(gap, missing, evidence, action, donors=fill.donors, bar=fill.bar)

    def _obstacle(self, gap: Gap, rules: Rules, excused: int) -> str:
        """Return why a gap is not to be filled, as the end of a sentence; "" if it is to be.

        `excused` of its rows do not count towards its length.
        """
        times = self._timing.times
        if gap.start == 0 or gap.stop == len(times):
            return ", at an end of the take"
        if gap.start == gap.within.start or gap.stop >= gap.within.stop:
            return ", at a cut"
        if not np.isfinite(times[gap.start - 1 : gap.stop + 1]).all():
            return ", not all of which have a time"
        span, rows = np.diff(times[[gap.start - 1, gap.stop]]), np.array([gap.stop - gap.start])
        limit = rules.max_gap and self._sampling.gap_limit(rules.max_gap)
        return "" if limit and limit.bridges(span, rows, excused)[0] else ", more than --max-gap"

    def _note_gap(
        self, gap: Gap, missing: Mask, evidence: str, action: str, **figures: Any
    ) -> None:
        """Record an event for each run of a gap's rows that was `missing`, and not discarded.

        `missing`, (markers, rows), marks the points that were never seen. `evidence` is a template
        that may name the `figures`, and `action` is "filled" or "none".
        """
        firsts, lasts = runs_of(missing[gap.marker, gap.start : gap.stop], self._whole)
        for first, last in zip(firsts, lasts, strict=True):
            rows = range(gap.start + first, gap.start + last + 1)
            self._note(gap.marker, "gap", rows, evidence, action, **figures)
