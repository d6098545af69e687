"""Write the files of `--report`, `--events` and `--plot`, and see that none replaces data.

A chain is the commands that `then` joins, and an event is one fault in consecutive rows of a track.
"""

import contextlib
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rotortool.cli.flags import ReportOptions
from rotortool.commands.chain import Chain
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError, import_extra
from rotortool.files import formats
from rotortool.files.opening import STANDARD, open_source, open_target, same_file
from rotortool.report.events import as_csv
from rotortool.report.failures import Caption
from rotortool.report.report import Report

_PICTURES = (".png", ".svg")
_PAGES = (".html", ".htm")
_OUR_OPENINGS = (
    b'{"report_version"',
    b"\x89PNG",
    b"<?xml",
    b"<svg",
    b"<!DOCTYPEhtml><!--rotortoolreport-->",
    b"<!--rotortoolreport-->",
    b"track,kind,first_row,",
)
"""How reports, plots and lists of events start, without their white space."""
_PEEK = 1 << 16


class SideOutput(NamedTuple):
    """A file that is written beside the data."""

    flag: str
    path: str

    @property
    def extension(self) -> str:
        return formats.extension(self.path)

    @property
    def has_curves(self) -> bool:
        """Whether it draws the tracks' values, as a plot and an HTML report do."""
        return self.flag == "--plot" or (self.flag == "--report" and self.extension in _PAGES)


class SideOutputs:
    """All the side outputs that a command line asks for.

    The constructor refuses any that would replace data. It also tells the chain's commands what to
    record for them: `drawn` and `lists_events`.
    """

    def __init__(self, chain: Chain, options: ReportOptions) -> None:
        named: list[tuple[str, str | None]] = [("--report", path) for path in options.report]
        named += [("--events", options.events), ("--plot", options.plot)]
        self._chain = chain
        self._all = [SideOutput(flag, path) for flag, path in named if path]
        for output in self._all:
            self._check(output)
        if any(output.has_curves for output in self._all):
            chain.first.drawn = "plot"
        else:
            chain.first.drawn = None if options.quiet else "strip"
        for command in chain.commands:
            command.lists_events |= bool(options.events)

    @property
    def use_standard_output(self) -> bool:
        """Whether one of the side outputs goes to standard output."""
        return any(output.path == STANDARD for output in self._all)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Callable[[Report], None]]:
        """Open all the files before any data changes, and yield the function that writes them."""
        with contextlib.ExitStack() as stack:
            streams = [stack.enter_context(open_target(output.path)) for output in self._all]

            def write(report: Report) -> None:
                for output, stream in zip(self._all, streams, strict=True):
                    self._write(output, stream, report)

            yield write

    def _write(self, output: SideOutput, stream: BinaryIO, report: Report) -> None:
        """Write the report to an open file, in the form that the output's flag and name ask for."""
        if output.flag == "--events":
            stream.write(as_csv(report.all_events()).encode(errors="backslashreplace"))
        elif output.flag == "--plot":
            from rotortool.report.plot import draw

            draw(report, self._caption(report), stream, output.extension[1:])
        elif output.extension in _PAGES:
            from rotortool.report.page import as_page

            stream.write(as_page(report, self._caption(report)))
        elif output.extension == ".md":
            from rotortool.report.markdown import as_markdown

            stream.write(as_markdown(report, self._caption(report)))
        elif output.extension == ".xml":
            from rotortool.report.junit import as_junit

            stream.write(as_junit(report))
        else:
            stream.write(f"{json.dumps(report.as_dict(), indent=1, allow_nan=False)}\n".encode())

    def _caption(self, report: Report) -> Caption:
        """Return the title and the sentence that head a plot or a document."""
        chain = self._chain
        steps = zip(chain.commands, report.steps or [report], strict=False)
        outcome = "; then ".join(command.outcome(step) for command, step in steps)
        title = f"rotortool {chain.name} {chain.first.subject()}"
        return Caption(title, outcome, getattr(chain.first, "relative", None))

    def _check(self, output: SideOutput) -> None:
        """Refuse an output that clashes with another file, is misnamed, or lacks its library."""
        (flag, path), command = output, self._chain.first
        others = [other.path for other in self._all if other is not output]
        if path == STANDARD == command.target:
            file = "report file" if flag == "--report" else "file"
            raise RotortoolError(
                f"{flag} - needs standard output, which has the data: name OUT, or a {file}"
            )
        if flag == "--plot" and not path.lower().endswith(_PICTURES):
            raise RotortoolError(f"--plot: {path} ends in neither .png nor .svg")
        if output.has_curves:
            library = "matplotlib" if flag == "--plot" else "plotly"
            import_extra(library, "plot", flag if flag == "--plot" else f"{flag} {path}")
        if path == STANDARD:
            if STANDARD in others:
                raise RotortoolError(f"{flag} - needs standard output, which only one can have")
            return
        needed = [*command.sources(), *self._chain.other_inputs(), command.target, *others]
        if any(other and same_file(path, other) for other in needed) or _is_output(command, path):
            raise RotortoolError(f"{flag} would overwrite {path}, which the command needs")
        if _holds_data(path):
            raise RotortoolError(
                f"{flag} would overwrite {path}, which holds data: "
                f"give {flag} a name of its own, or remove that file"
            )


def _is_output(command: Command, path: str) -> bool:
    """Whether a command on a folder may write one of its data files to this path."""
    if not command.target or not formats.format_by_name(path):
        return False
    place, folder = Path(path).resolve(), Path(command.target).resolve()
    if not place.is_relative_to(folder):
        return False
    in_source = Path(command.sources()[0], place.relative_to(folder))
    namesakes = in_source.parent.iterdir() if in_source.parent.is_dir() else ()
    stem = in_source.name.partition(".")[0]
    return any(f.name.partition(".")[0] == stem and _holds_data(str(f)) for f in namesakes)


def _holds_data(path: str) -> bool:
    """Whether a file is a table, or anything else but a report, a plot or a note."""
    if not os.path.isfile(path) or not os.path.getsize(path) or path.startswith("/dev/"):
        return False
    try:
        with open_source(path) as (source, _):
            start = source.stream.read(_PEEK)
    except RotortoolError:
        return True
    if b"".join(start[:100].split()).startswith(_OUR_OPENINGS) or b'"report_version"' in start:
        return False
    named_as_data = formats.format_by_name(path) and formats.extension(path) != ".txt"
    return bool(named_as_data) or b"\0" in start or formats.has_row_of_numbers(start)
