"""rotortool repair. No order of columns is needed.

Each row is normalized as it is read. `motion.repair.mender` then judges it by its neighbours: it
makes signs continuous, finds swaps, spikes and frozen poses, and fills gaps. Here its poses become
the values to write, and what it did becomes counts and marks.

A new step is a rule and a `Finding` in the mender, a flag below that is passed to `judged`, and a
word in `_MARKS`.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose, Work
from rotortool.flags import flag
from rotortool.options import MAX_GAP

if TYPE_CHECKING:
    from rotortool.array_types import Mask
    from rotortool.commands.job import Job
    from rotortool.takes.frames import Frames, Piece
    from rotortool.takes.output.assembly import Assembly, Done
    from rotortool.takes.repair.mending import Judged

_MARK_COLUMN = "repair"
_MARKS = ("normalized", "flipped", "despiked", "unfrozen", "filled", "missing", "unswapped")
"""What `--mark` says of a row. In NPY, the sum of 1, 2, 4, … in this order."""


class Repair(Filter):
    stays_near = True
    purpose = Purpose.MEND
    summary = "Normalize, make signs continuous and fill gaps."
    example = "sample_data/damaged_take.csv out.csv --all --mark"
    detail = (
        "Gaps are filled from the motion on both sides. Longer gaps and the ends of a take stay "
        "missing. Swaps, spikes and frozen poses are always counted, and changed only if you ask."
    )
    labels = {"error": "correction"}

    max_gap: str | int = MAX_GAP
    despike: bool = flag(
        "--despike", "Treat spikes, and wrong poses beside a dropout, as gaps.", False
    )
    unfreeze: bool = flag("--unfreeze", "Treat frozen poses as gaps.", False)
    unswap: bool = flag("--unswap", "Turn back stretches in which markers were swapped.", False)
    all: bool = flag("--all", "--despike --unfreeze --unswap.", False)
    mark: bool = flag("--mark", "Add a column that says what was done to each row.", False)

    def validate(self) -> None:
        if self.all:
            self.despike = self.unfreeze = self.unswap = True

    def keeps_columns(self) -> bool:
        return not self.mark

    def work(self, job: Job) -> Work:
        from rotortool.takes.repair.guiding import guided
        from rotortool.takes.repair.mending import judged
        from rotortool.takes.repair.problems import conclude

        take = job.take(self)
        rules = {"despike": self.despike, "unfreeze": self.unfreeze, "unswap": self.unswap}
        batches = guided(take, judged(take, self.max_gap, **rules))
        assembly = job.assembly(take, self, last=[_MARK_COLUMN] if self.mark else [])
        tasks = (partial(self._piece, assembly, *batch) for batch in batches)
        return Work(take, tasks, assembly.plan, conclude=conclude)

    def _piece(self, assembly: Assembly, frames: Frames, blocks: list[Judged]) -> Piece:
        """The repaired rows of one batch, and their tallies."""
        marks = list(map(self._marks, blocks))
        added = [assembly.marks(frames, _MARKS, marks)] if self.mark else []
        return assembly.piece(frames, map(self._repaired, blocks, marks), added=added)

    def _marks(self, rows: Judged) -> dict[str, Mask]:
        """The rows that each mark applies to."""
        return {
            "normalized": self._normalized(rows),
            "flipped": rows.negated,
            "despiked": (rows.found["spikes"] | rows.misfits) & self.despike,
            "unfrozen": rows.found["frozen"] & self.unfreeze,
            "filled": rows.filled & ~rows.rotors.kept_singular,
            "missing": rows.unfilled,
            "unswapped": rows.reversible & self.unswap,
        }

    def _normalized(self, rows: Judged) -> Mask:
        measures = rows.rotors.unit.measures
        corrected: Mask = measures["error"] > 0
        if self.digits == "keep":
            corrected &= ~rows.rotors.rounding.explains(measures["drift_before"])
        return corrected

    def _repaired(self, rows: Judged, done: dict[str, Mask]) -> Done:
        """What is to be counted and measured of one block, and its values to write."""
        rotors = rows.rotors
        untouched = rotors.passed_over | rows.stay_missing | rotors.kept_singular
        mended = rows.values(discarded=done["despiked"] | done["unfrozen"] | done["unswapped"])
        values = rotors.kept(rotors.stored(mended, self.digits), untouched)
        seen = rotors.unit.observations(
            changed=rotors.differs(values),
            filled=done["filled"],
            unfilled=rows.unfilled,
            unswapped=done["unswapped"],
            **rows.found,
            **rows.notable | {"misfits": rows.misfits & ~done["despiked"]},
        )
        seen.marks["spikes"] = seen.marks["spikes"] | done["despiked"]
        seen.measures["drift_after"] = rotors.drift(values, but_for=untouched)
        seen.traces = rotors.traces(values, but_for=rows.unfilled)
        return seen, [values]
