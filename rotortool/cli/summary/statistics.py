"""The statistics: all of a few tracks, or for each statistic the tracks where it is largest.

A track is the columns of one body. A statistic summarizes one measure of its rows, and has a `key`
in the report, such as "drift_before". A `SummaryPage` is a report with its command and the
terminal's width.
"""

from collections.abc import Iterator, Sequence

from rich.text import Text

from rotortool.cli.summary.page import Row, SummaryPage, named
from rotortool.errors import printable
from rotortool.report.report import MOVES, STATISTICS, TRACKS_DETAILED, Report, TrackReport
from rotortool.report.sentences import figure

_KEYS = ("max", "mean", "rms", "p50", "p99")
_ROWS_OF_MANY = 6
"""How many rows the table has for all statistics together, if there are many tracks."""


def statistics(page: SummaryPage) -> Iterator[Text]:
    """Yield the table of statistics. One that is zero throughout is left out."""
    tracks = page.result.tracks
    many = len(tracks) > TRACKS_DETAILED
    if rows := list(_by_statistic(page) if many else _by_track(page)):
        titles = [Text(title, "bold") for title in (*map(page.label, _KEYS), "worst row")]
        yield from page.table(Row(Text("worst tracks" if many else "", "bold"), titles), rows)
    if any(cell.plain.startswith("~") for row in rows for cell in row.cells):
        yield Text("~ from a histogram, within 1%", "dim")
    if many:
        yield Text(f"--report FILE has every figure of all {len(tracks):,} tracks.", "dim")


def _shown(result: Report) -> Sequence[str]:
    """Return the keys of the statistics to show, in order.

    After `repair`, how far poses moved comes first. If any did, drift that rounding explains is
    left out.
    """
    if not any(track.is_repaired for track in result.tracks):
        return STATISTICS
    has_moved = any(any(track.moves) for track in result.tracks)
    has_drift = any(track.tally.counts["unexplained"] for track in result.tracks)
    first = [*MOVES, "fill_error"]
    others = [key for key in STATISTICS if key not in first]
    return [*first, *others] if has_drift or not has_moved else first


def _by_track(page: SummaryPage) -> Iterator[Row]:
    """Yield the rows for a few tracks: each track with all its statistics."""
    several = len(page.result.tracks) > 1
    indent = "  " if several else ""
    tracks, shown = page.result.tracks, _shown(page.result)
    if any(track.is_repaired for track in tracks):  # those that moved most come first
        tracks = sorted(tracks, key=lambda track: track.moves, reverse=True)
    for track in tracks:
        keys = [key for key in shown if key in track.statistics and track.statistics[key].largest]
        if keys and several:
            yield Row(named(track.name))
        for key in keys:
            yield _row(Text(indent + page.label(key)), page.result, track, key)


def _by_statistic(page: SummaryPage) -> Iterator[Row]:
    """Yield the rows for many tracks: each statistic with the tracks where it is largest."""
    ranks = {key: ranked for key in _shown(page.result) if (ranked := _ranked(page.result, key))}
    for key, ranked in ranks.items():
        yield Row(Text(page.label(key)))
        for track in ranked[: _ROWS_OF_MANY // len(ranks)]:
            yield _row(Text("  ") + named(track.name), page.result, track, key)


def _ranked(result: Report, key: str) -> list[TrackReport]:
    """Return the tracks in which a statistic is not zero, from the largest maximum down."""
    tracks = [t for t in result.tracks if key in t.tally.summaries]
    tracks.sort(key=lambda track: -track.tally.summaries[key].largest)
    return [track for track in tracks if track.tally.summaries[key].largest]


def _row(name: Text, result: Report, track: TrackReport, key: str) -> Row:
    """Return the row of one statistic of one track. A `~` marks a percentile that is estimated."""
    summary = track.statistics[key]
    figures, about = summary.as_dict(), "" if summary.exact else "~"
    cells = [(about if title.startswith("p") else "") + figure(figures[title]) for title in _KEYS]
    row, note = _worst_of_files(result, track, key) if result.files else (summary.worst_row, "")
    return Row(name, [Text(cell) for cell in (*cells, figure(int(row) + 1))], note)


def _worst_of_files(result: Report, merged: TrackReport, key: str) -> tuple[int, str]:
    """Return the worst row, from 0, as its own file counts it, and a note that names the file.

    `merged` is a track of the folder's `result`, and the worst row has its largest value of `key`.
    """
    summaries = (
        (track.tally.summaries[key], file.file or "")
        for file in result.files or ()
        for track in file.tracks
        if track.identity == merged.identity and key in track.tally.summaries
    )
    worst, file = max(summaries, key=lambda pair: pair[0].largest)
    return worst.worst_row, f"in {printable(file)}"
