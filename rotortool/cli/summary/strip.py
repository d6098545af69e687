"""The summary's strip chart: two lines for each track, which show where its faults lie.

Each character stands for an equal share of the rows. The first line has bars for the largest drift
or error there, and the second a sign for the kind of fault.

A track is the columns of one body. Drift is a rotor's distance from unit length. A `SummaryPage` is
a report with its command and the terminal's width.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from rich.text import Text

from rotortool.array_types import Floats
from rotortool.cli.summary.page import SummaryPage, named
from rotortool.report.report import TRACKS_DETAILED

_BARS, _ASCII_BARS = "▁▂▃▄▅▆▇█", "_.,:-=*#"
_MARKS = {
    "singular": ("S", "bold red"),
    "unfilled": ("x", "red"),
    "cuts": ("|", "bold"),
    "swapped": ("%", "bright_yellow"),
    "spikes": ("^", "magenta"),
    "frozen": ("=", "blue"),
    "filled": ("+", "green"),
    "missing": ("x", "red"),
    "lost": (":", "yellow"),
    "time_faults": ("t", "yellow"),
    "flips": ("~", "cyan"),
}
"""The sign and colour of each kind of row. Where a place has several, the first here shows."""
_SHORTEST_LABEL, _LONGEST_LABEL = 14, 30
"""A name that is longer stands on a line of its own."""
_WIDEST = 64


def strip(page: SummaryPage) -> Iterator[Text]:
    """Yield the strips of the worst tracks, and their legend."""
    tracks, rows = page.result.worst(TRACKS_DETAILED), page.result.rows
    if rows < 2:
        return
    names = [named(track.name) for track in tracks]
    margin = 1 + max([_SHORTEST_LABEL, *(n.cell_len for n in names if len(n) <= _LONGEST_LABEL)])
    width = max(min(page.width - margin - 1, _WIDEST, rows), 1)
    measure, seen = "", list[str]()
    for track, name in zip(tracks, names, strict=True):
        series = track.tally.timeline.binned(rows, width)
        heights = series.get("drift_before", series.get("error", np.full(width, np.nan)))
        kinds = _kinds(series, width)
        if not (any(kinds) or (heights > 0).any()):
            continue
        if (heights > 0).any():
            measure = "drift " if "drift_before" in series else "error "
        yield from _labelled(name, margin, _bars(heights, page.ascii_only))
        if any(kinds):
            yield Text.assemble(" " * margin, *(_MARKS.get(kind, " ") for kind in kinds))
        seen += filter(None, kinds)
    if measure or seen:
        yield from page.flow(_legend(page, " " * margin + measure, seen), margin, gap="  ")


def _kinds(series: Mapping[str, Floats], width: int) -> list[str]:
    """Return, for each of the `width` characters, the kind of row to mark there, if any.

    `series` has (width,) values by the name of a count, above 0 where it has a row. No mark is "".
    """
    present = [kind for kind in _MARKS if kind in series]
    return [next((k for k in present if series[k][place] > 0), "") for place in range(width)]


def _labelled(name: Text, margin: int, bars: str) -> list[Text]:
    """Return the bars after the track's name, or below a name that is too long for the margin."""
    if name.cell_len >= margin:
        return [name, Text(" " * margin + bars)]
    return [Text.assemble(name, " " * (margin - name.cell_len), bars)]


def _legend(page: SummaryPage, measure: str, kinds: list[str]) -> Iterator[Text]:
    """Yield the legend's items: what the bars `measure` over which rows, then each kind's sign."""
    of_files = " of all files" if page.result.files else ""
    yield Text(f"{measure}from row 1 to {page.result.rows:,}{of_files}", "dim")
    for kind in dict.fromkeys(kinds):
        yield Text.assemble(_MARKS[kind], (f" {kind.replace('_', ' ')}", "dim"))


def _bars(heights: Floats, ascii_only: bool) -> str:
    """Return a character for each height, scaled to the largest, and a space for NaN."""
    bars = _ASCII_BARS if ascii_only else _BARS
    known = ~np.isnan(heights)
    heights = np.minimum(np.where(known, heights, 0), np.finfo(float).max)
    levels = np.rint(heights / (heights.max() or 1) * (len(bars) - 1)).astype(int)
    return "".join(
        bars[level] if there else " " for level, there in zip(levels, known, strict=True)
    )
