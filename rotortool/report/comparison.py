"""A track against its reference as a picture: both paths, and the error along the take."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from rotortool.array_types import Floats
from rotortool.errors import printable
from rotortool.report.report import TrackReport
from rotortool.report.timeline import CLOCKS, HIGH, LOW, PAIRED, RESOLUTION, Timeline

_SIDES = {"theirs": ("reference", "#555555", "--"), "ours": ("take", "#00798c", "-")}
_ERRORS = {"distance": ("distance", "#d1495b"), "angle_deg": ("angle (deg)", "#edae49")}
_CEILING = 1e100
"""Where an axis shows an overflow."""


def is_comparison(track: TrackReport) -> bool:
    """Whether the track has the traces of two paths."""
    return any(name.startswith(f"{HIGH}ours:") for name in track.tally.timeline.series)


def draw_comparison(panel: SubFigure, track: TrackReport, count: int) -> None:
    """Draw a track of a take of so many rows."""
    timeline = track.tally.timeline.condensed(max(count / RESOLUTION, 1))
    series = _paired_series(timeline)
    along, unit = _places(series)
    errors = [name for name in _ERRORS if name in series]
    grid = panel.add_gridspec(len(errors), 2)
    paths = panel.add_subplot(grid[:, 0])
    paths.set_title(printable(track.name)[:80], loc="left", fontweight="bold")
    if "ours:x" in series:
        _draw_positions(paths, series)
    else:
        _draw_rotations(paths, along, series)
        paths.set_xlabel(unit)
    paths.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    for index, name in enumerate(errors):
        axes = panel.add_subplot(grid[index, 1], xlabel=unit * (name == errors[-1]))
        _draw_error(axes, along, series[name], track.statistics[name].rms, *_ERRORS[name])


def _paired_series(timeline: Timeline) -> dict[str, Floats]:
    """The stretches that have a pair: the largest of each error, and the middle of each trace."""
    series = {"row": timeline.starts.astype(np.float64) + 1, **timeline.series}
    for name in [name.removeprefix(HIGH) for name in series if name.startswith(HIGH)]:
        series[name] = series.pop(HIGH + name) / 2 - series.pop(LOW + name) / 2
    paired = np.isfinite(series["angle_deg"])
    return {name: np.clip(values[paired], -_CEILING, _CEILING) for name, values in series.items()}


def _places(series: dict[str, Floats]) -> tuple[Floats, str]:
    """Where each stretch is: in time, unless the clock is unknown or goes back."""
    for name in (name for name in (PAIRED, *CLOCKS) if name in series):
        if len(times := series[name]) > 1 and (np.diff(times) >= 0).all():
            return times - times[0], name
    return series["row"], "row"


def _draw_positions(axes: Axes, series: dict[str, Floats]) -> None:
    """In the plane of the two axes along which the reference moves most."""
    extents = {n: np.ptp(each) if len(each := series[f"theirs:{n}"]) else 0 for n in "zyx"}
    across, up = sorted(extents.keys() - {min(extents, key=extents.__getitem__)})
    for side, (label, colour, style) in _SIDES.items():
        path = series[f"{side}:{across}"], series[f"{side}:{up}"]
        axes.plot(*path, style, color=colour, linewidth=1, label=label)
        axes.plot(path[0][:1], path[1][:1], "o", color=colour, markersize=4)
    axes.set(xlabel=across, ylabel=up)
    axes.set_aspect("equal", adjustable="datalim")


def _draw_rotations(axes: Axes, along: Floats, series: dict[str, Floats]) -> None:
    for side, (label, colour, style) in _SIDES.items():
        vectors = np.column_stack([series[f"{side}:r{name}"] for name in "xyz"])
        axes.plot(along, vectors, style, color=colour, linewidth=1)[0].set_label(label)
    axes.set_ylabel("rotation vector (deg)")


def _draw_error(
    axes: Axes, along: Floats, values: Floats, rms: float, label: str, colour: str
) -> None:
    axes.plot(along, values, color=colour, linewidth=1)
    axes.axhline(min(rms, _CEILING), color="#555555", linewidth=0.8, linestyle=":")
    axes.set_title(f"rmse {rms:.4g}", loc="right", fontsize=8)
    axes.set(ylabel=label, ylim=(0, None))
