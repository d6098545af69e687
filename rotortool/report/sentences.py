"""Put a report's figures into words.

Each command makes its one sentence about a run from these, and `cli/summary` uses them too. A track
is the columns of one body. Its tally has its counts, and its statistics by names such as
"drift_before". Drift is a rotor's distance from unit length. A gate is a command that gives a
verdict.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from rotortool.errors import counted
from rotortool.report.events import Event
from rotortool.report.report import Report

UNMOVED = "no pose moved"
UNITS = {"angle_deg": "degrees", "distance": "units of length"}
FAULTS = {
    "singular": "singular row",
    "missing": "missing pose",
    "unfilled": "unfilled pose",
    "flips": "flip",
    "spikes": "spike",
    "frozen": "frozen pose",
    "swapped": "swapped pose",
    "lost": "lost sample",
    "cuts": "cut",
    "time_faults": "time fault",
}
"""The counts that tell of something wrong, and the word for one of each."""


def listed(items: Sequence[str]) -> str:
    """Join items as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def figure(value: float | None) -> str:
    """Format a count in full, a measure to three or four digits, and None as a dash."""
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if value == 0 or 0.01 <= value < 1e4 else f"{value:.2e}"


def total_counts(report: Report) -> Counter[str]:
    """Return the counts of all tracks, added up."""
    total = Counter[str]()
    for track in report.tracks:
        total.update(track.counts)
    return total


def faults(counts: Counter[str]) -> list[str]:
    """Return a phrase such as "3 spikes" for each kind of fault that was counted."""
    return [counted(counts[kind], noun) for kind, noun in FAULTS.items() if counts[kind] > 0]


def gravest_first(report: Report) -> list[str]:
    """Return the names of a gate's failures. Drift comes last if rounding explains all of it."""
    is_real = any(track.tally.counts["unexplained"] for track in report.tracks)
    return sorted(report.failures or (), key=lambda name: name == "drifted" and not is_real)


def rows_of(event: Event) -> str:
    """Return "row 5", "rows 5-9" or, for an event between two rows, "rows 5 and 6"."""
    if event.rows == 1:
        return f"row {event.first_row}"
    return f"rows {event.first_row}{' and ' if event.is_between_rows else '-'}{event.last_row}"


def moved(report: Report) -> str:
    """Return a clause such as "poses moved by up to 2 degrees", or "" if none did."""
    sizes = {unit: most(report, statistic) for statistic, unit in UNITS.items()}
    amounts = [f"{size} {unit}" for unit, size in sizes.items() if size not in (None, "0")]
    return f"poses moved by up to {listed(amounts)}" if amounts else ""


def with_faults(clause: str, report: Report) -> str:
    """Return the clause, followed by the faults that were found, if any."""
    found = faults(total_counts(report))
    return f"{clause}; found {listed(found)}" if found else clause


def most(report: Report, statistic: str, measure: str = "largest") -> str | None:
    """Return, as text, the highest "largest" or "rms" of a statistic among the tracks.

    None if no track has values of it.
    """
    summaries = (track.tally.summaries.get(statistic) for track in report.tracks)
    figures = [getattr(summary, measure) for summary in summaries if summary and summary.count]
    return figure(max(figures)) if figures else None


def measured(report: Report, labels: Mapping[str, str]) -> str:
    """Return a clause with the figure that says most about what a command did.

    That is its error against a reference, or else how far it moved poses, or else the drift that it
    found or the rows that it wrote. `labels` has the command's own words for its statistics.
    """
    before, error = most(report, "drift_before"), most(report, "error")
    files = report.files or [report]
    if error and any("pairs" in track.chosen for file in files for track in file.tracks):
        rmse = _motion(report, "rms") or most(report, "error", "rms")
        at_most = "at most " if len(report.tracks) > 1 else ""
        return f"the rmse against the reference is {at_most}{rmse}"
    if motion := _motion(report, "largest"):
        return f"poses moved by up to {motion}" if error != "0" else UNMOVED
    if report.rows_written is None:
        return f"the largest drift is {before}" if before else "there is no good row"
    wrote = f"wrote {counted(report.rows_written, 'row')}"
    if error in (None, "0"):
        return wrote
    return f"{wrote}; {labels.get('error', 'error')} is at most {error}"


def _motion(report: Report, measure: str) -> str:
    """Return "2 degrees and 0.1 units of length", or as much of that as the tracks have.

    `measure` is "largest" or "rms", of which the highest among the tracks is given. It is "" if no
    track has an angle or a distance.
    """
    sizes = {unit: most(report, statistic, measure) for statistic, unit in UNITS.items()}
    return listed([f"{size} {unit}" for unit, size in sizes.items() if size])
