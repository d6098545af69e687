"""The alignment of each track, as the flags that would apply it to another take."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from rotortool.errors import printable

if TYPE_CHECKING:
    from rotortool.stats.report import TrackReport

_LISTED = 6
_PLACES = 9
"""A turn that is this near moves a point 1,000 km from the origin by a millimetre."""
_NO_CHANGE = {"world": "0,0,0,0,0,0,1", "mount": "0,0,0,0,0,0,1", "scale": "1", "time_offset": "0"}


class Alignments:
    """One line for each alignment. It is never broken, so that it can be copied."""

    def __init__(self, tracks: Sequence["TrackReport"]) -> None:
        self.names: dict[tuple[str, ...], list[str]] = {}
        for track in tracks:
            if flags := tuple(_flags(track.chosen.get("alignment", {}))):
                self.names.setdefault(flags, []).append(printable(track.name))

    def __bool__(self) -> bool:
        return bool(self.names)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for flags, names in islice(self.names.items(), _LISTED):
            which = ", ".join(names) if len(names) <= _LISTED else f"{len(names):,} tracks"
            yield Text.assemble((which, "cyan"), " aligned by")
            yield Text(" ".join(flags), no_wrap=True, overflow="ignore")
        if len(self.names) > _LISTED:
            yield Text(
                f"{_LISTED} of {len(self.names):,} alignments; --report has them all.", "dim"
            )


def _flags(alignment: dict[str, Any]) -> Iterator[str]:
    for name, value in alignment.items():
        text = ",".join(map(_number, value)) if isinstance(value, list) else _number(value)
        if text != _NO_CHANGE[name]:
            yield f"--{name.replace('_', '-')} {text}"


def _number(value: float) -> str:
    return repr(round(value, _PLACES) + 0.0).removesuffix(".0")
