"""The stretches that matter most: those that were blanked, moved far, or left in doubt."""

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


def stretches(page: SummaryPage) -> Iterator[Text]:
    """The gravest of each sort, with its evidence. A folder's files have theirs in the report."""
    result = page.result
    events = [event for event in result.events or () if event.kind in _KINDS]
    if result.files or result.failures or not events:
        return  # a gate that fails tells of the stretches that failed it
    is_crowded = len(result.tracks) > TRACKS_DETAILED
    alike = defaultdict[tuple[str, str, str, bool], list[Event]](list)
    for event in sorted(events, key=_gravity, reverse=True):
        alike[event.track * (not is_crowded), event.kind, event.action, event.is_fault].append(
            event
        )
    shown = list(alike.values())[: _LISTED // 2 if is_crowded else _LISTED]
    for event, *others in shown:
        name = [named(event.track) + ":"] * (len(result.tracks) > 1)
        style = {"none": "yellow", "blanked": "bold red"}.get(event.action, "green")
        style *= event.is_fault
        reason = event.evidence + f"; and {len(others):,} more like it" * bool(others)
        words = [Text(word, style) for word in f"{_told(event)}:".split()]
        yield from page.flow([*name, *words, *(Text(word, "dim") for word in reason.split())], 2)
    if len(shown) < len(events):
        count = "over " * (not result.has_all_events) + counted(len(result.events or ()), "event")
        yield from page.say(f"--events FILE lists {count}.", "dim")


def _gravity(event: Event) -> tuple[float, ...]:
    """Blanked rows come first, and then those that moved furthest, to the nearest ten degrees."""
    turn, has_moved = round(event.angle_deg or 0, -1), bool(event.angle_deg or event.distance)
    otherwise = event.is_fault, -_KINDS.index(event.kind), event.rows
    return event.action == "blanked", turn, has_moved, *otherwise


def _told(event: Event) -> str:
    """Such as "swap in rows 10-50 (0.1 s), unswapped by 90 deg"."""
    when = "" if event.start is None else f" ({figure(event.start)} s)"
    moves = [f"{figure(event.angle_deg)} deg"] * bool(event.angle_deg)
    moves += [f"{figure(event.distance)} units"] * bool(event.distance)
    done = f", {event.action}" * (event.action != "none")
    done += f" and moved by {' and '.join(moves)}" * bool(moves)
    kind = {"lost": "samples lost", "time": "time fault"}.get(event.kind, event.kind)
    kind = kind if event.is_fault else f"no {kind}"
    return f"{kind} {'between' if event.is_between_rows else 'in'} {rows_of(event)}{when}{done}"
