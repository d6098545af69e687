"""Write TRC: the input's own lines if it is one with these columns, and else a new file.

`stream` is the output file. A `Plan` says how the output relates to its origin, the reader of the
input. A batch is a few megabytes of rows, and a `Revision` is a batch with the numbers that change
in it. A marker is a point with a label, and has columns for x, y and z.
"""

import json
import math
import re
from dataclasses import replace
from pathlib import PurePath
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files.base import Plan, Writer
from rotortool.files.batch import Batch
from rotortool.files.marker_columns import AXES, TIME
from rotortool.files.revision import Revision
from rotortool.files.spill import temporary_file
from rotortool.files.text.trc import FRAME, NO_UNIT, VALUES_LINE, TrcReader
from rotortool.files.text.writer import Bytes, Prepared, TextWriter

_KEYS = "DataRate CameraRate NumFrames NumMarkers Units OrigDataRate OrigDataStartFrame"
_UNIT = re.compile(r"\[(\w+)\]$")
_ON_A_FRAME = 0.25
"""Times are rounded, and so may be off their frames by this share of a step."""


def open_trc(stream: BinaryIO, plan: Plan) -> Writer:
    """Return the writer that suits a plan, or raise if TRC cannot hold the output."""
    origin = plan.origin
    if origin.marker_set is None:
        problem = "needs a rate and a unit, which only a C3D or TRC input states"
    elif plan.adds_columns:
        problem = "holds only markers, and this output has other columns"
    elif isinstance(origin, TrcReader) and plan.same_columns and _keeps_rate(plan):
        return _SameTrc(stream, plan)
    else:
        return _NewTrc(stream, plan)
    raise _refusal(plan, problem)


def _refusal(plan: Plan, problem: str) -> RotortoolError:
    """Return the error for an output that TRC cannot hold.

    `problem` completes a sentence that starts with "TRC".
    """
    return RotortoolError(f"{plan.name}: TRC {problem}. Name the output .csv or .parquet")


def _keeps_rate(plan: Plan) -> bool:
    """Whether the output has the rows of the input, or new ones at the same rate."""
    assert plan.origin.marker_set
    return plan.same_rows or math.isclose(plan.rate or 0, plan.origin.marker_set.rate)


class _SameTrc(TextWriter):
    """A writer that keeps the input's text. The header changes only if the rows or the unit do."""

    format = "trc"
    _keeps_spaces = True

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        assert isinstance(plan.origin, TrcReader)
        self._input = plan.origin
        super().__init__(stream, replace(plan, keep_header=True))

    def _waits_for_rows(self) -> bool:
        """Return True: the header counts the frames, and so is written last."""
        return True

    def _finished(self, names: list[str], blocks: list[Bytes], rows: int) -> Prepared:
        """Return printed rows ready to write, without the tabs that the reader added to short ones.

        `blocks` is their text, `rows` their number, and `names` has those of the columns. The tabs
        stay if the rows are not the input's.
        """
        if self._input.padding and self.plan.same_rows:
            lines = b"".join(blocks).splitlines(keepends=True)
            blocks = [b"".join(map(self._without_padding, lines))]
        return super()._finished(names, blocks, rows)

    def _without_padding(self, line: bytes) -> bytes:
        """Take from a line the tabs that the reader added, where their cells are still empty."""
        row = line.rstrip(b"\r\n")
        empty = len(row) - len(row.rstrip(b"\t"))
        added = min(self._input.padding.get(row.partition(b"\t")[0], 0), empty)
        return row[: len(row) - added] + line[len(row) :]

    def _true_header(self, rows: int) -> bytes:
        """Return the input's header with any new unit, and new counts if `rows` has changed."""
        origin, lines = self._input, list(self._input.preamble_lines)
        new_values: dict[str, str] = {}
        if rows != origin.frames:
            new_values |= {"NumFrames": str(rows), "NumMarkers": str(len(origin.tracks))}
        if self._names and self._names != origin.schema.names:
            new_values["Units"] = _unit(self._names[2:], self.plan) or NO_UNIT
        keys = iter(origin.stated)
        lines[VALUES_LINE] = re.sub(
            rb"\S+",
            lambda value: new_values.get(next(keys, ""), "").encode() or value[0],
            lines[VALUES_LINE],
        )
        return b"".join(lines)


