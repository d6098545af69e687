"""Run a command on each section of a text in turn, and pass the rest of the text through."""

import contextlib
import tempfile
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

from rotortool.commands.command import Command, Work
from rotortool.commands.job import Job, read_options
from rotortool.errors import RotortoolError
from rotortool.files.section import Section
from rotortool.files.stream import Reader, Source
from rotortool.stats.report import Report
from rotortool.takes.pool import Pool

Execute = Callable[[Work, BinaryIO | None], Report]
"""Does some work, and writes any output to a stream."""


def narrowed(command: Command, reader: Reader) -> Command:
    """The command with those of its `--track` names that are meant for the section that is read."""
    if not reader.section:
        return command
    return command.but(track=list(filter(reader.section.may_hold, command.track)) or command.track)


def covers_all(work: Work, job: Job) -> bool:
    """Whether the input has sections, and the output of each can stand among the rest."""
    plan, reader = work.plan, job.reader
    if not reader.section:
        return False
    if plan is None:
        return True
    fits = job.output.format.text and plan.same_columns and plan.same_rows and not plan.separator
    if fits and plan.adds_columns and reader.section.names:
        raise RotortoolError(f"{reader.name}: its {reader.section.title} have no place for --mark")
    if not fits and reader.section.remark:
        work.take.warn(reader.section.remark)
    return fits


def run_each(command: Command, job: Job, stream: BinaryIO | None, execute: Execute) -> Report:
    """One report on all sections. Each but the last is written to a draft that the next reads."""
    from rotortool.files.text.section_reader import Sectioned, SectionReader

    assert isinstance(job.reader, SectionReader)
    text, options, reports = job.reader.text, read_options(command), []
    titles = [section.title for section in text.wanted(options)]
    _refuse_unknown_tracks(command, job.reader.name, text.sections)
    with contextlib.ExitStack() as drafts:
        for title in titles:
            section = next(each for each in text.sections if each.title == title)
            reader = SectionReader(text, section, options)
            reader.warnings.clear()
            each = replace(job, reader=reader, pool=Pool(command.threads))
            work = narrowed(command, reader).work(each)
            if stream is None:
                reports.append(execute(work, None))
                continue
            is_last = title == titles[-1]
            draft = stream if is_last else drafts.enter_context(tempfile.TemporaryFile())
            draft.writelines(text.chunks(0, section.start))
            reports.append(execute(work, draft))
            draft.writelines(text.chunks(section.stop, None))
            if not is_last:
                draft.flush()
                text = Sectioned(Source(reader.name, draft, draft.tell()), text.scan)
    return _merged(reports)


def _refuse_unknown_tracks(command: Command, file: str, sections: list[Section]) -> None:
    for name in command.track:
        if len(command.track) > 1 and not any(each.may_hold(name) for each in sections):
            raise RotortoolError(f'{file}: --track: no track is called "{name}"')


def _merged(reports: list[Report]) -> Report:
    """Each section's tracks, with their rows counted on from those of the section before."""
    first = reports[0]
    merged = Report(first.command, first.file, failures=None if first.failures is None else [])
    for report in reports:
        merged.include(report)
    return replace(merged, files=None, warnings=list(dict.fromkeys(merged.warnings)))
