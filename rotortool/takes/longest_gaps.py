"""The longest gap of each track, from the events of a take. `gate` holds it against a limit.

An event is a run of rows that a rule reports. One of the kind "gap" has rows with no pose, and one
of the kind "lost" stands for samples that have no row. A body is one track (the columns of a pose)
in the rows with one label of `--group-by`, and events name it as their track.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.report.events import Event
from rotortool.takes.rule_context import ticks_in_a_second
from rotortool.takes.table import Table


class Gap(NamedTuple):
    """Consecutive samples of one track that have no pose, or no row at all."""

    samples: int
    row: int
    """The file's row at which it begins, from 1."""
    step: float | None
    """The seconds from one of the track's samples to the next, if they are known."""


def longest_gaps(table: Table, events: Iterable[Event]) -> dict[str, Gap]:
    """Return the longest gap by the name of each track that has one.

    The events must come in the order of their rows.
    """
    steps = _steps(table)
    usual = float(np.median([*steps.values()])) if steps else None
    longest: dict[str, Gap] = {}
    latest: dict[str, tuple[Event, Gap]] = {}  # each track's event that ends last, and its gap
    for event in events:
        if not (event.is_fault and event.kind in ("gap", "lost")):
            continue
        gap = Gap(event.samples, event.first_row, steps.get(event.track, usual))
        before, so_far = latest.get(event.track, (event, gap))
        # Rows that were lost beside or among missing ones lengthen their gap.
        if event.kind != before.kind and event.first_row <= before.last_row:
            gap = so_far._replace(samples=so_far.samples + gap.samples)
        latest[event.track] = max(event, before, key=lambda each: each.last_row), gap
        longest[event.track] = max(longest.get(event.track, gap), gap, key=lambda g: g.samples)
    return longest


def _steps(table: Table) -> dict[str, float]:
    """Return the seconds between samples, for each body that has two in the file's first rows.

    The keys are the bodies' names. It is empty if the clock's unit is not known.
    """
    if not (second := ticks_in_a_second(table)):
        return {}
    if table.clock.slot is None:  # with only a rate, each body counts its own rows
        return {track.name: 1 / second for track in table.tracks}
    head = table.reader.head
    times, (labels, codes) = table.clock.read(head), table.groups(head)
    steps: dict[str, float] = {}
    for code, label in enumerate(labels):
        group_times = times[:: table.stride] if codes is None else times[codes == code]
        if step := _typical_step(group_times) / second:
            steps |= {table.body_name(track, label): step for track in table.tracks}
    return steps


def _typical_step(times: Floats) -> float:
    """Return the mean of the steps that lose no sample, or 0 if there are none.

    Unlike a median, the mean stays true where the times were rounded.
    """
    steps = np.diff(times[np.isfinite(times)])
    if not (steps > 0).any():
        return 0.0
    return float(steps[(steps >= 0) & (steps <= 1.5 * np.median(steps[steps > 0]))].mean())
