"""A report as a picture for one screen, which `--plot` writes with matplotlib.

At the top is the overview, with a lane (a horizontal strip) for each track or file. The curves of
the worst track follow, if there is room. At the bottom are the largest changes close up or, for a
comparison, both paths and the errors.

An event is one fault in consecutive rows of one track. A mark shows one in its lane. A group is
here the curves that share a vertical axis. A `Caption` has the title, and the command's own clause
about its work.
"""

import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from rotortool.errors import printable
from rotortool.report import closeups
from rotortool.report.channels import is_comparison
from rotortool.report.comparison_plot import draw_comparison
from rotortool.report.curve_plots import (
    PlottedTrack,
    draw_closeups,
    draw_drift,
    draw_group,
    groups_of,
)
from rotortool.report.failures import Caption, headline
from rotortool.report.overview import MARK_STYLES, Overview
from rotortool.report.recording import Recording
from rotortool.report.report import Report

_INCHES, _DPI = (14.4, 8.4), 110
_LANES, _NAMED_LANES = 150, 60
"""How many lanes there is room for, and for the names of how many."""
_FEW_LANES = 10
"""With no more lanes than this, there is room for the curves of the worst track."""
_CLOSEUPS = 6
_NAME_LENGTH, _LINE_LENGTH = 36, 170
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names from a file are text, whatever dollars they have
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.2,
    "legend.handletextpad": 0.4,
}


def draw(report: Report, caption: Caption, stream: BinaryIO, kind: str) -> None:
    """Write the picture as "png" or "svg". Of a chain, it shows the first step.

    `kind` is one of those two, and `stream` is the open file.
    """
    shown = report if report.files else (report.steps or [report])[0]
    # The warnings are of glyphs that the font lacks, and of numbers that overflow.
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=_INCHES, dpi=_DPI, layout="constrained")
        headline_lines = textwrap.wrap(
            printable(headline(report, caption)), _LINE_LENGTH, max_lines=2
        )
        title = "\n".join([_shortened(printable(caption.title), _LINE_LENGTH), *headline_lines])
        figure.suptitle(title, x=0.005, ha="left", fontsize=10.5)
        _compose(figure, Overview(shown, _LANES), caption)
        figure.savefig(stream, format=kind)


def _compose(figure: Figure, overview: Overview, caption: Caption) -> None:
    """Choose the parts of the picture, share out its height, and draw each."""
    tracks, lanes = overview.tracks, len(overview.names)
    recordings = [Recording(track.tally.timeline.recorder) for track in tracks]
    plotted = [PlottedTrack(*pair, overview.axis) for pair in zip(tracks, recordings, strict=True)]
    drawable = (track for track in plotted if track.recording.size)
    worst = max(drawable, key=lambda track: _badness(track, overview.measure), default=None)
    compares = worst is not None and is_comparison(worst.recording.names)
    largest = [] if compares else closeups.largest(overview, recordings, _CLOSEUPS)
    has_curves = worst is not None and not compares and (lanes <= _FEW_LANES or not largest)
    groups = groups_of(worst) if worst and has_curves else {}
    has_drift = has_curves and overview.measure == "drift_before"

    upper_heights = [min(0.35 + 0.16 * lanes, 4.0), *[1.4] * (len(groups) + int(has_drift))]
    heights = [sum(upper_heights) + 0.6]
    if compares or largest:
        heights.append(4.0 if compares else 2.5)
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    upper = parts[0].subplots(
        len(upper_heights), sharex=True, height_ratios=upper_heights, squeeze=False
    )
    lane_axes, *curve_axes = upper.flat

    _draw_overview(parts[0], lane_axes, overview)
    upper.flat[-1].set_xlabel(overview.axis.label)
    if worst:
        for axes, (title, channels) in zip(curve_axes, groups.items(), strict=False):
            draw_group(axes, worst, title, channels)
        if has_drift:
            draw_drift(curve_axes[-1], worst)
        if curve_axes and lanes > 1:
            name = _shortened(printable(worst.track.name))
            curve_axes[0].set_title(name, loc="left", weight="bold")
        if compares:
            draw_comparison(parts[1], worst, caption.relative)
    if largest:
        draw_closeups(parts[1], [(plotted[closeup.lane], closeup) for closeup in largest])
        _number_closeups(lane_axes, overview, largest)


