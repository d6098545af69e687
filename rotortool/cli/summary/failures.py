"""The last lines of the summary: where a gate failed, what would mend that, and PASS or FAIL.

A gate is a command that gives a verdict: `check`, or `diff` with a tolerance. A failure's `name` is
the key of the count or statistic that failed, such as "spikes". A track is the columns of one body.
Its tally has its counts, and as examples the first rows of each. An event is one fault in
consecutive rows of one track. A breach is a limit of `--fail-on` that a track exceeds. A
`SummaryPage` is a report with its command and the terminal's width.
"""

from collections.abc import Iterator
from itertools import islice

from rich.text import Text

from rotortool.cli.summary.page import SummaryPage, named
from rotortool.errors import counted, printable
from rotortool.report.events import Event
from rotortool.report.report import Report, TrackReport
from rotortool.report.sentences import FAULTS, gravest_first, rows_of
from rotortool.report.tally import EXAMPLES

_TRACKS_EXPLAINED, _LINES_EXPLAINED, _COMMANDS_LISTED = 3, 20, 20
_EVENTS = {
    "missing": "gap",
    "spikes": "spike",
    "frozen": "freeze",
    "swapped": "swap",
    "time_faults": "time",
    "cuts": "cut",
    "lost": "lost",
}
"""The kind of event that tells of the rows of each count."""


def failures(page: SummaryPage, *, advises: bool) -> Iterator[Text]:
    """Yield the lines of a gate's verdict; none for other commands. A chain never `advises`."""
    result = page.result
    if result.failures is None:
        return
    failed = [file for file in result.files or [result] if not file.passed]
    explained = (items for file in failed for items in _explanations(page, file))
    for items in islice(explained, _LINES_EXPLAINED):
        yield from page.flow(items, indent=2)
    if advises:
        yield from _advice(page)
    elif failed:
        yield Text("What fails the gate is not written.")
    of_files = f": {len(failed):,} of {counted(len(result.files), 'file')}" if result.files else ""
    yield Text(f"FAIL{of_files}", "bold red") if failed else Text("PASS", "bold green")


def _explanations(page: SummaryPage, file: Report) -> Iterator[list[Text]]:
    """For each failure of a file, yield the words that say where its worst tracks have it."""
    for name in gravest_first(file):
        breaches = {b.track: str(b) for b in file.breaches if b.failure == name}
        failing = [
            t for t in file.tracks if (t.name in breaches if breaches else t.tally.counts[name])
        ]
        failing.sort(key=lambda track: -_extent(track, name))
        for track in failing[:_TRACKS_EXPLAINED]:
            where = [named(track.name) + ":"]
            if page.result.files:
                where.insert(0, named(f"{file.file},"))
            if breaches:
                words = breaches[track.name].split(" ")
            elif name in track.statistics:
                words = _above_limit(page, track, name)
            else:
                words = _stretches(page, file, track, name) or _first_rows(page, track, name)
            yield [*where, *map(Text, words)]
        if more := len(failing[_TRACKS_EXPLAINED:]):
            yield [Text(f"  and so in {counted(more, 'more track')}", "dim")]


def _extent(track: TrackReport, name: str) -> float:
    """Return how badly a track has a failure: the rms of that statistic, or else its count."""
    summary = track.statistics.get(name)
    return summary.rms if summary else track.tally.counts[name]


def _stretches(page: SummaryPage, file: Report, track: TrackReport, name: str) -> list[str]:
    """Return the words that list a fault's first runs of rows; none if all are single rows."""
    kind, count = _EVENTS.get(name), track.tally.counts[name]
    events = [e for e in file.events or () if (e.track, e.kind) == (track.name, kind)]
    events = [event for event in events if event.is_fault]
    if all(event.rows == 1 for event in events):
        return []
    lines = {example.row + 1: example.line for example in track.tally.examples[name]}
    places = [_place(event, lines.get(event.first_row)) for event in events[:EXAMPLES]]
    if len(events) > EXAMPLES:
        places.append("...")
    what = f"{page.label(name)} in {counted(count, 'row')}:"
    if events[0].is_between_rows:
        what = f"{counted(count, FAULTS[name])}, between"
    return [what, *(f"{place};" for place in places[:-1]), places[-1]]


def _place(event: Event, line: int | None) -> str:
    """Return an event's rows, as in "row 5 (line 6) to 9" if the line of its first row is known."""
    if not line or event.is_between_rows:
        return rows_of(event)
    start = f"row {event.first_row} (line {line})"
    return f"{start} to {event.last_row}" if event.rows > 1 else start


def _first_rows(page: SummaryPage, track: TrackReport, name: str) -> list[str]:
    """Return the words that count the rows with a fault, and list the first of them."""
    count, examples = track.tally.counts[name], track.tally.examples[name]
    rows = list(map(str, examples))
    if count > len(examples) > 0:
        rows.append("...")
    what = f"{page.label(name)} in {counted(count, 'row')}{':' if rows else ''}"
    return [what, *(f"{row};" for row in rows[:-1]), *rows[-1:]]


def _above_limit(page: SummaryPage, track: TrackReport, name: str) -> list[str]:
    """Return the words that say why a limit on the rms of a statistic failed."""
    summary = track.statistics[name]
    if not summary.count:
        return ["no pair of good rows"]
    return [f"the rmse of {summary.rms:.6g} is above", page.limit(name)]


def _advice(page: SummaryPage) -> Iterator[Text]:
    """Yield the commands that would mend the failure, and their caveats; nothing if it has none."""
    commands, caveats = page.command.advice(page.result)
    if commands:
        yield Text("\nTo mend it:")
    yield from (Text(f"  {printable(line)}", "bold") for line in commands[:_COMMANDS_LISTED])
    if more := len(commands[_COMMANDS_LISTED:]):
        yield Text(f"  and likewise for {counted(more, 'more input')}", "dim")
    for caveat in caveats:
        yield from page.say(caveat)
    if commands or caveats:
        yield Text()
