"""The few places in a take that deserve a close look, and their rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.report.events import Event
from rotortool.report.overview import Overview
from rotortool.report.ranking import by_size
from rotortool.report.recording import Curves, Recording
from rotortool.report.timeline import MOVES

CONTEXT = 20
"""The least number of samples that are shown on either side of an event."""
MOST_POINTS = 4000
"""An event of more rows is thinned, as the whole take is."""
_OF_A_KIND = 2

PEAK = "peak"
"""The kind of a place where a command moved a pose most, or found the largest error."""
_NOWHERE = Event("", PEAK, 0, 0, None, None, "none", None, None, None, "", samples=1, is_fault=True)


class Closeup(NamedTuple):
    """An event, and the lane of its track."""

    lane: int
    event: Event

    def rows(self, recording: Recording) -> tuple[float, float]:
        """The first and the last row to show, from 0: its own, and some around them."""
        first, last = self.event.first_row - 1, self.event.last_row - 1
        context = max(CONTEXT * recording.spacing, (last - first) / 4)
        return first - context, last + context

    def curves(self, recording: Recording) -> Curves:
        """The traces in those rows."""
        return recording.between(*self.rows(recording), MOST_POINTS)


def largest(overview: Overview, recordings: Sequence[Recording], count: int) -> list[Closeup]:
    """The largest events, the largest first; or where the lanes are shaded, their peaks.

    None starts within the rows of another, and no kind crowds out the others that moved a pose.
    """
    lanes = {id(mark.event): mark.lane for mark in overview.marks if mark.event}
    events = by_size([mark.event for mark in overview.marks if mark.event and mark.event.is_fault])
    found = [Closeup(lanes[id(event)], event) for event in events]
    found = sorted(_peaks(overview, recordings, count), key=_size, reverse=True) or found
    found = [each for each in found if recordings and recordings[each.lane].size]
    chosen: dict[int, Closeup] = {}
    for is_varied in (True, False):
        for rank, each in enumerate(found):
            alike = sum(other.event.kind == each.event.kind for other in chosen.values())
            is_wanted = not is_varied or (_size(each) > 0 and alike < _OF_A_KIND)
            if len(chosen) < count and is_wanted and not _is_shown(each, chosen, recordings):
                chosen[rank] = each
    return [chosen[rank] for rank in sorted(chosen)]


def _is_shown(new: Closeup, chosen: dict[int, Closeup], recordings: Sequence[Recording]) -> bool:
    windows = (each.rows(recordings[new.lane]) for each in chosen.values() if each.lane == new.lane)
    return any(first <= new.event.first_row - 1 <= last for first, last in windows)


def _size(closeup: Closeup) -> float:
    return closeup.event.angle_deg or closeup.event.distance or 0


def _peaks(overview: Overview, recordings: Sequence[Recording], count: int) -> Iterator[Closeup]:
    """In the tracks that moved most, the largest moves that are not in each other's context."""
    measure = str(overview.measure)
    lanes = [i for i, each in enumerate(recordings) if measure in MOVES and measure in each.names]
    lanes.sort(key=lambda lane: -overview.tracks[lane].statistics[measure].largest)
    for lane in lanes[:count]:
        recording, name = recordings[lane], overview.tracks[lane].name
        whole = recording.whole(MOST_POINTS)
        sizes = np.nan_to_num(whole.as_dict()[measure])
        reach = max(CONTEXT * recording.spacing, 2 * np.ptp(whole.rows) / MOST_POINTS)
        for _ in range(count):
            if not sizes.any():
                break
            row = whole.rows[sizes.argmax()]
            near = recording.between(row - reach, row + reach, recording.size)
            peak = int(np.nanargmax(near.as_dict()[measure]))
            angle, distance = (
                float(near.as_dict()[each][peak]) if each in near.names else None for each in MOVES
            )
            row = int(near.rows[peak]) + 1
            event = _NOWHERE._replace(track=name, first_row=row, last_row=row)
            yield Closeup(lane, event._replace(angle_deg=angle, distance=distance))
            sizes[abs(whole.rows - row) <= reach + 1] = 0
