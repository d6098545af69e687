"""rotortool convert: another layout, another format, or a trajectory file's fixed columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool import layouts
from rotortool.commands.command import Filter, Purpose
from rotortool.flags import Rule, flag

if TYPE_CHECKING:
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotors import Rotors
    from rotortool.takes.table import Table
    from rotortool.takes.take import Take

_TRAJECTORIES = {"tum": "quaternion", "kitti": "matrix", "euroc": "quaternion"}
"""The files whose columns are fixed, and the layout of each."""
_NAMES = ("blades", *layouts.POSE_LAYOUTS, *_TRAJECTORIES)
_CHOICES = f"one of {', '.join(_NAMES)}, or {layouts.EULER}SEQ as in {layouts.EULER}ZYX"


def _is_layout(to: str) -> bool:
    return to in _NAMES or layouts.is_name(to)


class Convert(Filter):
    purpose = Purpose.RESHAPE
    summary = "Change the layout, the format, or both."
    example = "sample_data/trajectory.tum out.txt --to kitti"
    detail = "A track that changes its layout is normalized on the way. Any other keeps its values."
    labels = {"error": "round trip"}
    bivector = None
    follows_motion = False

    to: str | None = flag(
        "--to LAYOUT",
        f"The new layout: {_CHOICES}. Left out, only the format changes.",
        rule=Rule(_is_layout, _CHOICES),
    )

    def keeps_columns(self) -> bool:
        return self.to is None

    def implied_format(self) -> str | None:
        return "csv" if self.to in _TRAJECTORIES else None

    def apply(self, take: Take) -> Take:
        from rotortool.layouts.euler import Euler
        from rotortool.takes.euler_curves import EulerCurves
        from rotortool.takes.mapping import mapped
        from rotortool.takes.output.assembly import Assembly
        from rotortool.takes.output.trajectories import TrajectoryFile

        table = take.table
        self._refuse_other_algebras(table)
        table.require_order(lambda track: self.to is not None)
        products = [[self._product(b)] if self._rewrites(table) else [] for b in table.blocks]
        if self.to in _TRAJECTORIES:
            file = TrajectoryFile(take, str(self.to))
            return file.new_take(mapped(self._compute, products, file), file.conclude)
        assembly = Assembly(take, products)
        layout, curves = self._product(table.blocks[0]).layout, None
        if isinstance(layout, Euler):
            new = {i: layout for i, block in enumerate(table.blocks) if block.layout != layout}
            curves = EulerCurves(table, new).of_outcomes
            self._warn_of_a_shared_unit(table)
        elif self.to == "rotvec" and self.angle_unit == "deg" and self._rewrites(table):
            table.warn(
                "--to rotvec writes radians; --angle-unit deg is for reading, and --to euler"
            )
        return assembly.new_take(mapped(self._compute, products, assembly, curves))

    def _warn_of_a_shared_unit(self, table: Table) -> None:
        if self.angle_unit == "deg" and any("rx" in track.factors for track in table.tracks):
            table.warn("with --angle-unit deg, the rotation vectors were read as degrees too")

    def _refuse_other_algebras(self, table: Table) -> None:
        for track in table.tracks if self.to not in (None, "blades") else ():
            if not track.is_pose:
                problem = f"{track.kind} have no {self.to} form: only vga3 and pga3 rotors do"
                raise table.sheet.error(problem)

    def _rewrites(self, table: Table) -> bool:
        """Naming the tracks' own layout leaves their columns alone, if names or a shape say so."""
        reader, ways = table.reader, {track.found_by for track in table.tracks}
        said = (reader.named and ways <= {"header", "shape"}) or len(reader.cell_shape) > 1
        own = all(track.layout.name == self.to for track in table.tracks)
        return self.to is not None and not (own and said)

    def _product(self, block: Block) -> Product:
        if self.to is None or self.to == "blades":
            return block.as_blades(bivector=block.layout.bivector)
        return block.as_poses(layouts.named(_TRAJECTORIES.get(self.to, self.to), self.angle_unit))

    def _compute(self, rotors: Rotors) -> Outcome:
        product = self._product(rotors.block)
        if self.to is None or product.layout == rotors.block.layout:
            return rotors.unchanged()
        return rotors.converted(product)
