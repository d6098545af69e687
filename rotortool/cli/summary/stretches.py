"""The summary's list of the events that matter most: blanked, moved far, or left in doubt.

An event is a stretch of consecutive rows of one track in which a rule found something. A
`SummaryPage` is a report with its command and the terminal's width. Events are of one sort if they
share their kind, their action, whether they are faults and, unless there are many tracks, their
track.
"""

from collections import defaultdict
from collections.abc import Iterator

from rich.text import Text

from rotortool.cli.summary.page import SummaryPage, named
from rotortool.errors import counted
from rotortool.report.events import Event
from rotortool.report.report import TRACKS_DETAILED
from rotortool.report.sentences import figure, rows_of

_LISTED = 6
_KINDS = ("swap", "freeze", "cut", "spike", "lost", "gap", "time")
"""From the gravest to the most ordinary. A flip changes no pose, and is only counted."""
_STYLES = {"none": "yellow", "blanked": "bold red"}
"""The colour of a fault, by what was done to it. One that was mended is green."""


def stretches(page: SummaryPage) -> Iterator[Text]:
    """Yield the gravest event of each sort, with its evidence; nothing for a folder."""
    result = page.result
    events = [event for event in result.events or () if event.kind in _KINDS]
    if result.files or result.failures or not events:
        return  # a gate that fails tells of the stretches that failed it
    is_crowded = len(result.tracks) > TRACKS_DETAILED
    alike = defaultdict[tuple[str, str, str, bool], list[Event]](list)
    for event in sorted(events, key=_gravity, reverse=True):
        track = "" if is_crowded else event.track
        alike[track, event.kind, event.action, event.is_fault].append(event)
    shown = list(alike.values())[: _LISTED // 2 if is_crowded else _LISTED]
    for event, *others in shown:
        name = [named(event.track) + ":"] if len(result.tracks) > 1 else []
        style = _STYLES.get(event.action, "green") if event.is_fault else ""
        reason = event.evidence
        if others:
            reason += f"; and {len(others):,} more like it"
        words = [Text(word, style) for word in f"{_description(event)}:".split()]
        yield from page.flow([*name, *words, *(Text(word, "dim") for word in reason.split())], 2)
    if len(shown) < len(events):
        count = counted(len(result.events or ()), "event")
        if not result.has_all_events:
            count = f"over {count}"
        yield from page.say(f"--events FILE lists {count}.", "dim")


def _gravity(event: Event) -> tuple[float, ...]:
    """Return a sort key: blanking is gravest, then the largest turn, to the nearest ten degrees."""
    turn, has_moved = round(event.angle_deg or 0, -1), bool(event.angle_deg or event.distance)
    otherwise = event.is_fault, -_KINDS.index(event.kind), event.rows
    return event.action == "blanked", turn, has_moved, *otherwise


def _description(event: Event) -> str:
    """Describe an event, as in "swap in rows 10-50 (0.1 s), unswapped and moved by 90 deg"."""
    when = "" if event.start is None else f" ({figure(event.start)} s)"
    sizes = ((event.angle_deg, "deg"), (event.distance, "units"))
    moves = [f"{figure(size)} {unit}" for size, unit in sizes if size]
    done = "" if event.action == "none" else f", {event.action}"
    if moves:
        done += f" and moved by {' and '.join(moves)}"
    kind = {"lost": "samples lost", "time": "time fault"}.get(event.kind, event.kind)
    kind = kind if event.is_fault else f"no {kind}"
    return f"{kind} {'between' if event.is_between_rows else 'in'} {rows_of(event)}{when}{done}"
