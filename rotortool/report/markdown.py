"""A report as GitHub's Markdown, for a pull request or the summary of a job."""

import re
from collections.abc import Iterator

from rotortool.errors import counted, printable
from rotortool.report import listings
from rotortool.report.failures import Caption, reasons, verdict
from rotortool.report.listings import Listing
from rotortool.report.ranking import by_size
from rotortool.report.report import Report

SIGNATURE = "<!-- rotortool report -->"
"""The first line of the text, by which a later run, or a bot that updates its comment, knows it."""

_LISTED = 20
"""The most rows of a table or a list. A comment on GitHub may have 65,536 characters."""
_LONGEST = 400
"""The most characters of a cell or an item."""
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|(?<=:)/|(?<=www)\.")
"""What could start markup or a link. An underscore within a word does not."""


def as_markdown(report: Report, caption: Caption) -> bytes:
    """Return the verdict, its reasons, and the worst files, tracks and events.

    The text is UTF-8. `caption` has the title, and the command's own clause about its work.
    """
    size = [counted(len(report.files), "file")] if report.files else []
    size += [counted(report.rows, "row"), counted(len(report.tracks), "track")]
    outcome = f"; {caption.outcome}" if report.passed else ""
    lines = [SIGNATURE, f"## {verdict(report)}: {_escaped(caption.title)}", ""]
    lines += [_escaped(f"{', '.join(size)}{outcome}."), ""]
    if report.files:
        lines += _table(listings.files(report))
    else:
        lines += _list([*reasons(report)])
        for step in report.steps or [report]:
            of_step = f" of {step.command}" if report.steps else ""
            largest = listings.events(by_size(step.events or []))
            lines += _table(listings.tracks(step)._replace(heading=f"Tracks{of_step}"))
            lines += _table(largest._replace(heading=f"Events{of_step}, the largest first"))
    if report.warnings:
        lines += ["### Warnings", "", *_list(report.warnings)]
    return "\n".join(lines).encode()


def _table(listing: Listing) -> Iterator[str]:
    """Yield the lines of a table under its heading, cut to `_LISTED` rows; none if it is empty."""
    if not listing.rows:
        return
    rules = ["--:" if i in listing.figures else "---" for i in range(len(listing.titles))]
    yield from (f"### {listing.heading}", "")
    for row in (listing.titles, rules, *listing.rows[:_LISTED]):
        yield f"| {' | '.join(map(_escaped, row))} |"
    yield from _ending(len(listing.rows))


def _list(items: list[str]) -> Iterator[str]:
    """Yield the lines of a bulleted list, cut to `_LISTED` items; none if it is empty."""
    yield from (f"- {_escaped(item)}" for item in items[:_LISTED])
    if items:
        yield from _ending(len(items))


def _ending(count: int) -> list[str]:
    """Return the lines that end a table or list of `count` rows, and say how many are left out."""
    return ["", f"And {count - _LISTED:,} more.", ""] if count > _LISTED else [""]


def _escaped(text: str) -> str:
    """Return text that no renderer takes for markup, cut short if it is long.

    A joiner of no width after each @ keeps a name in a file from mentioning anyone.
    """
    text = printable(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")
    return _MARKUP.sub(r"\\\g<0>", text).replace("@", "@\u2060")
