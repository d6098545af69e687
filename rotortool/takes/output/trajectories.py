"""Write trajectory files, whose columns are fixed: TUM, KITTI and EuRoC. `convert` uses it.

A role is one number of a pose, such as "qw" or "x". A revision is a batch of the output. A tick is
the unit in which the clock is read. A track is the columns of one pose, and a slot is a column, or
one item of a column of lists. A singular row has numbers that make no rotor.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Mask
from rotortool.clocks.clock import fixed_point
from rotortool.errors import counted
from rotortool.files import arrow
from rotortool.files.base import Plan, decoded
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.revision import Revision
from rotortool.files.text.dialect import SPACES
from rotortool.report.report import Report
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.output.assembly import OutputAssembly, Results
from rotortool.takes.output.header_change import HeaderChange
from rotortool.takes.table import KnownColumns
from rotortool.takes.take import Take
from rotortool.tracks import spelling


class _Style(NamedTuple):
    """How one kind of trajectory file is written."""

    columns: Mapping[str, str]
    """The name of each role's column, in order."""
    separator: str = SPACES
    header_prefix: str | None = None
    nanoseconds: bool = False


_STYLES = {
    "tum": _Style(
        {"t": "timestamp"} | {a: f"t{a}" for a in "xyz"} | {f"q{a}": f"q{a}" for a in "xyzw"},
        header_prefix="# ",
    ),
    "kitti": _Style({role: role for role in spelling.PRESETS["kitti"]}),
    "euroc": _Style(
        {"t": "timestamp [ns]"}
        | {a: f"p_RS_R_{a} [m]" for a in "xyz"}
        | {f"q{a}": f"q_RS_{a} []" for a in "wxyz"},
        separator=",",
        header_prefix="#",
        nanoseconds=True,
    ),
}


