"""The curves of the plot: a whole track, and events close up, each before and after.

`plot.py` lays out the axes and calls these. A trace is a named series with a value for each row, a
channel is one column of a track with its old and new trace, and a place is a position on the
horizontal axis.

A track is the columns of one body. A group is here the channels that share a vertical axis. An
event is one fault in consecutive rows of one track.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from rotortool.array_types import Floats, Mask
from rotortool.errors import printable
from rotortool.report.channels import Channel, channels_of, grouped
from rotortool.report.closeups import Closeup
from rotortool.report.events import Event
from rotortool.report.overview import CEILING, MARK_STYLES
from rotortool.report.recording import Curves, Recording
from rotortool.report.report import TrackReport
from rotortool.report.sentences import figure
from rotortool.report.time_axis import TimeAxis
from rotortool.report.timeline import RESOLUTION

OLD, NEW = "#d1495b", "#1d3557"
"""The colours of a curve before and after the command."""

_FLOOR = 1e-17
"""Where a logarithmic axis shows an exact zero."""
_DRIFTS = {"drift_before": ("drift before", OLD), "drift_after": ("drift after", NEW)}
_LEGEND_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
_DOTTED_POINTS = 120
"""A close-up with no more samples than this has a dot for each."""


class PlottedTrack(NamedTuple):
    """A track's report, with its recorded traces and the axis to draw them on."""

    track: TrackReport
    recording: Recording
    axis: TimeAxis

    def lines(self, curves: Curves) -> tuple[Floats, dict[str, Floats]]:
        """Return the (n,) places of some of the track's rows, and each trace's values there."""
        traces = {name: np.clip(v, -CEILING, CEILING) for name, v in curves.as_dict().items()}
        return self.axis.of_curves(self.track, curves), traces


def groups_of(plotted: PlottedTrack) -> dict[str, list[Channel]]:
    """Return the channels that share a vertical axis, by its title."""
    return grouped([*channels_of(plotted.recording.names, plotted.track.legend)])


