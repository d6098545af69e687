"""One of several tables in a text file, as `files/text` finds them and `jobs` runs on each.

A track is the columns of one body's rotation or pose.
"""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

from rotortool.files.pose_meaning import Frame


class BoundLine(NamedTuple):
    """A kind of line in a pose graph, whose numbers must agree with those of the other kinds."""

    tag: str
    frame: Frame
    is_readable: bool
    is_read: bool = False
    """The command works on these lines too, in their turn."""


class Section(NamedTuple):
    """A table of poses within a text."""

    title: str
    start: int
    stop: int
    bodies: str
    """Text that has the names of its tracks."""
    names: tuple[str, ...] = ()
    """The names of its columns, if it has no header."""
    rows: str = ""
    """A pattern for its rows, if other lines stand among them."""
    others: str = ""
    """A pattern for those other lines, as an alternative to `rows`."""
    is_motion: bool = False
    remark: str = ""
    """What a user should know who takes its poses out of the file."""
    bound_lines: tuple[BoundLine, ...] = ()
    """The other kinds of line in its graph."""
    length_powers: Mapping[str, int] = {}
    """For the columns beside the poses that have one, the power of length in their unit."""
    separator: str | None = None
    """What stands between its cells, if it has `names` and that is not spaces."""
    twin: str = ""
    """The name of a file that has the same poses, if it stands in the same folder."""

    def may_hold(self, track: str) -> bool:
        """Whether `--track` may mean one of its bodies."""
        names = re.split(r"[,;\t:]", self.bodies) + re.split(r"[,;\t]", self.bodies)
        return _words(track) in _words(self.bodies) or any(matches(n.strip(), track) for n in names)


def matches(name: str, pattern: str) -> bool:
    """Whether a value of `--track` is a pattern such as `Left*`, and fits a name in any case."""
    return any(sign in pattern for sign in "*?[") and fnmatchcase(name.lower(), pattern.lower())


def _words(text: str) -> str:
    """Return a text's words in lower case, with one space before, between and after them."""
    return re.sub(r"[\W_]+", " ", f" {text.lower()} ")
