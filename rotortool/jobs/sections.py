"""Work on a text with several tables: on each in turn, while the rest passes through.

Each table is a section, such as the vertices or the edges of a g2o graph. `steps.py` has the loop
over them.

A take is the rows of one recording. A step is one command applied to it. The step's plan says how
its output relates to its input, and is None if it writes nothing.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from rotortool.commands.command import Command
from rotortool.errors import RotortoolError
from rotortool.files.base import Reader
from rotortool.files.containers.reader import StreamReader
from rotortool.jobs import streams
from rotortool.report.report import Report
from rotortool.takes.take import Step, Take

if TYPE_CHECKING:
    from rotortool.files.text.section_reader import SectionReader


def narrowed(command: Command, reader: Reader) -> Command:
    """Return the command with only those `--track` names that the section being read may hold.

    The command is unchanged if the input has no sections, or if the section may hold none of them.
    """
    if not reader.section:
        return command
    return command.but(track=list(filter(reader.section.may_hold, command.track)) or command.track)


def covers_all(take: Take) -> bool:
    """Whether a take is a section of a text, and its result can be put back among the others.

    If it is a section and cannot, the command works on that one alone, with a warning.
    """
    section, step = take.reader.section, take.step
    if not (section and step):
        return False
    if (plan := step.plan) is None:
        return step.table.options.judges
    fits = take.output.format.text and plan.same_columns and plan.same_rows and not plan.separator
    fits = fits and not take.span
    if fits and plan.adds_columns and section.names:
        raise RotortoolError(f"{take.reader.name}: its {section.title} have no place for --mark")
    if not fits and section.remark:
        step.table.warn(section.remark)
    return fits


def later_titles(command: Command, reader: Reader) -> list[str]:
    """Return the titles of the sections that a command is to work on after the reader's own."""
    text = cast("SectionReader", reader).text
    for name in command.track:
        if len(command.track) > 1 and not any(part.may_hold(name) for part in text.sections):
            raise RotortoolError(f'{reader.name}: --track: no track is called "{name}"')
    return [section.title for section in text.wanted(command.for_reader())[1:]]


def among_the_others(take: Take) -> Take:
    """Return the take of a section, set to be written with all the text before and after it."""
    reader = cast("SectionReader", take.reader)
    reader.warnings.clear()  # they say that the other sections were not read
    around = (
        reader.text.chunks(0, reader.section.start),
        reader.text.chunks(reader.section.stop, None),
    )
    return replace(take, step=take.step and take.step._replace(surroundings=around))


def reader_of(reader: Reader, command: Command, title: str | None) -> Reader:
    """Return a reader of the section with this title, in the same text as `reader`."""
    from rotortool.files.text.section_reader import SectionReader

    assert isinstance(reader, SectionReader)
    section = next(part for part in reader.text.sections if part.title == title)
    return SectionReader(reader.text, section, command.for_reader())


def merged(steps: list[Step]) -> Report:
    """Return one report of a command's steps on all sections, whose rows are numbered on."""
    reports = [step.builder.report for step in steps]
    first = reports[0]
    if len(reports) == 1:
        return first
    if isinstance(steps[0].table.reader, StreamReader):
        return streams.merged(steps)
    whole = Report(first.command, first.file, failures=None if first.failures is None else [])
    for report in reports:
        whole.include(report)
    return replace(whole, files=None, warnings=list(dict.fromkeys(whole.warnings)))
