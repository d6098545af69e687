"""What a track's poses mean. Commands ask this, and never which format they were given.

A track is the columns of one body's rotation or pose.
"""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple


class Frame(StrEnum):
    """The two frames of reference between which a pose maps."""

    WORLD = "world"
    """From the body into the world: the position is where the body is."""
    INVERSE = "inverse"
    """From the world into the body, as a camera's extrinsics do."""
    PARENT = "parent"
    """From the body into another body, so that it does not change when the world does."""


class Meaning(NamedTuple):
    """All that a format or a vendor says of a track, beyond which columns it has."""

    frame: Frame = Frame.WORLD
    parent: str | None = None
    """The name of the body that it is relative to, if the file gives one."""
    length_unit: str | None = None
    """One of mm, cm, m, km, in and ft, if the file states the unit of its positions."""
    copy_of: str | None = None
    """The name of another track of the file that holds the same rotations."""
    caveat: str | None = None
    """What a user who moves it into another world must know."""

    @property
    def is_local(self) -> bool:
        """Whether it is relative to a parent."""
        return self.frame is Frame.PARENT

    @property
    def is_inverse(self) -> bool:
        """Whether it takes the world into the body."""
        return self.frame is Frame.INVERSE

    def as_json(self) -> dict[str, str]:
        """Return the fields that differ from those of a plain pose in the world."""
        defaults = self._field_defaults
        return {key: str(value) for key, value in self._asdict().items() if value != defaults[key]}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Meaning":
        """The inverse of `as_json`. Raises ValueError for a frame that it does not know."""
        texts = {key: str(fields[key]) for key in cls._fields[1:] if fields.get(key)}
        return cls(Frame(fields.get("frame", Frame.WORLD)), **texts)
