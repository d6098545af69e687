"""Choose the few places in a take that the plot and the page show close up.

They are the largest events or, for a command that looks for no faults, the rows that it moved most.
A lane is a track's index in the `Overview`.

A track is the columns of one body. An event is one fault in consecutive rows of one track. A
track's `Recording` reads back its traces, which are named series with a value for each row.
"""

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
"""No kind of event gets more places while another kind that moved a pose has none."""

PEAK = "peak"
"""The kind of a place where a command moved a pose most, or found the largest error."""
_BLANK_PEAK = Event(
    track="",
    kind=PEAK,
    first_row=0,
    last_row=0,
    start=None,
    end=None,
    action="none",
    angle_deg=None,
    distance=None,
    error_bar=None,
    evidence="",
    samples=1,
    is_fault=True,
)


class Closeup(NamedTuple):
    """An event to show close up, and the lane of its track."""

    lane: int
    event: Event

    def rows(self, recording: Recording) -> tuple[float, float]:
        """Return the first and the last row to show, from 0: the event's, and some around them."""
        first, last = self.event.first_row - 1, self.event.last_row - 1
        context = max(CONTEXT * recording.spacing, (last - first) / 4)
        return first - context, last + context

    def curves(self, recording: Recording) -> Curves:
        """Return the track's traces in the rows to show."""
        return recording.between(*self.rows(recording), MOST_POINTS)


def largest(overview: Overview, recordings: Sequence[Recording], count: int) -> list[Closeup]:
    """Return up to `count` close-ups, the largest first. `recordings` has one for each lane.

    They are events or, where the lanes are shaded by how far poses moved, the peaks of that. None
    starts within the rows of another, and no kind crowds out the others that moved a pose.
    """
    lanes = {id(mark.event): mark.lane for mark in overview.marks if mark.event}
    events = by_size([mark.event for mark in overview.marks if mark.event and mark.event.is_fault])
    peaks = sorted(_peaks(overview, recordings, count), key=_size, reverse=True)
    candidates = peaks or [Closeup(lanes[id(event)], event) for event in events]
    candidates = [c for c in candidates if recordings and recordings[c.lane].size]
    chosen: dict[int, Closeup] = {}
    # The first pass takes a few of each kind that moved a pose, and the second fills what is left.
    for is_first_pass in (True, False):
        for rank, closeup in enumerate(candidates):
            alike = sum(other.event.kind == closeup.event.kind for other in chosen.values())
            is_wanted = not is_first_pass or (_size(closeup) > 0 and alike < _OF_A_KIND)
            if len(chosen) < count and is_wanted and not _is_shown(closeup, chosen, recordings):
                chosen[rank] = closeup
    return [chosen[rank] for rank in sorted(chosen)]


def _is_shown(new: Closeup, chosen: dict[int, Closeup], recordings: Sequence[Recording]) -> bool:
    """Whether an event starts within the rows that a chosen close-up shows already.

    `chosen` has the close-ups so far by their rank, and `recordings` has one for each lane.
    """
    windows = (old.rows(recordings[new.lane]) for old in chosen.values() if old.lane == new.lane)
    return any(first <= new.event.first_row - 1 <= last for first, last in windows)


def _size(closeup: Closeup) -> float:
    """Return the most that an event turned a pose, in degrees, or else shifted one, or 0."""
    return closeup.event.angle_deg or closeup.event.distance or 0


def _peaks(overview: Overview, recordings: Sequence[Recording], count: int) -> Iterator[Closeup]:
    """Yield up to `count` peaks from each of the `count` tracks that moved most.

    A peak is the row that moved most, apart from the rows around the peaks before it. It is found
    in the thinned curve, and then placed exactly among all the rows nearby.

    There are none unless the lanes are shaded by an angle or a distance.
    """
    measure = str(overview.measure)
    if measure not in MOVES:
        return
    lanes = [lane for lane, recording in enumerate(recordings) if measure in recording.names]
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
                float(near.as_dict()[move][peak]) if move in near.names else None for move in MOVES
            )
            row = int(near.rows[peak]) + 1
            event = _BLANK_PEAK._replace(track=name, first_row=row, last_row=row)
            yield Closeup(lane, event._replace(angle_deg=angle, distance=distance))
            sizes[abs(whole.rows - row) <= reach + 1] = 0
