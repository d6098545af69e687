"""A report as a picture: the motion before and after, what was wrong where, and the drift."""

import warnings
from typing import Any, BinaryIO

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from rotortool.array_types import Floats
from rotortool.errors import counted, printable
from rotortool.report.comparison import draw_comparison, is_comparison
from rotortool.report.report import TRACKS_DETAILED, Report, TrackReport
from rotortool.report.timeline import BEFORE, CLOCKS, HIGH, LOW, RESOLUTION, Timeline

Series = dict[str, Floats]

_SPARSE = 3
"""Where the rows fill less of their time than one part in this, they are drawn by number."""
_FLOOR, _CEILING = 1e-17, 1e100
"""Where a logarithmic axis shows an exact zero, and an overflow."""
_MEASURES = {
    "drift_before": ("drift before", "#d1495b"),
    "drift_after": ("drift after", "#00798c"),
    "error": ("error", "#edae49"),
}
_MARKS = {
    "singular": ("singular", "#d00000"),
    "swapped": ("swapped", "#f4b400"),
    "spikes": ("spikes", "#b5179e"),
    "frozen": ("frozen", "#4895ef"),
    "unfilled": ("gap", "#999999"),
    "missing": ("gap", "#999999"),
    "filled": ("filled", "#2e933c"),
    "time_faults": ("time faults", "#7f5539"),
    "flips": ("flips", "#00b4a6"),
}
_BEFORE: dict[str, Any] = {"color": "#777777", "linewidth": 0.6, "alpha": 0.7, "label": "before"}
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
_BAND: dict[str, Any] = {"alpha": 0.3, "linewidth": 1.2, "zorder": 0}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names from a file are text, whatever dollars they have
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 0.8,
    "legend.handlelength": 1.2,
}


def draw(report: Report, stream: BinaryIO, kind: str) -> None:
    """Write the picture as "png" or "svg"."""
    tracks = report.worst(TRACKS_DETAILED)
    title = f"rotortool {report.command} {report.file or ''}: {counted(report.rows, 'row')}"
    if len(report.tracks) > len(tracks):
        title += f", the worst {len(tracks)} of {len(report.tracks):,} tracks"
    panels = max(len(tracks), 1)
    # The warnings are of glyphs that the font lacks.
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(11, 0.4 + 5.6 * panels), dpi=110, layout="constrained")
        figure.suptitle(printable(title))
        places = figure.subfigures(panels, squeeze=False).flat
        for track, panel in zip(tracks, places, strict=False):
            (draw_comparison if is_comparison(track) else _draw_track)(panel, track, report.rows)
        figure.savefig(stream, format=kind)