class _NewTrc(TextWriter):
    """A writer of a new TRC file with the output's markers, whose frames are numbered anew.

    The markers are those that the plan's metadata lists. It raises if there are none, or if there
    is no rate.
    """

    format = "new trc"

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, replace(plan, separator="\t"))
        assert plan.origin.marker_set
        self._marker_set = plan.origin.marker_set
        self._dialect = replace(self._dialect, blank="")
        self._rate = plan.rate or self._marker_set.rate
        tracks = json.loads(plan.metadata[b"rotortool"])["tracks"]
        markers = [track for track in tracks if track["layout"] == "marker"]
        self._labels = [re.sub(r"[\t\r\n]", " ", track["name"]) for track in markers]
        self._columns = [track["columns"][axis] for track in markers for axis in AXES]
        if not markers:
            raise _refusal(self.plan, "holds only markers, and this output has none")
        if not self._rate > 0:
            raise _refusal(self.plan, "needs a rate, and the input's DataRate is none")
        self._body = temporary_file()
        self._first_time: float | None = None
        self._first_frame = self._marker_set.first_frame
        self._left_out = 0

    def prepare(self, revision: Revision) -> Batch:  # type: ignore[override]
        """Return the batch with its changes made. It is printed only in `write`."""
        return revision.applied()

    def write(self, encoded: Batch) -> None:  # type: ignore[override]
        """Number the frames of a batch and print them, which must be done in order.

        `encoded` is what `prepare` returned. Raise if it has no times, or new ones that are uneven.
        """
        data, steps = encoded.data, self._rows + np.arange(len(encoded))
        if TIME not in data.schema.names:
            raise RotortoolError(f"{self.plan.name}: TRC needs the time; add --keep-clock")
        try:
            times = cells.to_floats(data[TIME], encoded.decimal)
        except cells.BadCell as bad:
            raise RotortoolError(f'{self.plan.origin.name}, column "{TIME}": {bad}') from None
        if self._first_time is None and len(times):
            self._first_time = float(times[0])
            if self._origin is None and np.isfinite(self._first_time):  # as C3D numbers them
                self._first_frame = round(self._first_time * self._rate) + 1
        off = np.abs((times - (self._first_time or 0)) * self._rate - steps) > _ON_A_FRAME
        if off.any() and not self.plan.same_rows:
            raise _refusal(self.plan, "has one rate, and the new times are not even")
        columns = [arrow.wrap(self._first_frame + steps), arrow.wrap(times)]
        columns += [data[name] for name in self._columns]
        had_frames = self._origin is not None and FRAME in data.schema.names
        used = len(columns) if had_frames else len(columns) - 1
        self._left_out = data.num_columns - used
        table = pa.RecordBatch.from_arrays(columns, ["", TIME, *self._columns])
        super().write(self.encode(encoded.with_data(table)))

    def finish(self) -> None:
        """Write the header and then the rows, and warn of any columns that were left out."""
        super().finish()
        if self._left_out:
            self.warnings.append(f"TRC has no place for {self._left_out} columns of no marker")

    def _header(self, names: list[str]) -> bytes:
        """Return a new header of five lines and a blank one, for the rows written so far.

        It names the plan's markers, so `names` is not used.
        """
        rate, count = f"{self._rate:.10g}", len(self._labels)
        unit = _unit(self._columns, self.plan) or NO_UNIT
        values = rate, rate, self._rows, count, unit, rate, self._first_frame, self._rows
        lines = [
            ["PathFileType", "4", "(X/Y/Z)", PurePath(self.plan.name).name],
            [*_KEYS.split(), "OrigNumFrames"],
            list(map(str, values)),
            ["Frame#", "Time", *(cell for label in self._labels for cell in (label, "", ""))],
            ["", "", *(f"{axis}{number + 1}" for number in range(count) for axis in "XYZ")],
            [],
        ]
        return "".join("\t".join(line) + "\n" for line in lines).encode()


def _unit(names: list[str], plan: Plan) -> str:
    """Return the one unit that the names of the markers' columns give, or "" if they give none.

    A name gives it in brackets at its end, as in `[mm]`. Raise if the names differ in that.
    """
    units = {found[1] if (found := _UNIT.search(name)) else "" for name in names}
    if len(units) > 1:
        raise RotortoolError(f"{plan.name}: TRC has one unit, and these markers have several")
    return units.pop()
