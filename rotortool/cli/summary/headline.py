"""The verdict in a sentence, and below it what was run."""

from collections import Counter
from collections.abc import Iterator

from rich.text import Text

from rotortool.cli.advice import CURES
from rotortool.cli.summary.page import Page
from rotortool.cli.summary.words import FAULTS, figure, limit, listed
from rotortool.commands.command import Command
from rotortool.commands.normalize import Normalize
from rotortool.commands.repair import Repair
from rotortool.commands.smooth import Smooth
from rotortool.errors import counted, printable
from rotortool.stats.report import Report

_UNITS = {"angle_deg": "degrees", "distance": "units of length"}


def headline(page: Page) -> Iterator[Text]:
    """The first lines."""
    result, command = page.result, page.command
    colour = "red" if not result.passed else "" if result.failures is None else "green"
    yield from page.say(_verdict(page), f"bold {colour}")
    size = counted(result.rows, "row")
    if result.rows_written not in (None, result.rows):
        size += f" read, {result.rows_written:,} written"
    if len(result.tracks) > 1:
        size += f", {len(result.tracks):,} tracks"
    words = [result.command, *f"{printable(command.subject())}:".split(" "), size]
    yield from page.flow((Text(word, "dim") for word in words), indent=2)


def _verdict(page: Page) -> str:
    result = page.result
    if unread := sum(bool(file.error) for file in result.files or ()):
        return f"ERROR: {unread:,} of {counted(len(result.files or ()), 'file')} could not be done."
    if result.failures:
        return f"FAIL: {'; '.join(_failure(page, name) for name in result.failures)}."
    outcome = _outcome(page)
    return f"PASS: {outcome}." if result.failures is not None else f"Done: {outcome}."


def _failure(page: Page, name: str) -> str:
    """A fault, and how far it has spread."""
    result = page.result
    what = f"{FAULTS[name]}s" if name in FAULTS else page.label(name)
    if name in _UNITS:
        what = f"an rmse above {limit(page.command, name)}"
    if result.files:
        guilty = sum(name in (file.failures or ()) for file in result.files)
        return f"{what} in {guilty:,} of {counted(len(result.files), 'file')}"
    if not result.rows:
        return "there are no rows"
    found = [track.tally.counts[name] for track in result.tracks]
    if len(found) > 1:
        return f"{what} in {sum(map(bool, found)):,} of {len(found):,} tracks"
    if name in _UNITS:
        return what if result.tracks[0].statistics[name].count else "no pair of good rows"
    return f"{what} in {found[0]:,} of {counted(result.rows, 'row')}"


def _outcome(page: Page) -> str:
    """What came of a command that did not fail."""
    result, command = page.result, page.command
    total = Counter[str]()
    for track in result.tracks:
        total.update(track.counts)
    if isinstance(command, Repair):
        return _repaired(result, command, total)
    faults = _faults(total)
    return _measured(page) + f"; found {listed(faults)}" * bool(faults)


def _measured(page: Page) -> str:
    """The one figure that says most of what the command did."""
    result, command = page.result, page.command
    before, after, error = (_most(result, key) for key in ("drift_before", "drift_after", "error"))
    if error and _was_compared(result):
        rmse = _motion(result, "rms") or _most(result, "error", "rms")
        return f"the rmse against the reference is {'at most ' * (len(result.tracks) > 1)}{rmse}"
    if motion := _motion(result, "largest"):
        return f"poses moved by up to {motion}" if error != "0" else _unmoved(command)
    if before and after and isinstance(command, Normalize):
        return f"the largest drift was {before}, and is now {after}"
    if result.rows_written is None:
        return f"the largest drift is {before}" if before else "there is no good row"
    wrote = f"wrote {counted(result.rows_written, 'row')}"
    return wrote if error in (None, "0") else f"{wrote}; {page.label('error')} is at most {error}"


def _was_compared(result: Report) -> bool:
    files = result.files or [result]
    return any("pairs" in track.chosen for file in files for track in file.tracks)


def _motion(result: Report, measure: str) -> str:
    """Such as "2 degrees and 0.1 units of length", as far as the tracks have those."""
    sizes = {unit: _most(result, statistic, measure) for statistic, unit in _UNITS.items()}
    return listed([f"{size} {unit}" for unit, size in sizes.items() if size])


def _unmoved(command: Command) -> str:
    chose_cutoffs = isinstance(command, Smooth) and not command.cutoff
    return "no pose moved" + ", for want of jitter (--cutoff HZ smooths anyway)" * chose_cutoffs


def _most(result: Report, statistic: str, measure: str = "largest") -> str | None:
    """The largest figure that any track has."""
    summaries = (track.tally.summaries.get(statistic) for track in result.tracks)
    figures = [getattr(summary, measure) for summary in summaries if summary and summary.count]
    return figure(max(figures)) if figures else None


def _repaired(result: Report, repair: Repair, total: Counter[str]) -> str:
    asked = [fault for fault, flag in CURES.items() if getattr(repair, flag)]
    mended = Counter(flips=total["flips"], swapped=total["unswapped"])
    taken_out = Counter({fault: total[fault] for fault in asked if fault != "swapped"})
    found = Counter({fault: total[fault] for fault in (*CURES, "time_faults")})
    left = found - mended - taken_out + Counter(unfilled=total["unfilled"])
    drift = _most(result, "drift_before")
    cured = [f"drift of up to {drift}"] * (drift not in (None, "0")) + _faults(mended)
    flags = ["--max-gap"] * ("unfilled" in left)
    flags += [f"--{flag}" for fault, flag in CURES.items() if left[fault] and fault not in asked]
    gaps = "a gap" if taken_out.total() == 1 else "gaps"
    clauses = [
        f"mended {listed(cured)}" * bool(cured),
        f"treated {listed(_faults(taken_out))} as {gaps}" * bool(+taken_out),
        f"filled {counted(total['filled'], 'pose')}" * bool(total["filled"]),
        f"left {listed(_faults(left))}" * bool(left) + f" (see {' '.join(flags)})" * bool(flags),
    ]
    return "; ".join(filter(None, clauses)) or "there was nothing to mend"


def _faults(counts: Counter[str]) -> list[str]:
    return [counted(counts[kind], noun) for kind, noun in FAULTS.items() if counts[kind] > 0]
