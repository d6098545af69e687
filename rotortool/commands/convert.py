"""rotortool convert: another layout, another format, or a trajectory file's fixed columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool import layouts
from rotortool.commands.command import Filter, Work
from rotortool.flags import flag

if TYPE_CHECKING:
    from rotortool.commands.job import Job
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotors import Rotors
    from rotortool.takes.take import Take

_TRAJECTORIES = {"tum": "quaternion", "kitti": "matrix", "euroc": "quaternion"}
"""The files whose columns are fixed, and the layout of each."""


class Convert(Filter):
    summary = "Change the layout, the format, or both."
    example = "sample_data/trajectory.tum out.txt --to kitti"
    detail = "A track that changes its layout is normalized on the way. Any other keeps its values."
    labels = {"error": "round trip"}
    bivector = None

    to: str | None = flag(
        "--to LAYOUT",
        "The new layout. Left out, only the format changes.",
        choices=("blades", *layouts.POSE_LAYOUTS, *_TRAJECTORIES),
    )

    def implied_format(self) -> str | None:
        return "csv" if self.to in _TRAJECTORIES else None

    def work(self, job: Job) -> Work:
        from rotortool.takes.mapping import mapped
        from rotortool.takes.trajectories import TrajectoryFile

        take = job.take(self)
        self._refuse_other_algebras(take)
        take.require_order(lambda track: self.to is not None)
        products = [[self._product(b)] if self._rewrites(take) else [] for b in take.blocks]
        if self.to in _TRAJECTORIES:
            file = TrajectoryFile(take, self, job.output, str(self.to))
            return Work(take, mapped(self._compute, products, file), file.plan)
        assembly = job.assembly(take, self, products)
        return Work(take, mapped(self._compute, products, assembly), assembly.plan)

    def _refuse_other_algebras(self, take: Take) -> None:
        for track in take.tracks if self.to not in (None, "blades") else ():
            if not track.is_pose:
                problem = f"{track.kind} have no {self.to} form: only vga3 and pga3 rotors do"
                raise take.sheet.error(problem)

    def _rewrites(self, take: Take) -> bool:
        """Naming the tracks' own layout leaves their columns alone, if their names say so."""
        settled = all(t.layout.name == self.to and t.found_by == "header" for t in take.tracks)
        return self.to is not None and not (settled and take.reader.named)

    def _product(self, block: Block) -> Product:
        if self.to in (None, "blades"):
            return block.as_blades(bivector=block.layout.bivector)
        return block.as_poses(layouts.named(_TRAJECTORIES.get(str(self.to), str(self.to))))

    def _compute(self, rotors: Rotors) -> Outcome:
        product = self._product(rotors.block)
        if self.to is None or product.layout.roles == rotors.block.layout.roles:
            return rotors.unchanged()
        return rotors.converted(product)
