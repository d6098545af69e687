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
"""Its first line, by which a later run, or a bot that updates its comment, knows it."""

_LISTED = 20
"""The rows of each table. A comment on GitHub may have 65,536 characters."""
_LONGEST = 400
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|(?<=:)/|(?<=www)\.")
"""What could start markup or a link. An underscore within a word does not."""


def as_markdown(report: Report, caption: Caption) -> bytes:
    """The verdict, its reasons, and the worst files, tracks and events."""
    size = [counted(len(report.files), "file")] if report.files else []
    size += [counted(report.rows, "row"), counted(len(report.tracks), "track")]
    outcome = f"; {caption.outcome}" if report.passed else ""
    lines = [SIGNATURE, f"## {verdict(report)}: {_text(caption.title)}", ""]
    lines += [_text(f"{', '.join(size)}{outcome}."), ""]
    lines += _table(listings.files(report)) if report.files else _list([*reasons(report)])
    for step in [] if report.files else report.steps or [report]:
        of_step = f" of {step.command}" * bool(report.steps)
        largest = listings.events(by_size(step.events or []))
        lines += _table(listings.tracks(step)._replace(heading=f"Tracks{of_step}"))
        lines += _table(largest._replace(heading=f"Events{of_step}, the largest first"))
    lines += ["### Warnings", "", *_list(report.warnings)] if report.warnings else []
    return "\n".join(lines).encode()


def _table(listing: Listing) -> Iterator[str]:
    if not listing.rows:
        return
    rules = ["--:" if i in listing.figures else "---" for i in range(len(listing.titles))]
    yield from (f"### {listing.heading}", "")
    for row in (listing.titles, rules, *listing.rows[:_LISTED]):
        yield f"| {' | '.join(map(_text, row))} |"
    yield from _rest(len(listing.rows))


def _list(items: list[str]) -> Iterator[str]:
    yield from (f"- {_text(item)}" for item in items[:_LISTED])
    yield from _rest(len(items)) if items else ()


def _rest(count: int) -> list[str]:
    return ["", f"And {count - _LISTED:,} more.", ""] if count > _LISTED else [""]


def _text(text: str) -> str:
    """Text that stays text. A joiner of no width keeps an @ from mentioning anyone."""
    text = printable(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")
    return _MARKUP.sub(r"\\\g<0>", text).replace("@", "@\u2060")
