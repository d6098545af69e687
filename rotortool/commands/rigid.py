"""rotortool rigid: markers to poses. `motion.markers.rigid_bodies` has the method.

A take is the rows of one recording. A marker is a track of three columns: the x, y and z of one
point.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.flags import flag

if TYPE_CHECKING:
    from rotortool.report.report import Report
    from rotortool.takes.take import Take

_FEWEST_MARKERS = 3


class Rigid(Filter):
    purpose = Purpose.RESHAPE
    summary = "Turn markers into the poses of rigid bodies."
    example = "sample_data/arm.c3d out.csv --body hand=HAND1,HAND2,HAND3,HAND4"
    detail = (
        "A body has a pose wherever three of its markers are seen. In the first row with all of "
        "them, its origin is their centroid and its axes are the world's. Without --body, markers "
        "that keep their distances are grouped."
    )
    follows_motion = False

    body: Sequence[str] = flag(
        "--body NAME=M1,M2,M3", "A body, and the labels of its markers. May be repeated.", ()
    )

    def validate(self) -> None:
        """Refuse a malformed `--body` before any file is read."""
        self._bodies()

    def keeps_columns(self) -> bool:
        return False

    def implied_format(self) -> str | None:
        return "csv"

    def apply(self, take: Take) -> Take:
        """Return a take of the rigid bodies' poses, which are fitted to the markers in each row."""
        from rotortool.takes.markers.rigid_bodies import RigidBodies

        return RigidBodies(take, self._bodies()).new_take()

    def outcome(self, report: Report) -> str:
        """Return the summary's clause, which lists each body's markers as "NAME=M1,M2,M3"."""
        bodies: dict[str, list[str]] = {}
        for track in report.tracks:
            for name in track.chosen.get("bodies", ()):
                bodies.setdefault(name, []).append(track.name)
        return (
            "; ".join(f"{name}={','.join(markers)}" for name, markers in bodies.items())
            or "made poses"
        )

    def _bodies(self) -> dict[str, list[str]]:
        """Parse `--body` into the labels of each body's markers, by the body's name.

        Without `--body` it is empty, and the bodies are then found from the markers' distances.
        """
        bodies: dict[str, list[str]] = {}
        for spec in self.body:
            name, _, listed = (part.strip() for part in spec.partition("="))
            labels = [label.strip() for label in listed.split(",")]
            if not (name and all(labels)) or len(labels) < _FEWEST_MARKERS:
                raise self.flags["body"].wrong(spec, "a name and three or more labels: NAME=A,B,C")
            if name in bodies:
                raise self.flags["body"].wrong(name, "a name that no other body has")
            bodies[name] = labels
        return bodies
