"""rotortool interpolate: new rows at new times, each with the other cells of its nearest row.

A take is the rows of one recording. A `Table` says what a file's columns mean: tracks, groups,
clock and units. A track is the columns of one body. It has doubts if the file leaves the order of
its columns open. The output's plan says how it relates to the input.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.errors import RotortoolError
from rotortool.flags import POSITIVE, flag
from rotortool.options import MAX_GAP, SHORTEST

if TYPE_CHECKING:
    from rotortool.report.report import Report
    from rotortool.takes.resample.new_rows import Resampler
    from rotortool.takes.table import Table
    from rotortool.takes.take import Take


class Interpolate(Filter):
    stays_near = True
    purpose = Purpose.RESHAPE
    summary = "Resample at a rate, in equal steps, or at another file's times."
    example = "sample_data/trajectory.tum out.tum --rate 100"
    detail = (
        "Other columns take the nearest row's value. Nothing is extrapolated, and rows inside a "
        "long dropout or a cut stay missing."
    )
    labels = {"error": "correction"}

    rate: float | None = flag("--rate HZ", "Resample at this rate.", rule=POSITIVE)
    steps: int | None = flag("--steps N", "Divide each step into N equal ones.", rule=POSITIVE)
    at: str | None = flag("--at FILE", "Resample at this file's times.", is_input=True)
    method: str | None = flag(
        "--method NAME",
        "The path between two rows; by default screw.",
        choices=("screw", "slerp", "spline"),
    )
    keep_header: bool = flag(
        "--keep-header",
        "Keep the lines above the data, updating their rate and row count.",
        False,
        for_files=True,
    )
    max_gap: str | int = MAX_GAP
    shortest: bool | None = SHORTEST

    def validate(self) -> None:
        """Require exactly one of `--rate`, `--steps` and `--at`."""
        if [self.rate, self.steps, self.at].count(None) != 2:
            raise RotortoolError(
                "interpolate needs exactly one of --rate HZ, --steps N and --at FILE"
            )

    def apply(self, take: Take) -> Take:
        """Return the take resampled at the new times, with or without the input's header."""
        from rotortool.clocks.schedule import Schedule
        from rotortool.files.formats import extension
        from rotortool.takes.burst_warning import warn_of_bursts
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.resample.new_rows import Resampler
        from rotortool.takes.resample.renumbering import Renumbering, new_rate
        from rotortool.takes.resample.resampling import Resampling

        table, out_format = take.table, take.output.format
        table.refuse_picked_groups()
        table.require_motion()
        method = self._method(table)
        keeps_header = table.reader.needs_header or (self.keep_header and out_format.text)
        drops_preamble = not (keeps_header or out_format.bare)
        schedule = Schedule(
            table, rate=self.rate, steps=self.steps, at=self.at, drops_preamble=drops_preamble
        )
        rate = new_rate(table, schedule)
        if keeps_header and rate:
            schedule.new_columns = []
        table.metadata = table.clock.noted_in(table.metadata)
        # New columns of times come first, unless the file has a clock's columns already.
        first = [] if table.clock.slots else schedule.new_columns
        last = schedule.new_columns if table.clock.slots else []
        assembly = OutputAssembly(take, same_rows=False, first=first, last=last)
        if keeps_header and self.keep_header and not assembly.plan.same_columns:
            raise table.preview.error(
                "--keep-header needs the input's own columns, and here they change: "
                "by --only-tracks, or for uneven times where the file has only a rate"
            )
        assembly.plan = replace(
            assembly.plan, rate=float(rate) if rate else None, keep_header=keeps_header
        )
        shortest = self.shortest is not False or any(not b.layout.linear for b in table.blocks)
        renumbering = Renumbering(table, rate if keeps_header else None)
        max_gap = table.gap_in_ticks(self.max_gap)
        resampler = Resampler(table, schedule, method, max_gap, shortest=shortest)
        warn_of_bursts(table)
        tasks = Resampling(assembly, schedule, resampler, renumbering).tasks()
        is_tum = extension(take.output.name) == ".tum"
        return assembly.new_take(tasks, partial(_conclude, resampler, is_tum))

    def _method(self, table: Table) -> str:
        """Return `--method`, or its default: screw, or slerp if an array's order is not stated.

        A wrong order of the quaternions changes the axis of a screw, but no other path.
        """
        unsettled = [track for track in table.tracks if track.doubts and track.has_position]
        if not self.method and any(track.found_by == "shape" for track in unsettled):
            table.warn(
                "the order of the quaternions is not stated, so positions move in straight lines "
                "(--method slerp); for screws, add --columns wxyz or --columns xyzw"
            )
            return "slerp"
        method = self.method or "screw"
        table.require_order(lambda track: method == "screw" and track.has_position)
        return method


def _conclude(resampler: Resampler, is_tum: bool, report: Report) -> None:
    """Finish the report, and warn of rows with no pose in a TUM file.

    `resampler` has made the new poses, and `is_tum` says whether the output is named .tum.
    """
    resampler.conclude(report)
    if is_tum and (count := sum(track.counts.get("unfilled", 0) for track in report.tracks)):
        report.warnings.append(
            f"{report.file}: the output has no pose in {count:,} of its rows, which readers of tum "
            "files still take for poses; convert --to tum leaves them out, and --max-gap fills more"
        )
