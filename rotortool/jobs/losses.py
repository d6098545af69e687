"""Refuse to replace a file with an output that has lost its rows, or one of its bodies.

A step is one command applied to an input, and its plan says how its output relates to that input. A
track is the columns of one body. A section is one of several tables in a text, and a stream is one
in a bag or another container. `target` is the path that would be replaced.
"""

import os

from rotortool.commands.command import Command, Filter
from rotortool.errors import RotortoolError
from rotortool.files.containers.reader import StreamReader
from rotortool.report.report import Report, TrackReport
from rotortool.takes.span import Span
from rotortool.takes.take import Step


def refuse_to_drop_tracks(command: Command, step: Step, target: str) -> None:
    """Stop, before an input is replaced, if a step's output has no place for some of its tracks."""
    table, plan = step.table, step.plan
    assert plan
    assert isinstance(command, Filter)
    if span := Span.of(command):
        raise not_replaced(target, f"the output would have only the rows of {span.flags}")
    if table.reader.section and not any(step.surroundings):
        raise not_replaced(target, f"the output would have only its {table.reader.section.title}")
    if isinstance(table.reader, StreamReader) and not step.edits_numbers:
        raise not_replaced(target, f'the output would have only "{table.reader.stream.title}"')
    if command.name == "rigid":
        raise not_replaced(target, "the output would lack its markers")
    left_out = [track.name for track in table.all_tracks if track not in table.tracks]
    if left_out and (command.only_tracks or (plan.separator and not plan.same_columns)):
        raise not_replaced(target, f'the output would lack "{left_out[0]}"')


def refuse_loss(report: Report, source: str, target: str) -> None:
    """Stop if a finished output has no row, or none of some body, and a file has its name.

    `source` is the input's path. An output with no rows passes if the input had none either, unless
    the file to be replaced is larger than the input.
    """
    if not os.path.isfile(target) or not (size := os.path.getsize(target)):
        return
    if target.startswith(("/dev/", "/proc/")):
        return
    had_more = report.rows or (os.path.isfile(source) and size > os.path.getsize(source))
    if not report.rows_written and had_more:
        raise not_replaced(target, "the output has no rows", report.warnings)
    if not any("drift_after" in track.statistics for track in report.tracks):
        return
    for track in report.tracks:
        if _rows_measured(track, "drift_before") and not _rows_measured(track, "drift_after"):
            raise not_replaced(target, f'the output has no pose of "{track.name}"', report.warnings)


def not_replaced(target: str, why: str, hints: list[str] | None = None) -> RotortoolError:
    """Return the error that says why a file was left as it is, with any hints below it."""
    lines = [f"{target} was not replaced: {why}. Give the output a new name", *(hints or [])]
    return RotortoolError("\n  ".join(lines))


def _rows_measured(track: TrackReport, statistic: str) -> int:
    """Return how many of a track's rows a statistic has measured."""
    return track.statistics[statistic].count if statistic in track.statistics else 0
