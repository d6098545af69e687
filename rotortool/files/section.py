"""One of several tables in a file."""

import re
from typing import NamedTuple


class Section(NamedTuple):
    """A table of poses within a text."""

    title: str
    start: int
    stop: int
    bodies: str
    """Text that has the names of its tracks."""
    names: tuple[str, ...] = ()
    """The names of its columns, if it has no header. Spaces then separate its cells."""
    rows: str = ""
    """A pattern for its rows, if other lines stand among them."""
    others: str = ""
    """Or a pattern for those other lines."""
    is_motion: bool = False
    remark: str = ""
    """What one should know who takes its poses out of the file."""

    def may_hold(self, track: str) -> bool:
        """Whether `--track` may mean one of its bodies."""
        return _words(track) in _words(self.bodies)


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", f" {text.lower()} ")
