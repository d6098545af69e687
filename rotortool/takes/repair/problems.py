"""What `check` and `repair` warn of at the end, where a count alone does not say enough."""

from rotortool.report.report import Report
from rotortool.takes.setting import is_command

_PROBLEMS = {
    "empty": "has no good row",
    "doubtful": "may have its markers swapped in {rows}, but nothing says which side of the jump "
    "is true, so --unswap leaves it",
    "misfits": "has a norm far from its neighbours' in {rows}; if a cell is damaged, "
    "normalizing does not mend it, but repair --despike does",
}
_TRACKS_NAMED = 3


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
        guilty = [track for track in report.tracks if track.tally.counts[name]]
        for track in guilty[:_TRACKS_NAMED]:
            count, first = track.tally.counts[name], track.tally.examples.get(name, [""])[0]
            rows = f"{count:,} rows from {first} on" if count > 1 else first
            report.warnings.append(f'{report.file}: "{track.name}" {problem.format(rows=rows)}')
        if more := len(guilty[_TRACKS_NAMED:]):
            report.warnings[-1] += f" (and so for {more:,} more of the tracks)"
