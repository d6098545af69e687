"""Choose and label the curves of a track, for the plot and the page.

A role is what one column of a track holds, such as "qw" or "x". A trace is a named series with a
value for each row. A channel pairs a role's trace with the one to draw beside it: the same role
before the command, or in the reference of `diff`. A group is here the channels that share a
vertical axis. A track's `Legend` has the labels and units of its roles.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rotortool.report.recording import Legend
from rotortool.report.timeline import BEFORE, CLOCKS, MOVES, PAIRED

OURS, THEIRS = "ours:", "theirs:"
"""The prefixes of the traces of a take and of its reference, as in "ours:x"."""
POSITION = ("x", "y", "z")


class Channel(NamedTuple):
    """One role of a track, with the names of the traces that show it."""

    role: str
    label: str
    group: str
    """The title of the axis that it can share with other roles, such as "position (m)"."""
    new: str
    """The name of its trace after the command, or in the take that is compared."""
    old: str | None
    """The name of its trace before the command, or in the reference; None if there is none."""


def is_comparison(traces: Sequence[str]) -> bool:
    """Whether the traces are those of a take and its reference."""
    return any(name.startswith(OURS) for name in traces)


def channels_of(traces: Sequence[str], legend: Legend) -> Iterator[Channel]:
    """Yield the channels among the names of some traces. A name may end in a unit: "wx [deg/s]"."""
    for name in traces:
        if name in (*CLOCKS, PAIRED, *MOVES) or name.startswith((BEFORE, THEIRS)):
            continue
        role, _, unit = name.removeprefix(OURS).removesuffix("]").partition(" [")
        old = THEIRS + role if name.startswith(OURS) else BEFORE + name
        has_old = old in traces and (legend.comparable or name.startswith(OURS))
        label, group = role, legend.rotation
        if role in POSITION:
            unit = (unit or legend.length_unit or "").removeprefix("length")
            in_unit = f" ({unit})" if unit else ""
            label, group = role + in_unit, "position" + in_unit
        elif name.startswith(OURS):
            label, group = f"{role} (deg)", "rotation vector (deg)"
        elif role in legend.labels:
            label = legend.labels[role]
        elif unit:
            label, group = f"{role} ({unit})", unit
        yield Channel(role, label, group, name, old if has_old else None)


def grouped(channels: Sequence[Channel]) -> dict[str, list[Channel]]:
    """Return the channels by the title of their group."""
    groups: dict[str, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channel.group, []).append(channel)
    return groups
