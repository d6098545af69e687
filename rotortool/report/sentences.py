"""A report's figures in words, for the sentence that each command has in the summary."""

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
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def figure(value: float | None) -> str:
    """A count in full, and a measure to three or four digits."""
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if value == 0 or 0.01 <= value < 1e4 else f"{value:.2e}"


def total_counts(report: Report) -> Counter[str]:
    """The counts of all tracks together."""
    total = Counter[str]()
    for track in report.tracks:
        total.update(track.counts)
    return total


def faults(counts: Counter[str]) -> list[str]:
    """Such as "3 spikes", for each kind of fault that was counted."""
    return [counted(counts[kind], noun) for kind, noun in FAULTS.items() if counts[kind] > 0]


def gravest_first(report: Report) -> list[str]:
    """The failures of a gate. Drift comes last if rounding explains all of it."""
    is_real = any(track.tally.counts["unexplained"] for track in report.tracks)
    return sorted(report.failures or (), key=lambda name: name == "drifted" and not is_real)


def rows_of(event: Event) -> str:
    """Such as "row 5", "rows 5-9" or, of an event between two rows, "rows 5 and 6"."""
    if event.rows == 1:
        return f"row {event.first_row}"
    return f"rows {event.first_row}{' and ' if event.is_between_rows else '-'}{event.last_row}"


def moved(report: Report) -> str:
    """Such as "poses moved by up to 2 degrees", or nothing if none did."""
    sizes = {unit: most(report, statistic) for statistic, unit in UNITS.items()}
    told = [f"{size} {unit}" for unit, size in sizes.items() if size not in (None, "0")]
    return f"poses moved by up to {listed(told)}" * bool(told)


def with_faults(clause: str, report: Report) -> str:
    """A clause, followed by the faults that were found."""
    found = faults(total_counts(report))
    return clause + f"; found {listed(found)}" * bool(found)


def most(report: Report, statistic: str, measure: str = "largest") -> str | None:
    """The largest figure of a statistic that any track has, such as its "largest" or its "rms"."""
    summaries = (track.tally.summaries.get(statistic) for track in report.tracks)
    figures = [getattr(summary, measure) for summary in summaries if summary and summary.count]
    return figure(max(figures)) if figures else None


def measured(report: Report, labels: Mapping[str, str]) -> str:
    """The one figure that says most of what a command did. `labels` are its names for figures."""
    before, error = most(report, "drift_before"), most(report, "error")
    files = report.files or [report]
    if error and any("pairs" in track.chosen for file in files for track in file.tracks):
        rmse = _motion(report, "rms") or most(report, "error", "rms")
        return f"the rmse against the reference is {'at most ' * (len(report.tracks) > 1)}{rmse}"
    if motion := _motion(report, "largest"):
        return f"poses moved by up to {motion}" if error != "0" else UNMOVED
    if report.rows_written is None:
        return f"the largest drift is {before}" if before else "there is no good row"
    wrote = f"wrote {counted(report.rows_written, 'row')}"
    if error in (None, "0"):
        return wrote
    return f"{wrote}; {labels.get('error', 'error')} is at most {error}"


def _motion(report: Report, measure: str) -> str:
    """Such as "2 degrees and 0.1 units of length", as far as the tracks have those."""
    sizes = {unit: most(report, statistic, measure) for statistic, unit in UNITS.items()}
    return listed([f"{size} {unit}" for unit, size in sizes.items() if size])
