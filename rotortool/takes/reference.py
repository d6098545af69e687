"""Where two files meet: which flags are for which, and one unit of length and of time for both."""

import contextlib
import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rotortool.clocks.finding import is_counter, typical_step
from rotortool.errors import RotortoolError, counted
from rotortool.files.arrow import Floats
from rotortool.files.batch import Batch
from rotortool.files.stream import Reader
from rotortool.layouts.layout import POSITION
from rotortool.options import Reading
from rotortool.takes.pool import Pool
from rotortool.takes.take import Take
from rotortool.tracks import lengths
from rotortool.tracks.track import Track

_PAIRING = "pairing rows by time"
_NAMING_FLAGS = ("track", "group_by", "time")
"""Flags that name something in a file, which the other file need not have."""


class Seconds(NamedTuple):
    """How a take's ticks become seconds on a time axis that it shares with another."""

    per_tick: Fraction
    at_zero: Fraction

    def of(self, ticks: Floats) -> Floats:
        """The seconds of some ticks."""
        return ticks * self.per_tick.numerator / self.per_tick.denominator + float(self.at_zero)


TICKS = Seconds(Fraction(1), Fraction(0))
"""For a take on its own, where the unit of time does not matter."""


class SameTimes:
    """Finds out whether rows that are paired by their number have the same times."""

    def __init__(self, ours: Take, theirs: Take) -> None:
        self._ours, self._theirs = unwarned(ours), unwarned(theirs)
        self._gaps: list[float] = []
        self._axes: list[Seconds] = []
        # A comparison by rows needs no clock, so one that cannot be read is no reason to stop.
        with contextlib.suppress(RotortoolError):
            if None not in (self._ours.clock.slot, self._theirs.clock.slot):
                self._axes = shared_time(self._ours, self._theirs)

    def read(self, ours: Batch, theirs: Batch) -> None:
        """Take note of the same rows of both."""
        with contextlib.suppress(RotortoolError):
            if self._axes:
                self.note(self._ours.clock.read(ours), self._theirs.clock.read(theirs))

    def note(self, ours: Floats, theirs: Floats) -> None:
        """Take note of their ticks. Up to half a step between them is jitter, or rounding."""
        if self._axes:
            a, b = self._axes[0].of(ours), self._axes[1].of(theirs)
            gap = float(np.fmax.reduce(abs(a - b), initial=0))
            if gap > 0 and gap > typical_step(a) / 2 > 0:
                self._gaps.append(gap)

    def warnings(self) -> list[str]:
        """The warning, if the times differ."""
        if not self._gaps:
            return []
        return [
            f"the times of {self._ours.reader.name} and {self._theirs.reader.name} differ by up "
            f"to {max(self._gaps):,.6g}{' s' if self._ours.clock.unit else ''}, but their rows "
            "are paired by number; --match nearest or --match interpolated pairs them by time"
        ]


def both(readers: Sequence[Reader], options: Reading, pool: Pool) -> tuple[Take, Take]:
    """The two takes. A flag that only one of the files needs, or has a use for, is for that one."""
    found = [_plain(reader, options, pool) for reader in readers]
    if all(found) and options.columns:
        found = [None, None]
    ours, theirs = (
        take or _suited(reader, options, pool) for take, reader in zip(found, readers, strict=True)
    )
    for name in _NAMING_FLAGS:
        if getattr(options, name) and not any(getattr(t.options, name) for t in (ours, theirs)):
            Take(ours.reader, options, pool)  # for its error
    if options.time_unit and _lacks_a_unit(ours) != _lacks_a_unit(theirs):
        own = theirs if _lacks_a_unit(ours) else ours
        own.options = own.options.but(time_unit=None)
    return ours, theirs


def require_comparable(ours: Take, theirs: Take, a: Track, b: Track) -> None:
    """Refuse tracks of different kinds, and warn if only one has a position."""
    if {a.kind, b.kind} == {"vga3 rotors", "pga3 rotors"}:
        warning = f'{ours.reader.name}: only one file has a position for "{a.name}"; it is left out'
        ours.warnings += [warning] * (warning not in ours.warnings)
    elif a.kind != b.kind:
        raise ours.sheet.error(f"holds {a.kind}, and {theirs.reader.name} {b.kind}")


def unequal_rows(ours: Take, theirs: Take, our_rows: int, their_rows: int) -> RotortoolError:
    """The error for takes that cannot be paired row by row."""
    return RotortoolError(
        f"{ours.reader.name} has {counted(our_rows, 'row')} "
        f"and {theirs.reader.name} has {their_rows:,}; "
        "--match nearest or --match interpolated pairs them by time"
    )


