"""What a person is shown of a report. Each section is a file, and gives lines of a known width."""

from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from rotortool.cli.summary.alignments import alignments
from rotortool.cli.summary.counts import counts
from rotortool.cli.summary.failures import failures
from rotortool.cli.summary.files import files
from rotortool.cli.summary.headline import headline
from rotortool.cli.summary.page import Page
from rotortool.cli.summary.readings import readings
from rotortool.cli.summary.statistics import statistics
from rotortool.cli.summary.strip import strip
from rotortool.commands.command import Command
from rotortool.stats.report import Report

_SECTIONS = (headline, files, readings, counts, statistics, alignments, strip, failures)


@dataclass
class Summary:
    """A line that is too long, such as a path or a command, is left whole for copying."""

    result: Report
    command: Command

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        page = Page(self.result, self.command, options.max_width, options.ascii_only)
        sections = [Text("\n").join(lines) for each in _SECTIONS if (lines := list(each(page)))]
        yield from Text("\n\n").join(sections).render(console, end="\n")
