"""rotortool compose: the product of two files, row by row."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.errors import RotortoolError
from rotortool.flags import flag

if TYPE_CHECKING:
    from rotortool.takes.take import Take


class Compose(Filter):
    purpose = Purpose.COMPUTE
    summary = "Multiply two files row by row: A B, which does B and then A."
    example = "sample_data/motors.parquet sample_data/motors.parquet out.parquet"
    detail = (
        "The result has A's format and layout. A file of one row applies to every row. Tracks are "
        "paired by name, unless B has only one. Blades and quaternions are not normalized."
    )
    follows_motion = False

    source: str = flag(
        "A", "A file or a folder; - for standard input.", required=True, for_files=True
    )
    second: str = flag("B", "The file on the right; it may be -.", required=True, is_input=True)
    target: str = flag("OUT", "It may be A. Left out or -: standard output.", "-", for_files=True)

    def validate(self) -> None:
        """Refuse to read both files from standard input."""
        if self.source == self.second == "-":
            raise RotortoolError("only one of A and B can be standard input")

    def subject(self) -> str:
        return f"{self.source} {self.second} -> {self.target}"

    def apply(self, take: Take) -> Take:
        """Return the rows of A, the `take`, each multiplied on the right by its row of B."""
        from rotortool.takes.multiplying import composed

        return composed(take, self.second)
