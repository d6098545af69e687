"""The lower part of the plot for `diff` and `align --ref`: both paths, and the error over time.

`plot.py` calls this for the worst track. A trace is a named series with a value for each row.
`series` has (n,) traces by name: "ours:x" and "theirs:x" for the positions of the take and its
reference, "ours:rx" for a rotation vector in degrees, and the errors. `places` are the (n,)
positions of their rows on the axis of time.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from rotortool.array_types import Floats
from rotortool.errors import printable
from rotortool.report.channels import OURS, THEIRS
from rotortool.report.curve_plots import PlottedTrack
from rotortool.report.failures import over_pairs
from rotortool.report.overview import CEILING
from rotortool.report.timeline import RESOLUTION

_SIDES = {THEIRS: ("reference", "#555555", "--"), OURS: ("take", "#00798c", "-")}
"""By the prefix of a side's traces: its label, its colour and its line style."""
_ERRORS = {"distance": ("distance", "#d1495b"), "angle_deg": ("angle (deg)", "#edae49")}
"""By the name of an error's trace: its label and its colour."""


def draw_comparison(panel: SubFigure, plotted: PlottedTrack, relative: int | None) -> None:
    """Draw a track's path beside its reference's, and the errors between them, on a panel.

    `plotted` has the track's statistics and units, its traces (of which a thinned copy is drawn),
    and the axis of time. A pair is a row of the take with the reference's row for the same moment.
    The errors are of each pair's poses or, with `relative`, of the motions over so many pairs.
    """
    places, series = plotted.lines(plotted.recording.whole(4 * RESOLUTION))
    track, unit = plotted.track, plotted.track.legend.length_unit
    in_unit = f" ({unit})" if unit else ""
    errors = [name for name in _ERRORS if name in series]
    grid = panel.add_gridspec(len(errors), 2)
    paths = panel.add_subplot(grid[:, 0])
    paths.set_title(printable(track.name)[:80], loc="left", fontweight="bold")
    if f"{OURS}x" in series:
        _draw_positions(paths, series, in_unit)
    else:
        _draw_rotations(paths, places, series)
        paths.set_xlabel(plotted.axis.label)
    paths.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    for index, name in enumerate(errors):
        xlabel = plotted.axis.label if name == errors[-1] else ""
        axes = panel.add_subplot(grid[index, 1], xlabel=xlabel)
        label, colour = _ERRORS[name]
        if relative:
            label = f"relative {label}"
        if name == "distance":
            label += in_unit
        _draw_error(axes, places, series[name], track.statistics[name].rms, label, colour)
        if index == 0:
            axes.set_title(over_pairs(relative), loc="left")


def _draw_positions(axes: Axes, series: dict[str, Floats], unit: str) -> None:
    """Draw both paths, in the plane of the two axes along which the reference moves most.

    `unit` is appended to the axes' labels, as in " (m)", and may be empty.
    """
    known = np.isfinite([series[THEIRS + name] for name in "xyz"]).all(axis=0)
    extents = {n: np.ptp(series[THEIRS + n][known]) if known.any() else 0 for n in "zyx"}
    flattest = min(extents, key=extents.__getitem__)
    across, up = sorted(extents.keys() - {flattest})
    for side, (label, colour, style) in _SIDES.items():
        path = series[side + across], series[side + up]
        axes.plot(*path, style, color=colour, linewidth=1, label=label)
        axes.plot(path[0][:1], path[1][:1], "o", color=colour, markersize=4)
    axes.set(xlabel=across + unit, ylabel=up + unit)
    axes.set_aspect("equal", adjustable="datalim")


def _draw_rotations(axes: Axes, places: Floats, series: dict[str, Floats]) -> None:
    """Draw both rotation vectors over time, for a track that has no positions."""
    for side, (label, colour, style) in _SIDES.items():
        vectors = np.column_stack([series[f"{side}r{name}"] for name in "xyz"])
        axes.plot(places, vectors, style, color=colour, linewidth=1)[0].set_label(label)
    axes.set_ylabel("rotation vector (deg)")


def _draw_error(
    axes: Axes, places: Floats, values: Floats, rms: float, label: str, colour: str
) -> None:
    """Draw one error over time, with a dotted line at its root mean square."""
    axes.plot(places, values, color=colour, linewidth=1)
    axes.axhline(min(rms, CEILING), color="#555555", linewidth=0.8, linestyle=":")
    axes.set_title(f"rmse {rms:.4g}", loc="right", fontsize=8)
    axes.set(ylabel=label, ylim=(0, None))
