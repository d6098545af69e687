"""The curves of a track as a picture shows them: each role, beside what it was or should be."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rotortool.report.recording import Legend
from rotortool.report.timeline import BEFORE, CLOCKS, MOVES, PAIRED

OURS, THEIRS = "ours:", "theirs:"
"""Before a role: the traces of a take and of its reference."""
POSITION = ("x", "y", "z")


class Channel(NamedTuple):
    """One role of a track."""

    role: str
    label: str
    group: str
    """What it has in common with the roles that can share its axis, with their unit."""
    new: str
    """The name of its trace."""
    old: str | None
    """That of the trace before the command, or of the reference's."""


def is_comparison(traces: Sequence[str]) -> bool:
    """Whether the traces are those of a take and its reference."""
    return any(name.startswith(OURS) for name in traces)


def channels_of(traces: Sequence[str], legend: Legend) -> Iterator[Channel]:
    """The channels among the names of some traces. A name may state its unit: "wx [deg/s]"."""
    for name in traces:
        if name in (*CLOCKS, PAIRED, *MOVES) or name.startswith((BEFORE, THEIRS)):
            continue
        role, _, unit = name.removeprefix(OURS).removesuffix("]").partition(" [")
        old = THEIRS + role if name.startswith(OURS) else BEFORE + name
        known = old in traces and (legend.comparable or name.startswith(OURS))
        label, group = role, legend.rotation
        if role in POSITION:
            unit = (unit or legend.length_unit or "").removeprefix("length")
            label, group = (f"{word} ({unit})" if unit else word for word in (role, "position"))
        elif name.startswith(OURS):
            label, group = f"{role} (deg)", "rotation vector (deg)"
        elif role in legend.labels:
            label = legend.labels[role]
        elif unit:
            label, group = f"{role} ({unit})", unit
        yield Channel(role, label, group, name, old if known else None)


def grouped(channels: Sequence[Channel]) -> dict[str, list[Channel]]:
    """The channels of each group."""
    return {c.group: [each for each in channels if each.group == c.group] for c in channels}
