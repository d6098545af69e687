"""An input with its tracks, its groups and its clock found."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
import pyarrow as pa

from rotortool.algebras.signature import signature
from rotortool.clocks import finding as time
from rotortool.files import arrow, cells
from rotortool.files.arrow import Indices, Mask
from rotortool.files.stream import Reader, ReadOptions
from rotortool.pipeline import provenance
from rotortool.pipeline.clock import Clock, holds_dates, open_clock
from rotortool.pipeline.options import Options
from rotortool.pipeline.table import Frame, Table
from rotortool.tracks import finding, spelling
from rotortool.tracks.track import Track
from rotortool.tracks.units import UNITS

MAX_GROUPS = 10_000

Groups = dict[str | None, Indices | None]
"""The rows of each body in a batch. Without groups it is {None: None}: one body, all rows."""


def read_options(options: Options) -> ReadOptions:
    """The part of the options that concerns a reader."""
    decimal = {"point": ".", "comma": ",", None: None}[options.decimal]
    holds_rows = options.command in ("repair", "check", "interpolate")
    return ReadOptions(
        options.in_format, options.separator, decimal, options.encoding, small_batches=holds_rows
    )


class Timed(Table):
    """A table that may have a clock."""

    def __init__(self, reader: Reader, options: Options) -> None:
        super().__init__(reader)
        self.options = options
        self.warnings: list[str] = []
        self._taken: set[int] = set()
        self._time = self._slot(options.time, "--time")

    def warn(self, message: str) -> None:
        """Add a warning about this table to its report."""
        self.warnings.append(f"{self.reader.name}: {message}")

    def _slot(self, reference: str | None, flag: str) -> int | None:
        return None if reference is None else self.sheet.find(reference, flag)

    @cached_property
    def time_slot(self) -> int | None:
        """The slot that holds the time."""
        if self._time is not None:
            return self._time
        return time.find_time(self.sheet, self._taken, lambda slot: holds_dates(self, slot))

    @cached_property
    def clock(self) -> Clock:
        """The clock. If it has no slot, it counts rows."""
        if self.time_slot is not None:
            return open_clock(self, self.time_slot, self.options.time_unit)
        rate = time.stated_rate(self.sheet)
        return Clock(self, None, 1 / rate if rate else None)

    def refuse_unreadable_time(self) -> None:
        """Stop if a column that is named as the time was passed over for what it holds."""
        named = time.find_time(self.sheet, self._taken, lambda slot: self.reader.named)
        if self._time is None and named is not None and named != self.time_slot:
            open_clock(self, named, None)

    def unit(self, purpose: str) -> Fraction:
        """The seconds in one unit of the clock, which something needs to know."""
        clock = self.clock
        if clock.unit:
            return clock.unit
        self.refuse_unreadable_time()
        if clock.slot is None:
            instead = ", or use --steps, which needs none" if purpose == "--rate" else ""
            raise self.sheet.error(
                f"{purpose} needs a time column, and none was found: name it with --time{instead}"
            )
        name, sample = self.slots[clock.slot].name, self.sheet.sample(clock.slot)
        assert sample is not None
        # Only seconds come in fractions, more than one to the unit.
        fractions = not clock.discrete and time.typical_step(sample) <= 1
        if len(sample) and (not fractions or time.is_counter(self.sheet, clock.slot)):
            raise self.sheet.error(
                f'{purpose} needs the unit of the time column "{name}", '
                "and the file does not give it: add --time-unit s, ms, us or ns"
            )
        self.warn(f'"{name}" was taken as seconds; --time-unit sets its unit')
        clock.unit = UNITS["s"]
        return clock.unit


class Dataset(Timed):
    """A table with tracks."""

    def __init__(self, reader: Reader, options: Options, *, bivector: bool | None = False) -> None:
        super().__init__(reader, options)
        self.metadata = dict(reader.head.data.schema.metadata or {})
        self.recorded = provenance.recorded(self.sheet, self.metadata)
        algebra = None if options.alg is None else signature(options.alg)
        self.group_slot = self._slot(options.group_by, "--group-by")
        self.exponent_slot = self._slot(options.t_column, "--t-column")
        spoken_for = {s for s in (self._time, self.group_slot, self.exponent_slot) if s is not None}
        self.all_tracks, stated_time = finding.find_tracks(
            self.sheet.without(spoken_for),
            algebra,
            options.columns,
            bivector=bivector,
            recorded=self.recorded,
        )
        self._time = stated_time if self._time is None else self._time
        self._taken = spoken_for | {slot for t in self.all_tracks for slot in t.slots.values()}
        if len(self.slots) > sum(len(t.slots) + len(t.constants) for t in self.all_tracks):
            reader.trim_empty_rows()  # a tracker that loses its target still writes the rest
        picks = {
            name: finding.pick(self.all_tracks, name, loosely=not options.group_by)
            for name in options.track
        }
        self.picked_groups = {name for name, found in picks.items() if not found}
        if self.picked_groups and not options.group_by:
            names = ", ".join(track.name for track in self.all_tracks)
            raise self.sheet.error(
                f'--track: no track is called "{min(self.picked_groups)}" (there are: {names})'
            )
        picked = {track.name for found in picks.values() for track in found}
        self.tracks = [track for track in self.all_tracks if track.name in picked or not picked]

    def require_order(self, matters: Callable[[Track], bool] = lambda track: True) -> None:
        """Stop if the result depends on an order of columns that the file does not settle."""
        doubtful = [track for track in self.tracks if track.doubts]
        if not any(map(matters, doubtful)):
            return
        if len(self.tracks) > 1 and all(track.layout.linear for track in doubtful):
            choices = [f"--columns {order}" for order in spelling.ORDERS]
        else:
            unnamed_time = None if self.reader.named else self.time_slot
            choices = spelling.choices(self.sheet, self.tracks, unnamed_time)
        raise self.sheet.error(
            f"{self.options.command} depends on the order of the rotation's columns, "
            "which the file does not give. Choose one:\n  " + "\n  ".join(choices)
        )

    def groups(self, frame: Frame) -> Groups:
        """The rows of each value of `--group-by` that `--track` picks, in order of appearance."""
        if self.group_slot is None:
            return {None: None}
        labels = frame.part(self.group_slot)
        if pa.types.is_nested(labels.type):
            raise self.sheet.error(f"--group-by: the column holds {labels.type}, not labels")
        text = labels.cast(pa.string()).fill_null(arrow.literal(""))
        text = text if frame.batch.lines is None else cells.unquoted(text)
        encoded = text.dictionary_encode()
        if len(encoded.dictionary) > MAX_GROUPS:
            raise self.too_many_groups()
        codes = arrow.unwrap(encoded.indices)
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        named = zip(arrow.texts_of(encoded.dictionary), rows, strict=False)
        picked = self.picked_groups
        return {name: some for name, some in named if not picked or name in picked}

    def passed_over(self, frame: Frame, groups: Groups) -> Mask:
        """Which rows belong to a group that `--track` does not pick."""
        mask = np.full(len(frame), bool(self.picked_groups))
        for rows in groups.values() if self.picked_groups else ():
            mask[rows] = False
        return mask

    def too_many_groups(self) -> Exception:
        """The error for a `--group-by` column that cannot be the names of bodies."""
        return self.sheet.error(
            f"--group-by: more than {MAX_GROUPS:,} groups; is it the right column?"
        )
