"""Rank events by how much they matter, for the documents and the pictures."""

from collections.abc import Sequence

from rotortool.report.events import Event

_BY_HARM = ("flip", "time", "lost", "cut", "gap", "freeze", "spike", "swap")
"""The kinds, from the one that does the least harm to a motion."""


def by_size(events: Sequence[Event]) -> list[Event]:
    """Return the events, the largest change first.

    An angle and a distance have no common unit, so each counts as a share of the largest one.
    Events that moved nothing follow, by their kind and then their length.
    """
    angle = max((event.angle_deg or 0 for event in events), default=0) or 1
    distance = max((event.distance or 0 for event in events), default=0) or 1

    def size(event: Event) -> tuple[float, int, int]:
        change = max((event.angle_deg or 0) / angle, (event.distance or 0) / distance)
        harm = _BY_HARM.index(event.kind) if event.is_fault else -1
        if harm <= 0:  # a flip changes no pose, and what is no fault should not stand out
            change = 0.0
        # Swaps all turn by about 180°, and their last digits should not rank them.
        return float(f"{change:.2g}"), harm, event.last_row - event.first_row

    return sorted(events, key=size, reverse=True)
