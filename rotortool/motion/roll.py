"""The roll call of a stream: which bodies each batch holds, and which have ended."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies, by_body, grown
from rotortool.motion.poses import Poses
from rotortool.motion.rows import Rows

_ENTRY = np.dtype([("rows", np.intp), ("last_row", np.intp)])  # no rows: not present


class Arrival(NamedTuple):
    """Consecutive rows of a stream, sorted out by group."""

    first_row: int  # in the stream
    times: Floats
    blocks: list[Poses]
    ended: Indices  # the groups that end before these rows
    groups: Indices  # those that have rows here,
    fresh: Mask  # whether these are their first,
    order: Indices  # and the rows, group after group,
    bodies: Bodies  # divided so

    def only(self, kept: Mask) -> "Arrival":
        """The same, with the rest of `order` passed over."""
        if kept.all():
            return self
        places = np.flatnonzero(kept)
        return self._replace(order=self.order[places], bodies=self.bodies.among(places))


class Roll:
    """Follows the groups of a stream. One that is absent for over `horizon` rows has ended."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._entries = np.zeros(0, _ENTRY)
        self.rows = 0

    @property
    def present(self) -> int:
        """How many groups have begun and not ended."""
        return int(np.count_nonzero(self._entries["rows"]))

    def call(self, rows: Rows) -> Iterator[Arrival]:
        """A batch, in parts so short that no group can end within one and come back."""
        for start in range(0, rows.size, self._horizon):
            yield self._arrival(rows.part(slice(start, min(start + self._horizon, rows.size))))

    def _arrival(self, rows: Rows) -> Arrival:
        order, groups, bodies = _sorted_out(rows)
        entries = self._entries = grown(self._entries, groups.max(initial=0) + 1)
        next_rows = np.full(len(entries), self.rows + rows.size)
        next_rows[groups] = self.rows + order[bodies.starts]
        absent = next_rows - entries["last_row"] > self._horizon
        ended = np.flatnonzero(absent & (entries["rows"] > 0))
        entries["rows"][ended] = 0

        earlier, times = entries["rows"][groups], rows.times
        if times is None:
            times = np.zeros(rows.size)
            times[order] = bodies.counting(earlier)
        arrival = Arrival(self.rows, times, rows.blocks, ended, groups, earlier == 0, order, bodies)
        entries["rows"][groups] += bodies.sizes
        entries["last_row"][groups] = self.rows + order[bodies.stops - 1]
        self.rows += rows.size
        return arrival


def _sorted_out(rows: Rows) -> tuple[Indices, Indices, Bodies]:
    if rows.groups is None:
        return by_body(np.zeros(rows.size, np.uint8))
    picked = np.flatnonzero(rows.groups >= 0)
    order, groups, bodies = by_body(rows.groups[picked])
    return picked[order], groups, bodies
