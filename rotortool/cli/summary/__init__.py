"""The summary that the terminal shows of a report.

Each section is a file with a function that takes a `SummaryPage` and yields lines that fit it. A
chain is the commands that `then` joins, and each of them is a step with a report of its own.
"""

from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from rotortool.cli.summary.alignments import alignments
from rotortool.cli.summary.counts import counts
from rotortool.cli.summary.failures import failures
from rotortool.cli.summary.files import files
from rotortool.cli.summary.headline import headline
from rotortool.cli.summary.page import SummaryPage
from rotortool.cli.summary.statistics import statistics
from rotortool.cli.summary.stretches import stretches
from rotortool.cli.summary.strip import strip
from rotortool.cli.summary.track_columns import track_columns
from rotortool.commands.chain import Chain
from rotortool.report.report import Report


@dataclass
class TerminalSummary:
    """The summary of a chain's report, for rich to print.

    A line that is too long, such as a path or a command, is left whole for copying.
    """

    result: Report
    chain: Chain

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        """Yield the sections that have any lines, a blank line apart, in the console's width."""
        room = options.max_width, options.ascii_only
        whole = SummaryPage(self.result, self.chain.first, *room)
        reports = zip(self.result.steps or [self.result], self.chain.commands, strict=False)
        steps = [SummaryPage(report, command, *room) for report, command in reports]
        is_chain = len(steps) > 1
        sections = [headline(whole, steps), files(whole), track_columns(steps[0])]
        for page in steps:
            sections += map(iter, _sections_of_step(page, is_chain=is_chain))
        sections += [strip(steps[0]), failures(steps[-1], advises=not is_chain)]
        texts = [Text("\n").join(lines) for lines in map(list, sections) if lines]
        yield from Text("\n\n").join(texts).render(console, end="\n")


def _sections_of_step(page: SummaryPage, *, is_chain: bool) -> list[list[Text]]:
    """Return the lines of each section that one step has. In a chain, its name heads them."""
    if not is_chain:
        return [list(section(page)) for section in (stretches, counts, statistics, alignments)]
    # No statistics: each step's verdict has its largest figure, and the report has the rest.
    sections = [list(section(page)) for section in (stretches, counts, alignments)]
    if any(sections):
        next(filter(None, sections)).insert(0, Text(page.command.name, "bold underline"))
    return sections