def _number_closeups(axes: Axes, overview: Overview, shown: Sequence[closeups.Closeup]) -> None:
    """Write the number of each close-up into its lane, where its event starts.

    `axes` are those of the overview, and the close-ups that are `shown` count from 1.
    """
    style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "ha": "right"}
    style["path_effects"] = [withStroke(linewidth=2, foreground="white")]
    for number, (lane, event) in enumerate(shown, 1):
        place = overview.axis.of_rows(overview.tracks[lane], np.array([event.first_row - 1.0]))[0]
        axes.annotate(str(number), (place, lane), (-6, 0), weight="bold", fontsize=8, **style)


def _badness(plotted: PlottedTrack, measure: str | None) -> tuple[Any, ...]:
    """Return the key that ranks tracks: the measure that shades the lanes, and then faults."""
    summary = plotted.track.statistics.get(measure or "")
    return summary.largest if summary and summary.count else 0, plotted.track.badness


def _draw_overview(panel: SubFigure, axes: Axes, overview: Overview) -> None:
    """Draw the lanes with their shading, their marks and their names.

    `panel` is the part of the figure that has the `axes`, and gets any colour bar.
    """
    lanes = len(overview.names)
    low, high = overview.axis.extent
    stripes = ["#e9ecef", "#f6f7f8"]
    axes.barh(range(lanes), np.subtract(overview.lengths, low), 0.9, low, color=stripes, zorder=0)
    if overview.measure:
        extent = (low, high, lanes - 0.5, -0.5)
        style: dict[str, Any] = {"aspect": "auto", "interpolation": "nearest", "cmap": "Blues"}
        image = axes.imshow(overview.shades, extent=extent, vmin=0, **style)
        bar = panel.colorbar(image, cax=axes.inset_axes((1.01, 0, 0.01, 1)))
        bar.ax.tick_params(labelsize=7)
        axes.set_title(f"shaded by {overview.label_of(overview.measure)}", loc="left")
    if entries := _draw_marks(axes, overview):
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(handles=entries, ncols=min(len(entries), 10), **place)
    elif not overview.measure:
        axes.set_title("nothing to mark", loc="right")
    marked = {mark.lane for mark in overview.marks}
    named = _lanes_to_name(lanes, marked)
    names = [_shortened(overview.names[lane]) for lane in named]
    axes.set_yticks(named, names, fontsize=float(np.clip(300 / max(lanes, 1), 5, 9)))
    for lane, label in zip(named, axes.get_yticklabels(), strict=True):
        label.set_color("black" if lane in marked or not marked else "#888888")
    if lanes < overview.total:
        axes.set_ylabel(f"the worst {lanes} of {overview.total:,}")
    margin = (high - low) / 200
    axes.set(xlim=(low - margin, high + margin), ylim=(max(lanes, 1) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)


def _lanes_to_name(lanes: int, marked: set[int]) -> list[int]:
    """Return the lanes whose names there is room for. Those with marks are served first.

    `lanes` is how many there are, and `marked` has the indices of those with marks.
    """
    apart = math.ceil(lanes / _NAMED_LANES)
    named: list[int] = []
    for lane in (*sorted(marked), *range(lanes)):
        if all(abs(lane - other) >= apart for other in named):
            named.append(lane)
    return sorted(named)


def _draw_marks(axes: Axes, overview: Overview) -> Sequence[Line2D]:
    """Draw the marks, and return the entries for their legend.

    Each mark is a bar over its rows, and a shape that shows however short the bar is. The shape is
    filled if the fault was mended, and else hollow.
    """
    size = float(np.clip(360 / max(len(overview.names), 1), 5, 8))
    if len(overview.marks) > 300:
        size *= 0.6
    entries = []
    for kind, style in MARK_STYLES.items():
        for mended in (True, False):
            marks = [m for m in overview.marks if m.kind == kind and m.mended == mended]
            if not marks:
                continue
            lanes, starts, ends = np.array([(m.lane, m.start, m.end) for m in marks]).T
            axes.hlines(lanes, starts, ends, style.colour, linewidth=size * 0.6, alpha=0.55)
            label = f"{kind}, mended" if mended else kind
            if all(mark.event for mark in marks):  # a mark with no event may stand for many
                label += f" ({len(marks):,})"
            entries += axes.plot(
                (starts + ends) / 2,
                lanes,
                style.marker,
                color=style.colour,
                markerfacecolor=style.colour if mended else "white",
                markersize=size,
                markeredgewidth=1.2,
                label=label,
                gid=f"marks-{kind}-{'mended' if mended else 'found'}",
            )
    return entries


def _shortened(text: str, length: int = _NAME_LENGTH) -> str:
    """Return the text, with an ellipsis for its middle if it is longer than `length`."""
    return text if len(text) <= length else f"{text[: length // 2]}…{text[-length // 2 + 1 :]}"
