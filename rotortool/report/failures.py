"""Say why a gate failed and which files are worst, for the documents and the pictures.

A gate is a command that gives a verdict, such as `check`. Its report names its `failures`, and this
file turns those names into words. The terminal's summary has its own, in `cli/summary`, but
`--quiet` prints `one_line`.

A failure's name is the key of the count or statistic that failed, such as "spikes". A track is the
columns of one body. Its tally has its counts, and as examples the first rows of each. A breach is a
limit of `--fail-on` that a track exceeds. A chain is the commands, or steps, that `then` joins.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from rotortool.errors import counted, printable
from rotortool.report.report import Report, TrackReport
from rotortool.report.sentences import FAULTS, faults, figure, listed, total_counts

_ROW_FAILURES = {
    "drifted": "drift above --tol",
    "different": "a difference above --tol",
    "unmatched": "a pose in one file only",
    "empty": "no good pose",
}
"""The words for the failures that are counted in rows, and are not among `FAULTS`."""
_FILE_FAILURES = {"empty": "there are no rows", "unpaired": "the other folder has no such file"}
"""The words for the failures that no track is to blame for."""
_RMSE_FLAGS = {"angle_deg": "--tol-angle", "distance": "--tol-distance"}
"""The flag that limits the root mean square of each measure."""
_IN_ONE_LINE = 3
"""How many reasons are given in one line."""


class Caption(NamedTuple):
    """What a command says of its own work, for the top of a document or a picture."""

    title: str
    """What was run, on which files."""
    outcome: str
    """What came of it, as a clause."""
    relative: int | None = None
    """For `diff --relative`: over how many pairs the motions were compared."""


def verdict(report: Report) -> str:
    """Return "ERROR", "FAIL", "PASS" or, for a command that is no gate, "Done"."""
    if any(file.error for file in report.files or [report]):
        return "ERROR"
    if not report.passed:
        return "FAIL"
    return "Done" if report.failures is None else "PASS"


def headline(report: Report, caption: Caption) -> str:
    """Return the verdict in a sentence, with the reasons or with the command's outcome."""
    return one_line(report) if not report.passed else f"{verdict(report)}: {caption.outcome}."


def one_line(report: Report) -> str:
    """Return the verdict of a report that did not pass, with its first few reasons."""
    failed = [file for file in worst_first(report) if not file.passed]
    failed.sort(key=lambda file: bool(file.error))  # errors have lines of their own
    clauses = [
        f"{file.file}: {why}" if index == 0 and not file.error else why
        for file in failed
        for index, why in enumerate(reasons(file))
    ]
    left_out = len(clauses) - _IN_ONE_LINE
    more = f"; and {left_out:,} more" if left_out > 0 else ""
    share = f" in {len(failed):,} of {counted(len(report.files), 'file')}" if report.files else ""
    return printable(f"{verdict(report)}{share}: {'; '.join(clauses[:_IN_ONE_LINE])}{more}")


def reasons(file: Report) -> Iterator[str]:
    """Yield a clause for each track of one file and each way in which it failed."""
    if file.error:
        yield file.error
    for name in file.failures or ():
        breaches = [breach for breach in file.breaches if breach.failure == name]
        faulty = [track for track in file.tracks if track.tally.counts[name]]
        faulty.sort(key=lambda track: -track.tally.counts[name])
        if breaches:
            yield from (f'"{breach.track}" has {breach}' for breach in breaches)
        elif faulty:
            yield from (f'"{track.name}" has {_fault(track, name)}' for track in faulty)
        else:
            yield _FILE_FAILURES.get(name, name)


def _fault(track: TrackReport, name: str) -> str:
    """Return what a track has of one failure, such as "3 spikes, from row 51"."""
    if name in _RMSE_FLAGS:
        summary = track.statistics[name]
        above = f"an rmse of {summary.rms:.6g}, above {_RMSE_FLAGS[name]}"
        return above if summary.count else "no pair of good rows"
    count, examples = track.tally.counts[name], track.tally.examples.get(name)
    if name in FAULTS:
        what = counted(count, FAULTS[name])
    else:
        what = f"{_ROW_FAILURES.get(name, name)} in {counted(count, 'row')}"
    return what + (f", {'from' if count > 1 else 'at'} {examples[0]}" if examples else "")


def worst_first(report: Report) -> list[Report]:
    """Return the report of each file: those not read, those that failed, and then the others.

    Among equals, the one with more faults comes first, and then that with the larger drift or
    error.
    """

    def badness(file: Report) -> tuple[bool, bool, int, float]:
        counts = found_in(file)
        worst = max((track.badness[-1] for track in file.tracks), default=0.0)
        return bool(file.error), not file.passed, sum(counts[name] for name in FAULTS), worst

    return sorted([report] if report.files is None else report.files, key=badness, reverse=True)


def found_in(file: Report) -> Counter[str]:
    """Return the counts of all tracks of a file. Of a chain, they are those of the first step."""
    return total_counts((file.steps or [file])[0])


def remark(file: Report) -> str:
    """Return why one file failed, or else what was found in it, for a table of many.

    The text is empty if the file passed, and nothing was found or measured in it.
    """
    if why := list(reasons(file)):
        more = "; …" if len(why) > _IN_ONE_LINE else ""
        return "; ".join(why[:_IN_ONE_LINE]) + more
    clauses = [listed(faults(found_in(file)))]
    for name, label in (("angle_deg", "angle (deg)"), ("distance", "distance")):
        summaries = (track.statistics.get(name) for track in file.tracks)
        sizes = [summary.rms for summary in summaries if summary and summary.count]
        if sizes:
            clauses.append(f"rms {label} {figure(max(sizes))}")
    return "; ".join(filter(None, clauses))


def over_pairs(relative: int | None) -> str:
    """Return the note on the errors of `diff --relative N`; empty for any other comparison."""
    return f"relative error: of the motion over {counted(relative, 'pair')}" if relative else ""