def draw_group(axes: Axes, plotted: PlottedTrack, title: str, channels: Sequence[Channel]) -> None:
    """Draw some channels along the whole take, over what they were before in grey.

    `title` labels the vertical axis.
    """
    places, traces = plotted.lines(plotted.recording.whole(2 * RESOLUTION))
    old: dict[str, Any] = {"color": "#999999", "linewidth": 0.7, "label": "before"}
    before = [axes.plot(places, traces[c.old], **old)[0] for c in channels if c.old]
    after = [axes.plot(places, traces[c.new], linewidth=1.2, label=c.label)[0] for c in channels]
    axes.legend(handles=after + before[:1], ncols=1 + len(after) // 6, **_LEGEND_BESIDE)
    axes.set_ylabel(title)


def draw_drift(axes: Axes, plotted: PlottedTrack) -> None:
    """Draw how far the rotors are from unit length, before and after, on a logarithmic scale.

    The decades are drawn as plain numbers, since matplotlib labels a logarithmic axis with
    mathematical text, which the plot has turned off.
    """
    timeline = plotted.track.tally.timeline.condensed(1)
    places = plotted.axis.of_rows(plotted.track, timeline.starts.astype(float))
    for name in (name for name in _DRIFTS if name in timeline.series):
        decades = np.log10(np.clip(timeline.series[name], _FLOOR, CEILING))
        label, colour = _DRIFTS[name]
        axes.plot(places, decades, ".", markersize=2.5, color=colour, label=label)
    zero, (low, high) = np.log10(_FLOOR), axes.get_ylim()
    ticks = np.arange(np.ceil(low), high, (high - low) // 4 + 1)
    axes.set_yticks(ticks, ["0" if tick == zero else f"1e{tick:.0f}" for tick in ticks])
    axes.legend(markerscale=3, **_LEGEND_BESIDE)


def draw_closeups(panel: SubFigure, closeups: Sequence[tuple[PlottedTrack, Closeup]]) -> None:
    """Draw a column for each event, with the channel of each group in which it shows best."""
    height = max(len(groups_of(plotted)) for plotted, _ in closeups)
    grid = panel.subplots(height, len(closeups), sharex="col", squeeze=False)
    for number, (column, (plotted, closeup)) in enumerate(zip(grid.T, closeups, strict=True), 1):
        event, curves = closeup.event, closeup.curves(plotted.recording)
        places, traces = plotted.lines(curves)
        ends = np.array([event.first_row, event.last_row]) - 1.0
        inside = (ends[0] <= curves.rows) & (curves.rows <= ends[1])
        groups = groups_of(plotted).values() if len(places) else ()
        for axes, channels in zip(column, groups, strict=False):
            channel = max(channels, key=lambda candidate: _change(traces, candidate, inside))
            _draw_channel(axes, places, traces, channel)
            colour = MARK_STYLES[event.kind].colour if event.kind in MARK_STYLES else "#999999"
            start, end = np.interp(ends, curves.rows, places)
            axes.axvspan(start, end, color=colour, alpha=0.2, linewidth=4, zorder=0)
        for axes in column[len(groups) :]:
            axes.axis("off")
        name = printable(event.track)
        name = name if len(name) <= 22 else f"…{name[-21:]}"
        column[0].set_title(f"{number}  {name}\n{_description(event, plotted)}", loc="left")
        column[-1].set_xlabel(plotted.axis.label)
        column[-1].xaxis.set_major_locator(MaxNLocator(3))
    handles, labels = grid[0, 0].get_legend_handles_labels()
    if len(handles) > 1:
        panel.legend(handles, labels, loc="outside lower right", ncols=2)


def _draw_channel(axes: Axes, places: Floats, traces: dict[str, Floats], channel: Channel) -> None:
    """Draw one channel of a close-up, before and after.

    `traces` has (n,) values by name, which are drawn at the (n,) `places`.
    """
    marker = "." if len(places) <= _DOTTED_POINTS else ""
    dots: dict[str, Any] = {"marker": marker, "markersize": 3.5}
    if channel.old:
        axes.plot(places, traces[channel.old], color=OLD, linewidth=1, label="before", **dots)
    axes.plot(places, traces[channel.new], color=NEW, linewidth=1.2, label="after", **dots)
    axes.set_ylabel(channel.label, fontsize=8, labelpad=2)
    axes.tick_params(labelsize=7.5)
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _change(traces: dict[str, Floats], channel: Channel, inside: Mask) -> tuple[float, float]:
    """Return a key that ranks channels by how well they show an event in the rows `inside`.

    It is the most that the channel was moved there, and then its largest step there, or else its
    range. NaN is passed over.
    """
    new, old = traces[channel.new], traces[channel.old or channel.new]
    steps = abs(np.diff(old))[inside[1:] | inside[:-1]]
    spread = np.fmax.reduce(new, initial=-np.inf) - np.fmin.reduce(new, initial=np.inf)
    moved, stepped = (np.fmax.reduce(x, initial=0) for x in (abs(new - old)[inside], steps))
    return float(moved), float(stepped or spread)


def _description(event: Event, plotted: PlottedTrack) -> str:
    """Return two lines about an event, such as "spike, filled" and "12.5°, 0.03 m"."""
    what = event.kind if event.action == "none" else f"{event.kind}, {event.action}"
    sizes = [f"{event.angle_deg:.3g}°"] if event.angle_deg else []
    if event.distance:
        sizes.append(f"{event.distance:.2g} {plotted.track.legend.length_unit or 'in length'}")
    # Among interleaved bodies, the rows that an event spans are not all its own.
    counts_rows = plotted.recording.spacing == 1 and not event.is_between_rows and event.rows > 1
    if not sizes and counts_rows:
        sizes = [f"{figure(event.rows)} rows"]
    return f"{what}\n{', '.join(sizes)}"
