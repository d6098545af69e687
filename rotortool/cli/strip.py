"""Two lines of characters for each track, which show where in the take its troubles lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from rotortool.errors import printable
from rotortool.stats.report import TrackReport
from rotortool.stats.summary import Floats

_BARS, _ASCII_BARS = "▁▂▃▄▅▆▇█", "_.,:-=*#"
_MARKS = {
    "singular": ("S", "bold red"),
    "unfilled": ("x", "red"),
    "swapped": ("%", "bright_yellow"),
    "spikes": ("^", "magenta"),
    "frozen": ("=", "blue"),
    "filled": ("+", "green"),
    "missing": ("x", "red"),
    "time_faults": ("t", "yellow"),
    "flips": ("~", "cyan"),
}
"""The sign and colour of each kind of row. Where a place has several, the first here shows."""
_LABEL, _WIDEST = 14, 64


@dataclass
class Strip:
    """The largest drift in each stretch of rows, and below it what else is there."""

    tracks: Sequence[TrackReport]
    rows: int

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = max(min(options.max_width - _LABEL - 2, _WIDEST, self.rows), 1)
        legend: dict[str, Text] = {}
        measure = "drift"
        for track in self.tracks:
            series = track.tally.timeline.binned(self.rows, width)
            measure = "drift" if "drift_before" in series else "error"
            heights = series.get("drift_before", series.get("error", np.full(width, np.nan)))
            label = Text(f"{printable(track.name)[:_LABEL]:{_LABEL}} ", "cyan")
            yield Text.assemble(label, _bars(heights, _ASCII_BARS if options.ascii_only else _BARS))
            marks = Text(" " * (_LABEL + 1))
            for place in range(width):
                name = next((n for n in _MARKS if n in series and series[n][place] > 0), None)
                marks.append(*(_MARKS[name] if name else (" ", "")))
                if name:
                    meaning = f" {name.replace('_', ' ')}"
                    legend[name] = Text.assemble(_MARKS[name], (meaning, "dim"))
            if marks.plain.strip():
                yield marks
        caption = Text(f"{'':{_LABEL}} {measure} from row 1 to {self.rows:,}", "dim")
        yield Text("  ").join([caption, *legend.values()])


def _bars(heights: Floats, bars: str) -> str:
    known = ~np.isnan(heights)
    heights = np.minimum(np.where(known, heights, 0), np.finfo(float).max)
    levels = np.rint(heights / (heights.max() or 1) * (len(bars) - 1)).astype(int)
    return "".join(
        bars[level] if there else " " for level, there in zip(levels, known, strict=True)
    )