class TrajectoryFile(OutputAssembly):
    """An output with the time and the pose of one body, and nothing else.

    `kind` is "tum", "kitti" or "euroc", and `restated` is the step's change of frames and units.
    """

    def __init__(self, take: Take, kind: str, restated: HeaderChange) -> None:
        take.table.refuse_picked_groups()
        super().__init__(take, restated=restated)
        self._style = style = _STYLES[kind]
        self._refuse_several_bodies(kind)
        if spelling.TIME in style.columns:
            self._unit = self._time_unit(kind)
        self._warn_of_losses(kind)
        self._ticks: dict[Batch, Floats] = {}
        self._lost: list[int] = []
        self._untimed: list[int] = []
        self.plan = Plan(
            take.output.name,
            take.reader,
            same_columns=False,
            separator=style.separator,
            header_prefix=style.header_prefix,
        )

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield the take's rows, and note their times, which must be unwrapped in order."""
        if spelling.TIME not in self._style.columns:
            yield from super().lazy_batches()
            return
        unwrapper = self.table.unwrapper()

        def decode(read: LazyBatch) -> tuple[Batch, Floats | None]:
            batch = read()
            return batch, unwrapper.readings(batch)

        for batch, readings in self.take.pool.map(decode, super().lazy_batches()):
            self._ticks[batch] = unwrapper.ticks(batch, readings=readings)
            yield decoded(batch)

    def _known(self) -> KnownColumns | None:
        """Tell the next step nothing: the names, or the width, of such a file say it all."""
        return None

    def _refuse_several_bodies(self, kind: str) -> None:
        """Refuse a take with a column of labels or several tracks. `kind` names the format."""
        table = self.table
        if table.group_slot is not None:
            raise table.preview.error(f"a {kind} file holds one body, so --group-by does not apply")
        if len(table.tracks) > 1:
            names = ", ".join(track.name for track in table.tracks)
            raise table.preview.error(f"a {kind} file holds one body: choose a --track ({names})")

    def _time_unit(self, kind: str) -> Fraction:
        """Return the seconds in one unit of the clock. Rows without one are a second apart."""
        table = self.table
        table.require_dates()
        if not table.has_clock and not table.clock.unit:
            table.refuse_unreadable_time()
            table.warn("no time column, so the rows are one second apart")
            table.clock.unit = Fraction(1)
        return table.unit(f"--to {kind}")

    def _warn_of_losses(self, kind: str) -> None:
        """Warn of the columns that are left out, and of positions that are not in metres."""
        table, (track,) = self.table, self.table.tracks
        timed = len(table.clock.slots) if spelling.TIME in self._style.columns else 0
        left_out = len(table.reader.slots) - len(track.slots) - len(track.constants) - timed
        if left_out and not self.options.only_tracks:
            table.warn(f"a {kind} file has no place for {left_out} of its columns")
        unit = self._header_change.meaning(track).length_unit
        if unit not in (None, "m"):
            table.warn(f"the positions stay in {unit}, but readers of {kind} files expect metres")

    def _revised(
        self,
        frames: FrameBatch,
        results: Results,
        cells: dict[int, pa.Array],
        added: Sequence[pa.Array],
    ) -> Revision:
        """Return a batch with just the style's columns. A position that is lacking is zero.

        `results` has the one track's new values by role. `cells` and `added` have no place in such
        a file, and are ignored.
        """
        (rotors,), ((values,),) = frames.rotors, results

        def column(role: str) -> pa.Array:
            if role == spelling.TIME:
                return self._times(frames.batch)
            if role in rotors.block.slots and role not in values:
                return arrow.wrap(rotors.written(role).astype(rotors.block.storage[role]))
            return arrow.wrap(values.get(role, np.zeros(len(frames))))

        columns = {name: column(role) for role, name in self._style.columns.items()}
        batch = frames.batch.with_data(pa.RecordBatch.from_arrays([*columns.values()], [*columns]))
        batch.decimal = "."
        return Revision(batch)

    def _thinned(
        self, revision: Revision, frames: FrameBatch, results: Results, singular: Sequence[Mask]
    ) -> Revision:
        """Drop the rows with no pose or no time, since readers take zeros and NaN for poses.

        A file with no times keeps its rows without a pose, because its rows are its clock.
        `results` has the one track's new values by role, and `singular` its mask of singular rows,
        which go under `--on-singular drop`.
        """
        (rotors,), ((values,),) = frames.rotors, results
        blank = np.isnan([*values.values()]).any(axis=0) if values else False
        dropped = singular[0] & (self.options.on_singular == "drop")
        lost = (rotors.unit.missing | blank) & ~dropped
        self._lost.append(int(lost.sum()))
        if spelling.TIME not in self._style.columns:
            return revision.keep(~dropped)
        kept, timed = ~(dropped | lost), np.isfinite(self._ticks.pop(frames.batch))
        self._untimed.append(int((kept & ~timed).sum()))
        return revision.keep(kept & timed)

    def conclude(self, report: Report) -> None:
        """Say what became of the rows that have no pose, or no time."""
        for lacking, count in (("pose", sum(self._lost)), ("time", sum(self._untimed))):
            if count:
                rows = counted(count, "row has", "rows have")
                report.warnings.append(f"{report.file}: {rows} no {lacking}{self._fate(count)}")

    def _fate(self, count: int) -> str:
        """Return the end of the warning about so many rows: what became of them."""
        if spelling.TIME not in self._style.columns:
            return "; a kitti file has no clock but its rows, so all stay, and repair can fill them"
        return ", and was left out" if count == 1 else ", and were left out"

    def _times(self, batch: Batch) -> pa.Array:
        """Return a batch's column of times, in nanoseconds or seconds as the style has them."""
        clock, ticks = self.table.clock, self._ticks[batch]
        if self._style.nanoseconds:
            return clock.readings(ticks, self._unit)
        if not clock.origin and (not clock.discrete or self._format.bare):
            tick = self._unit / clock.ticks_per_unit
            return arrow.wrap(ticks * tick.numerator / tick.denominator)
        return fixed_point(clock.readings(ticks, self._unit), 9)
