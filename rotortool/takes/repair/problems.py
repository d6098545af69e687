"""What `check` and `repair` warn of at the end, where a count alone does not say enough.

`Mending.conclude` calls it on the finished report. Drift is a rotor's distance from unit length. A
track's tally is its counts and statistics in the report.
"""

import math

import numpy as np

from rotortool.report.report import Report
from rotortool.takes.rule_context import is_command
from rotortool.takes.table import Table

_PROBLEMS = {
    "empty": "has no good row",
    "doubtful": "may have its markers swapped in {rows}, but nothing says which side of the jump "
    "is true, so --unswap leaves it",
    "misfits": "has a norm far from its neighbours' in {rows}; if a cell is damaged, "
    "normalizing does not mend it, but repair --despike does",
}
_TRACKS_NAMED = 3
_NO_DRIFT = 1e-6
"""Less drift than this is not worth a word, whatever its cause. It passes `check`."""
_DIGITS_OF_DRIFT = 4
"""Rounding a rotor makes it drift by up to so many units of its last decimal."""
_FEWEST_DECIMALS = 2
"""Numbers with fewer were not rounded to that, but are exact."""
_SINGLE = 1e-7
"""By so much a decimal number below 1 may change when it is stored as float32."""
_ROWS_SAMPLED = 200


def conclude(report: Report) -> None:
    """Count the rows of the tracks that are empty, and warn of each problem."""
    if not report.rows:
        report.warnings.append(f"{report.file}: has no rows")
    for track in report.tracks:
        counts = track.tally.counts
        good = counts["rows"] - counts["missing"] - counts["singular"]
        counts["empty"] = 0 if good else counts["rows"]
    commands = [t.name for t in report.tracks if t.tally.counts["unfilled"] and is_command(t.name)]
    if commands:
        report.warnings.append(
            f'{report.file}: by its name "{commands[0]}" is a command and no measurement, so only '
            "its norm and its signs are mended, and its gaps stay"
        )
    for name, problem in _PROBLEMS.items():
        affected = [track for track in report.tracks if track.tally.counts[name]]
        for track in affected[:_TRACKS_NAMED]:
            count, first = track.tally.counts[name], track.tally.examples.get(name, [""])[0]
            rows = f"{count:,} rows from {first} on" if count > 1 else first
            report.warnings.append(f'{report.file}: "{track.name}" {problem.format(rows=rows)}')
        if more := len(affected[_TRACKS_NAMED:]):
            report.warnings[-1] += f" (and so for {more:,} more of the tracks)"


def find_real_drift(table: Table, report: Report) -> None:
    """Count as "unexplained" each track whose drift is far beyond the last decimal of its numbers.

    Only the summary asks, so this is coarser and much quicker than `check --tol auto`. The decimals
    are judged by the first rows of the `table`, and the count goes into the `report`.
    """
    for number, entry in enumerate(report.tracks):
        drift = entry.tally.summaries.get("drift_before")
        if not (drift and drift.count and drift.largest > _NO_DRIFT):
            continue
        track = table.tracks[number % len(table.tracks)]
        values = np.array([table.reader.head.floats(track.slots[r]) for r in track.layout.roles])
        values = values[:, :_ROWS_SAMPLED]
        values = values[(np.abs(values) > 0.1) & (np.abs(values) < 1)]
        decimals = math.floor(math.log10(_DIGITS_OF_DRIFT / min(drift.largest, _DIGITS_OF_DRIFT)))
        is_rounded = len(values) and np.abs(values.round(decimals) - values).max() < _SINGLE
        entry.tally.counts["unexplained"] = int(decimals < _FEWEST_DECIMALS or not is_rounded)
