"""The verdict in a sentence, and below it what was run."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from rotortool.cli.summary.page import SummaryPage
from rotortool.errors import counted, printable
from rotortool.report.sentences import FAULTS, UNITS, gravest_first


def headline(whole: SummaryPage, steps: Sequence[SummaryPage]) -> Iterator[Text]:
    """The first lines: a verdict for each step, and then the files and their size."""
    result, unread = whole.result, sum(bool(file.error) for file in whole.result.files or ())
    if unread:
        files = counted(len(result.files or ()), "file")
        yield from whole.say(f"ERROR: {unread:,} of {files} could not be done.", "bold red")
    for page in () if unread else steps:
        own, name = page.result, f"{page.command.name}: " * (len(steps) > 1)
        colour = "red" if not own.passed else "" if own.failures is None else "green"
        yield from page.say(_verdict(page, name), f"bold {colour}")
    size = counted(result.rows, "row")
    if result.rows_written not in (None, result.rows):
        size += f" read, {result.rows_written:,} written"
    if len(result.tracks) > 1:
        size += f", {len(result.tracks):,} tracks"
    words = [*result.command.split(), *f"{printable(whole.command.subject())}:".split(" "), size]
    yield from whole.flow((Text(word, "dim") for word in words), indent=2)


def _verdict(page: SummaryPage, name: str) -> str:
    result = page.result
    if result.failures:
        return f"FAIL: {name}{'; '.join(_failure(page, each) for each in gravest_first(result))}."
    outcome = name + page.command.outcome(result)
    return f"PASS: {outcome}." if result.failures is not None else f"Done: {outcome}."


def _failure(page: SummaryPage, name: str) -> str:
    """A fault, and how far it has spread."""
    result = page.result
    what = f"{FAULTS[name]}s" if name in FAULTS else page.label(name)
    if name in UNITS:
        what = f"an rmse above {page.limit(name)}"
    if result.files:
        guilty = sum(name in (file.failures or ()) for file in result.files)
        return f"{what} in {guilty:,} of {counted(len(result.files), 'file')}"
    if not result.rows:
        return "there are no rows"
    if over := {b.track: b for b in result.breaches if b.failure == name}:
        first, tracks = next(iter(over.values())), len(result.tracks)
        return f"{first.limit} in {len(over):,} of {tracks:,} tracks" if tracks > 1 else str(first)
    found = [track.tally.counts[name] for track in result.tracks]
    if len(found) > 1:
        return f"{what} in {sum(map(bool, found)):,} of {len(found):,} tracks"
    if name in ("cuts", "lost"):  # which lie between rows
        return f"{counted(found[0], FAULTS[name])} among {counted(result.rows, 'row')}"
    if name in UNITS:
        return what if result.tracks[0].statistics[name].count else "no pair of good rows"
    return f"{what} in {found[0]:,} of {counted(result.rows, 'row')}"
