"""A track that has more of a fault than a limit of `--fail-on` allows."""

from typing import NamedTuple


class Breach(NamedTuple):
    """The fields are the keys of an entry in the report's `breaches`."""

    failure: str
    """Its name among the report's `failures`."""
    limit: str
    """As the user wrote it, such as "missing>1%"."""
    track: str
    found: str
    """What the track has, in words."""

    def __str__(self) -> str:
        return f"{self.found}, which fails '{self.limit}'"