def in_our_lengths(ours: Take, theirs: Take) -> list[Track]:
    """Their tracks, made to read in our unit of length if both files state theirs."""
    our_unit, their_unit = _length_unit(ours), _length_unit(theirs)
    if our_unit == their_unit or not all(_has_positions(take) for take in (ours, theirs)):
        return theirs.tracks
    if not (our_unit and their_unit):
        stated, silent = (ours, theirs) if our_unit else (theirs, ours)
        if (unit := our_unit or their_unit) != "m":
            ours.warnings.append(
                f"{stated.reader.name} is in {unit}, and {silent.reader.name} does not give its "
                "unit of length; the positions are compared as they are"
            )
        return theirs.tracks
    ours.warn(f"lengths are in its {our_unit}; {theirs.reader.name} is converted from {their_unit}")
    factor = float(lengths.METRES[their_unit] / lengths.METRES[our_unit])
    return [_stretched(track, factor) for track in theirs.tracks]


def has_clock(take: Take) -> bool:
    """Whether its rows have times, or a rate."""
    return take.clock.slot is not None or bool(take.clock.unit)


def shared_time(ours: Take, theirs: Take, *, epoch: bool = False) -> list[Seconds]:
    """One axis for both clocks. It starts at our clock's origin to keep digits, or at the `epoch`.

    Two columns of one name and no unit, such as frame numbers, are their own axis.
    """
    takes = ours, theirs
    ours.require_same_dates(theirs)
    open_units = [take for take in takes if _lacks_a_unit(take) and not take.options.time_unit]
    in_seconds = getattr(ours.options, "time_offset", None) is not None
    if len(open_units) == 2 and _same_clock_name(ours, theirs) and not in_seconds:
        per_tick = [Fraction(1, take.clock.ticks_per_unit) for take in takes]
    else:
        if len(open_units) == 1:
            _borrow_unit(open_units[0], theirs if open_units[0] is ours else ours)
        per_tick = [1 / take.ticks_per_second(_PAIRING) for take in takes]
    origins = [take.clock.origin * tick for take, tick in zip(takes, per_tick, strict=True)]
    zero = 0 if epoch else origins[0]
    return [Seconds(tick, origin - zero) for tick, origin in zip(per_tick, origins, strict=True)]


def unwarned(take: Take) -> Take:
    """A take on which questions about the clock leave no warning, and no answer."""
    trial = copy.copy(take)
    trial.warnings = []
    vars(trial).pop("clock", None)
    return trial


def _plain(reader: Reader, options: Reading, pool: Pool) -> Take | None:
    """The take, if it leaves no doubt without `--columns`."""
    try:
        take = _suited(reader, options.but(columns=()), pool)
    except RotortoolError:
        return None
    return None if any(track.doubts for track in take.tracks) else take


def _suited(reader: Reader, options: Reading, pool: Pool) -> Take:
    """The take, without as few of the naming flags as it takes to open it."""
    given, errors = [name for name in _NAMING_FLAGS if getattr(options, name)], []
    for count in range(len(given) + 1):
        for left_out in combinations(given, count):
            try:
                defaults = {name: options.flags[name].default for name in left_out}
                return Take(reader, options.but(**defaults), pool)
            except RotortoolError as error:
                errors.append(error)
    raise errors[0]


def _lacks_a_unit(take: Take) -> bool:
    trial = unwarned(take)
    trial.options = take.options.but(time_unit=None)
    try:
        trial.unit("")
    except RotortoolError:
        return True
    return False


def _same_clock_name(ours: Take, theirs: Take) -> bool:
    a, b = (t.clock.slot is not None and t.sheet.slots[t.clock.slot].name for t in (ours, theirs))
    return bool(a) and a == b


def _borrow_unit(take: Take, other: Take) -> None:
    """A few rows far apart do not show their unit. Their column's name, or its fractions, may."""
    clock, unit = take.clock, other.unit(_PAIRING)
    if clock.slot is None:
        return
    in_seconds = unit == 1 and not (clock.discrete or is_counter(take.sheet, clock.slot))
    if in_seconds or _same_clock_name(take, other):
        clock.unit = unit
        take.warn(f"its times were taken in the unit of {other.reader.name}; --time-unit sets it")


def _has_positions(take: Take) -> bool:
    return any(track.has_position for track in take.tracks)


def _length_unit(take: Take) -> str | None:
    """The unit of the take's positions, if all state the same."""
    units = {lengths.unit(take.sheet, t.slots["x"]) for t in take.tracks if t.has_position}
    return units.pop() if len(units) == 1 else None


def _stretched(track: Track, factor: float) -> Track:
    roles = POSITION if track.has_position else ()
    factors = {role: track.factors.get(role, 1.0) * factor for role in roles}
    return replace(track, factors={**track.factors, **factors})
