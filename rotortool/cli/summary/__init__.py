"""What a person is shown of a report. Each section is a file, and gives lines of a known width."""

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
from rotortool.cli.summary.track_columns import readings
from rotortool.commands.chain import Chain
from rotortool.report.report import Report


@dataclass
class TerminalSummary:
    """A line that is too long, such as a path or a command, is left whole for copying."""

    result: Report
    chain: Chain

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        room = options.max_width, options.ascii_only
        whole = SummaryPage(self.result, self.chain.first, *room)
        each = zip(self.result.steps or [self.result], self.chain.commands, strict=False)
        steps = [SummaryPage(report, command, *room) for report, command in each]
        sections = [headline(whole, steps), files(whole), readings(steps[0])]
        for page in steps:
            # Each step's verdict has its largest figure, and the report has the rest.
            shown = (stretches, counts, *[statistics] * (len(steps) == 1), alignments)
            own = [list(section(page)) for section in shown]
            if len(steps) > 1 and any(own):
                next(filter(None, own)).insert(0, Text(page.command.name, "bold underline"))
            sections += map(iter, own)
        sections += [strip(steps[0]), failures(steps[-1], advises=len(steps) == 1)]
        texts = [Text("\n").join(lines) for each in sections if (lines := list(each))]
        yield from Text("\n\n").join(texts).render(console, end="\n")
