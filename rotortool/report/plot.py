"""A report as a picture for one screen: all bodies against time, and then the largest changes."""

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
from rotortool.report.comparison import draw_comparison
from rotortool.report.curve_plots import (
    PlottedTrack,
    draw_closeups,
    draw_drift,
    draw_group,
    groups_of,
)
from rotortool.report.failures import Caption, headline
from rotortool.report.overview import LOOKS, Overview
from rotortool.report.recording import Recording
from rotortool.report.report import Report

_INCHES, _DPI = (14.4, 8.4), 110
_LANES, _NAMED_LANES = 150, 60
"""How many lanes there is room for, and for the names of how many."""
_FEW_LANES = 10
"""So few leave room for the curves of the worst track."""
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
    """Write the picture as "png" or "svg". Of a chain, it shows the first step."""
    shown = report if report.files else (report.steps or [report])[0]
    # The warnings are of glyphs that the font lacks, and of numbers that overflow.
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=_INCHES, dpi=_DPI, layout="constrained")
        said = textwrap.wrap(printable(headline(report, caption)), _LINE_LENGTH, max_lines=2)
        title = "\n".join([_shortened(printable(caption.title), _LINE_LENGTH), *said])
        figure.suptitle(title, x=0.005, ha="left", fontsize=10.5)
        _compose(figure, Overview(shown, _LANES), caption)
        figure.savefig(stream, format=kind)


def _compose(figure: Figure, overview: Overview, caption: Caption) -> None:
    tracks, lanes = overview.tracks, len(overview.names)
    recordings = [Recording(track.tally.timeline.recorder) for track in tracks]
    shown = [PlottedTrack(*each, overview.axis) for each in zip(tracks, recordings, strict=True)]
    drawable = (each for each in shown if each.recording.size)
    worst = max(drawable, key=lambda each: _badness(each, overview.measure), default=None)
    compares = worst is not None and is_comparison(worst.recording.names)
    near = [] if compares else closeups.largest(overview, recordings, _CLOSEUPS)
    has_room = worst and not compares and (lanes <= _FEW_LANES or not near)
    groups = groups_of(worst) if worst and has_room else {}
    drifts = bool(worst and has_room) and overview.measure == "drift_before"
    heights = [min(0.35 + 0.16 * lanes, 4.0), *[1.4] * (len(groups) + drifts)]
    below = [4.0] if compares else [2.5] * bool(near)
    parts = figure.subfigures(
        1 + len(below), height_ratios=[sum(heights) + 0.6, *below], squeeze=False
    )
    top, *others = (
        parts[0, 0].subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False).flat
    )
    _draw_overview(parts[0, 0], top, overview)
    [top, *others][-1].set_xlabel(overview.axis.label)
    if worst:
        for axes, (title, channels) in zip(others, groups.items(), strict=False):
            draw_group(axes, worst, title, channels)
        if drifts:
            draw_drift(others[-1], worst)
        if others and lanes > 1:
            others[0].set_title(_shortened(printable(worst.track.name)), loc="left", weight="bold")
        if compares:
            draw_comparison(parts[1, 0], worst, caption.relative)
    if near:
        draw_closeups(parts[1, 0], [(shown[each.lane], each) for each in near])
        for number, (lane, event) in enumerate(near, 1):
            place = overview.axis.of_rows(tracks[lane], np.array([event.first_row - 1.0]))[0]
            style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "ha": "right"}
            style["path_effects"] = [withStroke(linewidth=2, foreground="white")]
            top.annotate(str(number), (place, lane), (-6, 0), weight="bold", fontsize=8, **style)


def _badness(shown: PlottedTrack, measure: str | None) -> tuple[Any, ...]:
    summary = shown.track.statistics.get(measure or "")
    return summary.largest if summary and summary.count else 0, shown.track.badness


def _draw_overview(panel: SubFigure, axes: Axes, overview: Overview) -> None:
    lanes, (low, high) = len(overview.names), overview.axis.extent
    stripes = ["#e9ecef", "#f6f7f8"]
    axes.barh(range(lanes), np.subtract(overview.lengths, low), 0.9, low, color=stripes, zorder=0)
    if overview.measure:
        extent = (low, high, lanes - 0.5, -0.5)
        style: dict[str, Any] = {"aspect": "auto", "interpolation": "nearest", "cmap": "Blues"}
        image = axes.imshow(overview.shades, extent=extent, vmin=0, **style)
        bar = panel.colorbar(image, cax=axes.inset_axes((1.01, 0, 0.01, 1)))
        bar.ax.tick_params(labelsize=7)
        axes.set_title(f"shaded by {overview.unit_of(overview.measure)}", loc="left")
    if entries := _draw_marks(axes, overview):
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(handles=entries, ncols=min(len(entries), 10), **place)
    elif not overview.measure:
        axes.set_title("nothing to mark", loc="right")
    troubled = {mark.lane for mark in overview.marks}
    named = _named(lanes, troubled)
    names = [_shortened(overview.names[lane]) for lane in named]
    axes.set_yticks(named, names, fontsize=float(np.clip(300 / max(lanes, 1), 5, 9)))
    for lane, label in zip(named, axes.get_yticklabels(), strict=True):
        label.set_color("black" if lane in troubled or not troubled else "#888888")
    if lanes < overview.total:
        axes.set_ylabel(f"the worst {lanes} of {overview.total:,}")
    margin = (high - low) / 200
    axes.set(xlim=(low - margin, high + margin), ylim=(max(lanes, 1) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)


def _named(lanes: int, troubled: set[int]) -> list[int]:
    """The lanes whose names there is room for: those with marks first."""
    apart, named = -(-lanes // _NAMED_LANES), list[int]()
    for lane in (*sorted(troubled), *range(lanes)):
        named += [lane] * all(abs(lane - other) >= apart for other in named)
    return sorted(named)


def _draw_marks(axes: Axes, overview: Overview) -> Sequence[Line2D]:
    """A bar for each stretch, and a shape that no stretch is too short for. Hollow: not mended."""
    entries, size = [], float(np.clip(360 / max(len(overview.names), 1), 5, 8))
    size *= 0.6 if len(overview.marks) > 300 else 1
    for kind, look in LOOKS.items():
        for mended in (True, False):
            marks = [m for m in overview.marks if m.kind == kind and m.mended == mended]
            if not marks:
                continue
            lanes, starts, ends = np.array([(m.lane, m.start, m.end) for m in marks]).T
            axes.hlines(lanes, starts, ends, look.colour, linewidth=size * 0.6, alpha=0.55)
            counted = all(mark.event for mark in marks)
            entries += axes.plot(
                (starts + ends) / 2,
                lanes,
                look.marker,
                color=look.colour,
                markerfacecolor=look.colour if mended else "white",
                markersize=size,
                markeredgewidth=1.2,
                label=kind + ", mended" * mended + f" ({len(marks):,})" * counted,
                gid=f"marks-{kind}-{'mended' if mended else 'found'}",
            )
    return entries


def _shortened(text: str, length: int = _NAME_LENGTH) -> str:
    return text if len(text) <= length else f"{text[: length // 2]}…{text[-length // 2 + 1 :]}"
