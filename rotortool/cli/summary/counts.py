"""The summary's table of what was counted in each track, and of values chosen for it.

A track is the columns of one body. A chosen value is one that the command worked out, such as a
cutoff. A key names a figure in the report. A `SummaryPage` is a report with its command and the
terminal's width.
"""

from collections.abc import Iterator, Sequence

from rich.text import Text

from rotortool.cli.summary.page import Row, SummaryPage, named
from rotortool.report.report import COUNTS, TrackReport
from rotortool.report.sentences import figure

_LISTED = 12
_COLUMNS_THAT_FIT = 8
"""How many fit into 80 characters. If there are more, `changed` goes, since it says least."""
_GOOD = {"changed", "filled", "inserted", "unswapped"}

Figures = dict[str, list[float | None]]
"""By the report's key, a figure for each track."""


def counts(page: SummaryPage) -> Iterator[Text]:
    """Yield a sentence for the figures that all tracks share, and a table of the others."""
    tracks, columns = page.result.tracks, _figures(page)
    shared = [key for key, column in columns.items() if len(tracks) > 1 and len(set(column)) == 1]
    if shared:
        alike = ", ".join(f"{_title(page, key)} {figure(columns.pop(key)[0])}" for key in shared)
        yield from page.say(f"In each of the {len(tracks):,} tracks: {alike}.")
    if not columns:
        return
    shown = _listed_tracks(tracks, columns)
    titles = Row(Text("track", "bold"), [Text(_title(page, key), "bold") for key in columns])
    rows = [
        Row(named(tracks[i].name), [_cell(key, column[i]) for key, column in columns.items()])
        for i in shown
    ]
    if len(shown) < len(tracks):
        totals = [Text(_overall(key, column)) for key, column in columns.items()]
        rows.append(Row(Text(f"all {len(tracks):,}", "bold"), totals))
    yield from page.table(titles, rows)


def _figures(page: SummaryPage) -> Figures:
    """Return the columns to show. One that is zero for every track is left out."""
    tracks = page.result.tracks
    columns: Figures = {key: [track.tally.counts[key] for track in tracks] for key in COUNTS}
    for key in page.command.labels:
        if any(key in track.chosen for track in tracks):
            columns[key] = [track.chosen.get(key) for track in tracks]
    columns = {key: column for key, column in columns.items() if any(column)}
    if not page.command.target or len(columns) > _COLUMNS_THAT_FIT:
        columns.pop("changed", None)
    return columns


def _listed_tracks(tracks: Sequence[TrackReport], columns: Figures) -> list[int]:
    """Return the indices of the tracks to list: all if they are few, or else the worst."""
    places = list(range(len(tracks)))
    if len(tracks) <= _LISTED:
        return places
    faults = [column for key, column in columns.items() if key in COUNTS and key not in _GOOD]
    troubled = [i for i in places if any(column[i] for column in faults)]
    return sorted(sorted(troubled or places, key=lambda i: tracks[i].badness)[-_LISTED:])


def _title(page: SummaryPage, key: str) -> str:
    """Return the heading of a key's column: the name of a count, or else the command's label."""
    return key.removesuffix("_faults") if key in COUNTS else page.label(key)


def _cell(key: str, value: float | None) -> Text:
    """Format a figure: dim if zero or None, green for a `_GOOD` count, and yellow for any other."""
    if not value:
        return Text(figure(value), "dim")
    if key in _GOOD:
        return Text(figure(value), "green")
    return Text(figure(value), "yellow" if key in COUNTS else "")


def _overall(key: str, column: Sequence[float | None]) -> str:
    """Return the cell for all tracks: the sum of a count, or the range of anything else."""
    known = [value for value in column if value is not None]
    if key in COUNTS:
        return figure(sum(known))
    return " to ".join(dict.fromkeys([figure(min(known)), figure(max(known))]))
