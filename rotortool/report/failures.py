"""Why a gate failed and which files are worst, for all that is read outside the terminal."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from rotortool.errors import counted, printable
from rotortool.report.report import Report, TrackReport
from rotortool.report.sentences import FAULTS, faults, figure, listed, total_counts

_ROWS = {
    "drifted": "drift above --tol",
    "different": "a difference above --tol",
    "unmatched": "a pose in one file only",
    "empty": "no good pose",
}
_OF_A_FILE = {"empty": "there are no rows", "unpaired": "the other folder has no such file"}
_RMSE = {"angle_deg": "--tol-angle", "distance": "--tol-distance"}
_IN_ONE_LINE = 3


class Caption(NamedTuple):
    """What a command says of its own work, for the top of a document or a picture."""

    title: str
    """What was run, on which files."""
    outcome: str
    """What came of it, as a clause."""
    relative: int | None = None
    """For `diff --relative`: over how many pairs the motions were compared."""


def verdict(report: Report) -> str:
    """One of ERROR, FAIL, PASS and, for a command that is no gate, Done."""
    if any(file.error for file in report.files or [report]):
        return "ERROR"
    return "FAIL" if not report.passed else "Done" if report.failures is None else "PASS"


def headline(report: Report, caption: Caption) -> str:
    """The verdict in a sentence."""
    return one_line(report) if not report.passed else f"{verdict(report)}: {caption.outcome}."


def one_line(report: Report) -> str:
    """The first few reasons why a report did not pass."""
    failed = [file for file in worst_first(report) if not file.passed]
    failed.sort(key=lambda file: bool(file.error))  # errors have lines of their own
    every = [
        f"{file.file}: {why}" if index == 0 and not file.error else why
        for file in failed
        for index, why in enumerate(reasons(file))
    ]
    more = f"; and {len(every) - _IN_ONE_LINE:,} more" * (len(every) > _IN_ONE_LINE)
    share = f" in {len(failed):,} of {counted(len(report.files), 'file')}" if report.files else ""
    return printable(f"{verdict(report)}{share}: {'; '.join(every[:_IN_ONE_LINE])}{more}")


def reasons(file: Report) -> Iterator[str]:
    """A clause for each track and each way in which it failed, in one file."""
    if file.error:
        yield file.error
    for name in file.failures or ():
        found = [f'"{b.track}" has {b}' for b in file.breaches if b.failure == name]
        guilty = [track for track in file.tracks if track.tally.counts[name]]
        guilty.sort(key=lambda track: -track.tally.counts[name])
        found = found or [f'"{track.name}" has {_fault(track, name)}' for track in guilty]
        yield from found or [_OF_A_FILE.get(name, name)]


def _fault(track: TrackReport, name: str) -> str:
    if name in _RMSE:
        summary = track.statistics[name]
        above = f"an rmse of {summary.rms:.6g}, above {_RMSE[name]}"
        return above if summary.count else "no pair of good rows"
    count, examples = track.tally.counts[name], track.tally.examples.get(name)
    what = counted(count, FAULTS[name]) if name in FAULTS else None
    what = what or f"{_ROWS.get(name, name)} in {counted(count, 'row')}"
    return what + (f", {'from' if count > 1 else 'at'} {examples[0]}" if examples else "")


def worst_first(report: Report) -> list[Report]:
    """Its files: those not read, those that failed, and then by their faults and their error."""

    def badness(file: Report) -> tuple[bool, bool, int, float]:
        counts = found_in(file)
        worst = max((track.badness[-1] for track in file.tracks), default=0.0)
        return bool(file.error), not file.passed, sum(counts[name] for name in FAULTS), worst

    return sorted([report] if report.files is None else report.files, key=badness, reverse=True)


def found_in(file: Report) -> Counter[str]:
    """The counts of all tracks of a file, as it was read."""
    return total_counts((file.steps or [file])[0])


def remark(file: Report) -> str:
    """What there is to say of one file in a table of many."""
    if why := list(reasons(file)):
        return "; ".join(why[:_IN_ONE_LINE]) + "; …" * (len(why) > _IN_ONE_LINE)
    said = [listed(faults(found_in(file)))]
    for name, label in (("angle_deg", "angle (deg)"), ("distance", "distance")):
        if sizes := [s.rms for t in file.tracks if (s := t.statistics.get(name)) and s.count]:
            said.append(f"rms {label} {figure(max(sizes))}")
    return "; ".join(filter(None, said))


def over_pairs(relative: int | None) -> str:
    """What the errors of `diff --relative` are of; nothing, for any other."""
    return f"relative error: of the motion over {counted(relative, 'pair')}" if relative else ""
