"""The files of a folder, and how each fared.

A `SummaryPage` is a report with its command and the terminal's width. Drift is a rotor's distance
from unit length.
"""

from collections.abc import Iterator

from rich.text import Text

from rotortool.cli.summary.page import Row, SummaryPage, named
from rotortool.report.report import Report
from rotortool.report.sentences import figure

_LISTED = 20


def files(page: SummaryPage) -> Iterator[Text]:
    """Yield a table of the files, with those that did not pass first; nothing for one input."""
    if not (reports := page.result.files):
        return
    shown = sorted(reports, key=lambda file: file.passed)[:_LISTED]
    titles = [Text(title, "bold") for title in ("file", "rows", "largest drift", "verdict")]
    yield from page.table(Row(titles[0], titles[1:]), list(map(_row, shown)))
    if len(shown) < len(reports):
        yield Text(f"{len(shown)} of {len(reports):,} files; --report has them all.", "dim")


def _row(file: Report) -> Row:
    """Return a file's row: its size, largest drift as read and verdict, with failures as a note."""
    tracks = (file.steps or [file])[0].tracks
    drifts = [s.largest for t in tracks if (s := t.statistics.get("drift_before"))]
    verdict = Text("done" if file.failures is None else "pass", "green")
    if not file.passed:
        verdict = Text("ERROR" if file.error else "FAIL", "bold red")
    cells = [Text(figure(file.rows)), Text(figure(max(drifts, default=None))), verdict]
    return Row(named(file.file or ""), cells, ", ".join(file.failures or ()))