def _draw_track(panel: SubFigure, track: TrackReport, count: int) -> None:
    timeline = track.tally.timeline.condensed(max(count / RESOLUTION, 1))
    series = timeline.series
    places, label = _places(timeline)
    roles = [name.removeprefix(HIGH) for name in series if name.startswith(HIGH)]
    roles = [role for role in roles if not role.startswith(BEFORE) and role not in CLOCKS]
    position = [role for role in roles if role in ("x", "y", "z")]
    rotation = [role for role in roles if role not in position]
    curves = [pair for pair in ((track.layout, rotation), ("position", position)) if pair[1]]

    heights = [2] * len(curves) + [1]
    grid = panel.add_gridspec(len(heights), 2, width_ratios=(6, 1), height_ratios=heights)
    drift = top = panel.add_subplot(grid[-1, 0], xlabel=label)
    _draw_drift(drift, panel.add_subplot(grid[-1, 1], sharey=drift), track, places, series)
    for index, (title, group) in reversed(list(enumerate(curves))):
        top = panel.add_subplot(grid[index, 0], sharex=drift, ylabel=title)
        top.tick_params(labelbottom=False)
        entries = _draw_motion(top, group, places, series)
        spans = _draw_spans(top, track, places, series)
        key = panel.add_subplot(grid[index, 1])
        key.axis("off")
        key.legend(handles=entries, loc="center left", ncols=1 + len(entries) // 11)
        if index == 0 and spans:
            top.legend(handles=spans, ncols=len(spans), **_ABOVE)
    top.set_title(printable(track.name)[:40], loc="left", fontweight="bold")


def _places(timeline: Timeline) -> tuple[Floats, str]:
    """Where each stretch starts: in time, unless the clock is unknown, goes back or leaps far."""
    for name in (name for name in CLOCKS if LOW + name in timeline.series):
        times = -timeline.series[LOW + name]
        steps = np.diff(times)
        rises = len(steps) and (steps >= 0).all()
        if rises and 0 < steps.sum() < _SPARSE * len(steps) * np.median(steps):
            return times - times[0], name
    return timeline.starts.astype(np.float64) + 1, "row"


def _draw_motion(axes: Axes, roles: list[str], places: Floats, series: Series) -> list[Artist]:
    """Each role, over what it was before if that is known. Gives the entries of the legend."""

    def line(name: str, **style: Any) -> Artist:
        ranges = np.stack([-series[LOW + name], series[HIGH + name]], axis=1)
        return axes.plot(places.repeat(2), np.clip(ranges.ravel(), -_CEILING, _CEILING), **style)[0]

    before = [line(BEFORE + role, **_BEFORE) for role in roles if HIGH + BEFORE + role in series]
    return [line(role, linewidth=1.2, label=role) for role in roles] + before[:1]


def _draw_spans(axes: Axes, track: TrackReport, places: Floats, series: Series) -> list[Artist]:
    """The rows of each kind. Where a stretch has several, the first in `_MARKS` shows."""
    ends = np.append(places[1:], 2 * places[-1:] - places[-2:][:1])
    taken, spans = np.zeros(len(places), bool), list[Artist]()
    for name, (label, colour) in _MARKS.items():
        # In a repair, each missing row is either filled or unfilled.
        if name not in series or (name == "missing" and "unfilled" in track.counts):
            continue
        marked = (series[name] > 0) & ~taken
        taken |= marked
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
        starts, stops = places[edges[::2]], ends[edges[1::2] - 1]
        if len(starts):
            ranges = list(zip(starts, stops - starts, strict=True))
            style: dict[str, Any] = {
                "color": colour,
                "label": label,
                "transform": axes.get_xaxis_transform(),
            }
            spans.append(axes.broken_barh(ranges, (0, 1), **style, **_BAND))
    return spans


def _draw_drift(
    along: Axes, histogram: Axes, track: TrackReport, places: Floats, series: Series
) -> None:
    """Decades are drawn as numbers, since a logarithmic axis labels itself with mathematics."""
    names = [name for name in _MEASURES if name in series and name in track.statistics]
    for name in [name for name in names if name != "error"] or names:
        (label, colour), summary = _MEASURES[name], track.statistics[name]
        along.plot(places, _decades(series[name]), ".", markersize=2.5, color=colour, label=label)
        if summary.count:
            centres, weights = summary.histogram()
            values = _decades(centres)
            edges = np.arange(np.floor(values.min()) - 0.125, values.max() + 0.25, 0.25)
            counts = np.histogram(values, edges, weights=weights)[0]
            histogram.stairs(counts, edges, orientation="horizontal", fill=True, color=colour)
    zero, (low, high) = np.log10(_FLOOR), along.get_ylim()
    ticks = np.arange(np.ceil(low), high, (high - low) // 3 + 1)
    along.set_yticks(ticks, ["0" if tick == zero else f"1e{tick:.0f}" for tick in ticks])
    along.legend(ncols=2, markerscale=3, **_ABOVE)
    histogram.tick_params(labelleft=False)
    histogram.set_xlabel("rows")


def _decades(values: Floats) -> Floats:
    return np.log10(np.clip(values, _FLOOR, _CEILING))
