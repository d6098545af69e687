"""rotortool convert: another layout, another format, or a trajectory file's fixed columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool import layouts
from rotortool.commands.command import Filter, Purpose, Work
from rotortool.flags import Rule, flag

if TYPE_CHECKING:
    from rotortool.commands.job import Job
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotors import Rotors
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

    def work(self, job: Job) -> Work:
        from rotortool.takes.curves import Curves
        from rotortool.takes.mapping import mapped
        from rotortool.takes.output.trajectories import TrajectoryFile

        take = job.take(self)
        self._refuse_other_algebras(take)
        take.require_order(lambda track: self.to is not None)
        products = [[self._product(b)] if self._rewrites(take) else [] for b in take.blocks]
        if self.to in _TRAJECTORIES:
            file = TrajectoryFile(take, self, job.output, str(self.to))
            tasks = mapped(self._compute, products, file)
            return Work(take, tasks, file.plan, conclude=file.conclude)
        assembly = job.assembly(take, self, products)
        layout, curves = self._product(take.blocks[0]).layout, None
        if layout.unwrapping:
            new = {i: layout for i, block in enumerate(take.blocks) if block.layout != layout}
            curves = Curves(take, new).of_outcomes
            self._warn_of_a_shared_unit(take)
        elif self.to == "rotvec" and self.angle_unit == "deg" and self._rewrites(take):
            take.warn("--to rotvec writes radians; --angle-unit deg is for reading, and --to euler")
        return Work(take, mapped(self._compute, products, assembly, curves), assembly.plan)

    def _warn_of_a_shared_unit(self, take: Take) -> None:
        if self.angle_unit == "deg" and any("rx" in track.factors for track in take.tracks):
            take.warn("with --angle-unit deg, the rotation vectors were read as degrees too")

    def _refuse_other_algebras(self, take: Take) -> None:
        for track in take.tracks if self.to not in (None, "blades") else ():
            if not track.is_pose:
                problem = f"{track.kind} have no {self.to} form: only vga3 and pga3 rotors do"
                raise take.sheet.error(problem)

    def _rewrites(self, take: Take) -> bool:
        """Naming the tracks' own layout leaves their columns alone, if names or a shape say so."""
        reader, ways = take.reader, {track.found_by for track in take.tracks}
        said = (reader.named and ways <= {"header", "shape"}) or len(reader.cell_shape) > 1
        own = all(track.layout.name == self.to for track in take.tracks)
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
