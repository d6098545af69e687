"""rotortool repair. No order of columns is needed.

`motion.repair.steps` judges each body: it makes signs continuous, finds swaps, spikes and frozen
poses, and fills gaps. Here its poses become the values to write, and its flags counts and marks.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.errors import counted
from rotortool.flags import flag
from rotortool.options import MAX_GAP

if TYPE_CHECKING:
    from rotortool.array_types import Mask
    from rotortool.report.report import Report
    from rotortool.takes.frames import BatchResult, Frames
    from rotortool.takes.output.assembly import Assembly, Done
    from rotortool.takes.repair.mending import Judged
    from rotortool.takes.take import Take

CURES = {"spikes": "despike", "frozen": "unfreeze", "swapped": "unswap"}
"""The faults that are mended only on request, and the flag that asks."""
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

    def apply(self, take: Take) -> Take:
        from rotortool.motion.repair.steps import Rules
        from rotortool.takes.output.assembly import Assembly
        from rotortool.takes.repair.mending import judged
        from rotortool.takes.repair.problems import conclude

        rules = Rules(
            take.table.gap_in_ticks(self.max_gap), self.despike, self.unfreeze, self.unswap
        )
        take.table.warn_if_interleaved()
        assembly = Assembly(take, last=[_MARK_COLUMN] if self.mark else [])
        tasks = (partial(self._result, assembly, batch) for batch in judged(take, rules))
        return assembly.new_take(tasks, conclude)

    def outcome(self, report: Report) -> str:
        from rotortool.report.sentences import faults, listed, most, total_counts

        total, asked = total_counts(report), [f for f, flag in CURES.items() if getattr(self, flag)]
        mended = Counter(flips=total["flips"], swapped=total["unswapped"])
        taken_out = Counter({fault: total[fault] for fault in asked if fault != "swapped"})
        found = Counter({fault: total[fault] for fault in (*CURES, "time_faults")})
        left = found - mended - taken_out + Counter(unfilled=total["unfilled"])
        drift = most(report, "drift_before")
        cured = [f"drift of up to {drift}"] * (drift not in (None, "0")) + faults(mended)
        flags = ["--max-gap"] * ("unfilled" in left)
        flags += [
            f"--{flag}" for fault, flag in CURES.items() if left[fault] and fault not in asked
        ]
        gaps = "a gap" if taken_out.total() == 1 else "gaps"
        clauses = [
            f"mended {listed(cured)}" * bool(cured),
            f"treated {listed(faults(taken_out))} as {gaps}" * bool(+taken_out),
            f"filled {counted(total['filled'], 'pose')}" * bool(total["filled"]),
            f"left {listed(faults(left))}" * bool(left) + f" (see {' '.join(flags)})" * bool(flags),
        ]
        return "; ".join(filter(None, clauses)) or "there was nothing to mend"

    def _result(
        self, assembly: Assembly, batch: Callable[[], tuple[Frames, list[Judged]]]
    ) -> BatchResult:
        """The repaired rows of one batch, and their tallies."""
        frames, blocks = batch()
        marks = list(map(self._marks, blocks))
        added = [assembly.marks(frames, _MARKS, marks)] if self.mark else []
        return assembly.result(frames, map(self._repaired, blocks, marks), added=added)

    def _marks(self, rows: Judged) -> dict[str, Mask]:
        """The rows that each mark applies to."""
        from rotortool.motion.repair.steps import RowFlag

        return {
            "normalized": self._normalized(rows),
            "flipped": rows.have(RowFlag.NEGATED),
            "despiked": rows.have(RowFlag.SPIKE | RowFlag.MISFIT) & self.despike,
            "unfrozen": rows.have(RowFlag.FROZEN) & self.unfreeze,
            "filled": rows.have(RowFlag.FILLED) & ~rows.rotors.kept_singular,
            "missing": rows.have(RowFlag.UNFILLED),
            "unswapped": rows.have(RowFlag.REVERSIBLE) & self.unswap,
        }

    def _normalized(self, rows: Judged) -> Mask:
        measures = rows.rotors.unit.measures
        corrected: Mask = measures["error"] > 0
        if self.digits == "keep":
            corrected &= ~rows.rotors.rounding.explains(measures["drift_before"])
        return corrected

    def _repaired(self, rows: Judged, done: dict[str, Mask]) -> Done:
        """What is to be counted and measured of one block, and its values to write."""
        rotors, notable = rows.rotors, rows.notable
        untouched = rotors.passed_over | rows.stay_missing | rotors.kept_singular
        mended = rows.values(discarded=done["despiked"] | done["unfrozen"] | done["unswapped"])
        values = rotors.kept(rotors.stored(mended, self.digits), untouched)
        seen = rotors.unit.observations(
            changed=rotors.differs(values),
            filled=done["filled"],
            unfilled=done["missing"],
            unswapped=done["unswapped"],
            **rows.found,
            **notable | {"misfits": notable["misfits"] & ~done["despiked"]},
        )
        seen.marks["spikes"] = seen.marks["spikes"] | done["despiked"]
        seen.measures["drift_after"] = rotors.drift(values, but_for=untouched)
        seen.traces = rotors.traces(values, but_for=done["missing"])
        return seen, [values]
