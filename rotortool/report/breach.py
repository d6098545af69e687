"""The record of a track that has more of a fault than a limit of `--fail-on` allows."""

from typing import NamedTuple


class Breach(NamedTuple):
    """One limit that one track exceeds. The fields are its keys in the report's `breaches`."""

    failure: str
    """The name under which it stands among the report's `failures`."""
    limit: str
    """The limit as the user wrote it, such as "missing>1%"."""
    track: str
    found: str
    """What the track has, in words."""

    def __str__(self) -> str:
        return f"{self.found}, which fails '{self.limit}'"
