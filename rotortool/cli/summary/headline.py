"""The verdict in a sentence, and below it what was run.

A `SummaryPage` is a report with its command and the terminal's width. A step is one command of a
chain. A gate is a command that gives a verdict. A failure is named by the count or statistic that
failed, such as "spikes". A breach is a limit of `--fail-on` that a track exceeds.
"""

from collections.abc import Iterator, Sequence

from rich.text import Text

from rotortool.cli.summary.page import SummaryPage
from rotortool.errors import counted, printable
from rotortool.report.sentences import FAULTS, UNITS, gravest_first


def headline(whole: SummaryPage, steps: Sequence[SummaryPage]) -> Iterator[Text]:
    """Yield a verdict for each step, and then the files and their size.

    `whole` has the report of the whole chain. If a file could not be done, an error replaces the
    verdicts.
    """
    result = whole.result
    if not_done := sum(bool(file.error) for file in result.files or ()):
        files = counted(len(result.files or ()), "file")
        yield from whole.say(f"ERROR: {not_done:,} of {files} could not be done.", "bold red")
    else:
        for page in steps:
            prefix = f"{page.command.name}: " if len(steps) > 1 else ""
            yield from page.say(_verdict(page, prefix), f"bold {_colour(page)}")
    size = counted(result.rows, "row")
    if result.rows_written not in (None, result.rows):
        size += f" read, {result.rows_written:,} written"
    if len(result.tracks) > 1:
        size += f", {len(result.tracks):,} tracks"
    words = [*result.command.split(), *f"{printable(whole.command.subject())}:".split(" "), size]
    yield from whole.flow((Text(word, "dim") for word in words), indent=2)


def _colour(page: SummaryPage) -> str:
    """Return the verdict's colour: red for a failure, green for a gate that passed, or else ""."""
    if not page.result.passed:
        return "red"
    return "" if page.result.failures is None else "green"


def _verdict(page: SummaryPage, prefix: str) -> str:
    """Return one step's sentence, which starts with FAIL, PASS or Done, and then the prefix.

    `prefix` names the step in a chain, as in "smooth: ", and is otherwise empty.
    """
    result = page.result
    if result.failures:
        return f"FAIL: {prefix}{'; '.join(_failure(page, name) for name in gravest_first(result))}."
    outcome = prefix + page.command.outcome(result)
    return f"PASS: {outcome}." if result.failures is not None else f"Done: {outcome}."


def _failure(page: SummaryPage, name: str) -> str:
    """Return a clause that names a failure, and says how many files, tracks or rows have it."""
    result = page.result
    what = f"{FAULTS[name]}s" if name in FAULTS else page.label(name)
    if name in UNITS:
        what = f"an rmse above {page.limit(name)}"
    if result.files:
        failing = sum(name in (file.failures or ()) for file in result.files)
        return f"{what} in {failing:,} of {counted(len(result.files), 'file')}"
    if not result.rows:
        return "there are no rows"
    if breaches := {b.track: b for b in result.breaches if b.failure == name}:
        first, tracks = next(iter(breaches.values())), len(result.tracks)
        return (
            f"{first.limit} in {len(breaches):,} of {tracks:,} tracks" if tracks > 1 else str(first)
        )
    found = [track.tally.counts[name] for track in result.tracks]
    if len(found) > 1:
        return f"{what} in {sum(map(bool, found)):,} of {len(found):,} tracks"
    if name in ("cuts", "lost"):  # which lie between rows
        return f"{counted(found[0], FAULTS[name])} among {counted(result.rows, 'row')}"
    if name in UNITS:
        return what if result.tracks[0].statistics[name].count else "no pair of good rows"
    return f"{what} in {found[0]:,} of {counted(result.rows, 'row')}"
