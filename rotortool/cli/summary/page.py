"""Lay out the summary's sentences and tables to fit the terminal, without breaking a name."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rich.text import Text

from rotortool.commands.command import Command
from rotortool.errors import printable
from rotortool.report.report import Report

_LABELS = {
    "drift_before": "drift before",
    "drift_after": "drift after",
    "angle_deg": "angle (deg)",
}
_GUTTER = 2
_NARROWEST = 14
"""Characters that a table keeps for its names, however many figures it has."""


class Row(NamedTuple):
    """A row of a table: a name, its figures and a note. With no figures it is a heading."""

    name: Text
    cells: Sequence[Text] = ()
    note: str = ""


@dataclass
class SummaryPage:
    """A report with its command, and the width in characters in which the summary must show it."""

    result: Report
    command: Command
    width: int
    ascii_only: bool

    def label(self, key: str) -> str:
        """What the command calls one of the report's figures."""
        return self.command.labels.get(key) or _LABELS.get(key, key)

    def limit(self, statistic: str) -> str:
        """Return the flag that bounds a statistic's rms, with its value, as in "--tol-angle 2"."""
        name = f"tol_{statistic.removesuffix('_deg')}"
        return f"{self.command.flags[name].spelling} {getattr(self.command, name):g}"

    def flow(self, items: Iterable[Text], indent: int = 0, gap: str = " ") -> Iterator[Text]:
        """Join items by `gap` into lines that fit. All lines but the first are indented."""
        line = None
        for item in items:
            if line is None:
                line = Text.assemble(item)
            elif line.cell_len + len(gap) + item.cell_len <= self.width:
                line.append(gap).append(item)
            else:
                yield line
                line = Text.assemble(" " * indent, item)
        if line is not None:
            yield line

    def say(self, sentence: str, style: str = "") -> Iterator[Text]:
        """Wrap a sentence into lines that fit."""
        return self.flow(Text(word, style) for word in sentence.split(" "))

    def table(self, titles: Row, rows: Sequence[Row]) -> Iterator[Text]:
        """Yield the lines of a table.

        Figures that do not fit go into a second table below, and a long name on a line of its own.
        """
        full = [row for row in (titles, *rows) if row.cells]
        columns = zip(*(row.cells for row in full), strict=True)
        widths = [max(cell.cell_len for cell in column) + _GUTTER for column in columns]
        names = [row.name.cell_len for row in full]
        for number, band in enumerate(_bands(widths, self.width - min(max(names), _NARROWEST))):
            figures = sum(widths[band])
            left = max((size for size in names if size + figures <= self.width), default=0)
            if number:
                yield Text()
            yield from self._lines(titles, left, widths, band)
            yield Text(("-" if self.ascii_only else "─") * (left + figures), "dim")
            for row in rows:
                yield from self._lines(row, left, widths, band)

    def _lines(self, row: Row, left: int, widths: Sequence[int], band: slice) -> Iterator[Text]:
        """Yield one row with the columns of `band`, in which `left` characters are for its name.

        `widths` has the characters that each column of the table takes, its gutter included.
        """
        fits = row.cells and row.name.cell_len <= left
        if not fits:
            yield row.name
        if row.cells:
            line = Text.assemble(row.name if fits else "")
            line.pad_right(left - line.cell_len)
            for cell, width in zip(row.cells[band], widths[band], strict=True):
                line.append(" " * (width - cell.cell_len)).append(cell)
            yield from self.flow([line, Text(row.note, "dim")] if row.note else [line], indent=4)


def named(name: str) -> Text:
    """Return the name of a track or a file, coloured and safe to print."""
    return Text(printable(name), "cyan")


def _bands(widths: Sequence[int], room: int) -> Iterator[slice]:
    """Yield the runs of columns that fit side by side into `room` characters.

    `widths` has the characters that each column takes. One that is too wide gets a run to itself.
    """
    start = 0
    for end in range(1, len(widths)):
        if sum(widths[start : end + 1]) > room:
            yield slice(start, end)
            start = end
    yield slice(start, None)
