"""rotortool apply: R x R̃ for the points, or the blades, of another file.

The take that the command is given has the rows of ELEMENTS. Drift is a rotor's distance from unit
length.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.errors import RotortoolError
from rotortool.flags import POSITIVE, flag

if TYPE_CHECKING:
    from rotortool.files.base import ReadOptions
    from rotortool.report.report import Report
    from rotortool.takes.take import Take


class Apply(Filter):
    purpose = Purpose.COMPUTE
    summary = "Move points, vectors or other blades by rotors: R x R~."
    example = "sample_data/turn.csv sample_data/cube.csv out.csv"
    detail = (
        "ELEMENTS comes back with its x y z, or its blades of one grade, moved. A file of one row "
        "applies to every row. --alg, --columns and --track are for ROTORS."
    )
    labels = {"drift_before": "drift of the rotors"}
    bivector = None
    follows_motion = gives_poses = False
    stays_near = True

    rotors: str = flag("ROTORS", "A file; - for standard input.", required=True, is_input=True)
    source: str = flag(
        "ELEMENTS", "A file or a folder; it may be -.", required=True, for_files=True
    )
    target: str = flag(
        "OUT", "It may be ELEMENTS. Left out or -: standard output.", "-", for_files=True
    )
    element_columns: Sequence[str] = flag(
        "--element-columns SPEC",
        "The columns to move, if their names do not say: x=east,y=north,z=up, or "
        "e1=px,e2=py,e3=pz,e4=E. May be repeated.",
        (),
    )
    grade: int | None = flag(
        "--grade N", "The grade of unnamed columns, if several fit.", rule=POSITIVE
    )

    def validate(self) -> None:
        """Refuse to read both files from standard input."""
        if self.source == self.rotors == "-":
            raise RotortoolError("only one of ROTORS and ELEMENTS can be standard input")

    def for_reader(self) -> ReadOptions:
        """Read a 3 × 3 array as three vectors, and not as one matrix."""
        return super().for_reader()._replace(matrices=False)

    def subject(self) -> str:
        return f"{self.rotors} {self.source} -> {self.target}"

    def outcome(self, report: Report) -> str:
        """Return the summary's clause: the largest drift of the rotors, and any faults."""
        from rotortool.report import sentences

        drift = sentences.most(report, "drift_before")
        moved = f"moved by rotors with a drift of at most {drift}" if drift else "nothing was moved"
        return sentences.with_faults(moved, report)

    def apply(self, take: Take) -> Take:
        """Return the take with its points or blades moved by the rotors in the file ROTORS."""
        from rotortool.takes.multiplying import applied

        return applied(take, self.rotors, self.element_columns, self.grade)
