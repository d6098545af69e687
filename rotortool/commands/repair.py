"""rotortool repair: mend signs, gaps and faulty poses. It needs no order of a quaternion's columns.

`motion.repair.pipeline` judges each body: it makes signs continuous, finds swaps, spikes and frozen
poses, and fills gaps. Here its poses become the values to write, and its verdict on each row
becomes the report's counts and the words of `--mark`.

A take is the rows of one recording. A track is the columns of one body. A block is the tracks of
one layout and algebra, which are computed in one call. Drift is a rotor's distance from unit
length. A batch's revision is the numbers that change in it, and its tallies are what it adds to the
report. The `assembly` puts new values into the output's rows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.errors import counted
from rotortool.flags import flag
from rotortool.options import MAX_ERROR, MAX_GAP

if TYPE_CHECKING:
    from rotortool.array_types import Mask
    from rotortool.files.revision import Revision
    from rotortool.report.report import Report
    from rotortool.takes.frame_batch import BatchResult, FrameBatch
    from rotortool.takes.output.assembly import BlockOutput, OutputAssembly
    from rotortool.takes.repair.inserting import InsertedRows
    from rotortool.takes.repair.mending import BlockVerdicts, Verdicts
    from rotortool.takes.take import Take

CURES = {"spikes": "despike", "frozen": "unfreeze", "swapped": "unswap"}
"""The faults that are mended only on request, and the flag that asks."""
_MARK_COLUMN = "repair"
_MARKS = (
    "normalized",
    "flipped",
    "despiked",
    "unfrozen",
    "filled",
    "missing",
    "unswapped",
    "inserted",
)
"""What `--mark` says of a row. In NPY, the sum of 1, 2, 4, … in this order."""


class Repair(Filter):
    stays_near = True
    purpose = Purpose.MEND
    summary = "Fill gaps and mend sign flips; with --all, spikes too."
    example = "sample_data/damaged_take.csv out.csv --all --mark"
    detail = (
        "Rotors are normalized too. Gaps beyond --max-gap, or at a cut or an end, stay missing. "
        "Swaps, spikes and frozen poses are always counted, but changed only on request."
    )
    labels = {"error": "correction"}

    max_gap: str | int = MAX_GAP
    max_error: str | float = MAX_ERROR
    despike: bool = flag(
        "--despike", "Treat spikes, and wrong poses beside a dropout, as gaps.", False
    )
    unfreeze: bool = flag("--unfreeze", "Treat frozen poses as gaps.", False)
    unswap: bool = flag("--unswap", "Undo jumps caused by swapped markers.", False)
    all: bool = flag("--all", "Do --despike, --unfreeze and --unswap.", False)
    insert: bool = flag(
        "--insert", "Add rows for samples that the clock or a counter skips.", False
    )
    mark: bool = flag("--mark", "Add a column that says what was done to each row.", False)

    def validate(self) -> None:
        """Turn `--all` into `--despike`, `--unfreeze` and `--unswap`."""
        if self.all:
            self.despike = self.unfreeze = self.unswap = True

    def keeps_columns(self) -> bool:
        """Whether the output has just the input's columns: `--mark` adds one."""
        return not self.mark

    def apply(self, take: Take) -> Take:
        """Return the take with its faults mended, and with any new rows and column of marks."""
        from rotortool.clocks.time_column import stated_rate
        from rotortool.motion.repair.pipeline import Rules
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.repair.mending import Mending

        table = take.table
        inserts = self.insert and table.is_motion and table.has_clock
        if inserts and table.reader.section:
            raise table.preview.error(
                "--insert cannot add rows to one of several tables; give it a file of its own "
                "first, by convert --only-tracks --keep-clock"
            )
        if inserts:
            table.refuse_picked_groups()
            table.require_steps()
        elif self.insert:
            table.warn("--insert found no clock and no counter to go by; name one with --time")
        gap = table.gap_in_ticks(self.max_gap)
        mending = Mending(take, Rules(gap, self.despike, self.unfreeze, self.unswap, inserts))
        assembly = OutputAssembly(
            take, same_rows=not inserts, last=[_MARK_COLUMN] if self.mark else []
        )
        if inserts:
            rate = float(stated_rate(table.preview) or 0) or None
            assembly.plan = replace(assembly.plan, keep_header=True, rate=rate)
        tasks = (partial(self._result, assembly, batch) for batch in mending.batches())
        return assembly.new_take(tasks, mending.conclude)

    def outcome(self, report: Report) -> str:
        """Return the summary's clauses: what was blanked, mended, filled, moved and left."""
        from rotortool.report.sentences import faults, listed, most, moved, total_counts

        total, drift = total_counts(report), most(report, "drift_before")
        asked = [fault for fault, cure in CURES.items() if getattr(self, cure)]
        mended = Counter(flips=total["flips"], swapped=total["unswapped"])
        taken_out = Counter({fault: total[fault] for fault in asked if fault != "swapped"})
        found = Counter({fault: total[fault] for fault in (*CURES, "time_faults", "lost", "cuts")})
        left = found - mended - taken_out - Counter(lost=total["inserted"])
        left += Counter(unfilled=total["unfilled"] - total["blanked"])
        cured = faults(mended)
        if any(track.tally.counts["unexplained"] for track in report.tracks):
            cured.append(f"drift of up to {drift}")

        clauses = []
        if total["blanked"]:
            clauses.append(
                f"blanked {counted(total['blanked'], 'pose')} that nothing could replace"
            )
        if cured:
            clauses.append(f"mended {listed(cured)}")
        if taken_out.total():
            gaps = "a gap" if taken_out.total() == 1 else "gaps"
            clauses.append(f"treated {listed(faults(taken_out))} as {gaps}")
        if total["filled"]:
            clauses.append(f"filled {counted(total['filled'], 'pose')}")
        if total["inserted"]:
            clauses.append(f"inserted {counted(total['inserted'], 'row')}")
        if movement := moved(report):
            clauses.append(movement)
        if left:
            clauses.append(f"left {listed(faults(left))}{self._hint(left)}")
        if clauses:
            return "; ".join(clauses)
        if drift in (None, "0"):
            return "there was nothing to mend"
        return f"there was nothing to mend but drift of up to {drift}, which rounding explains"

    def _hint(self, left: Counter[str]) -> str:
        """Name the flags that would mend the faults that are left, as in " (see --despike)".

        `left` counts those faults by name. The text is empty if no further flag would help.
        """
        flags = ["--max-gap"] if "unfilled" in left else []
        for fault, cure in (CURES | {"lost": "insert"}).items():
            if left[fault] and not getattr(self, cure):
                flags.append(f"--{cure}")
        return f" (see {' '.join(flags)})" if flags else ""

    def _result(self, assembly: OutputAssembly, batch: Callable[[], Verdicts]) -> BatchResult:
        """Return the repaired rows of one batch, and their tallies.

        Calling `batch` gives its rows, the verdicts on each block, and any rows to insert.
        """
        frames, blocks, new_rows = batch()
        marks = list(map(self._marks, blocks))
        added = [assembly.marks(frames, _MARKS, marks)] if self.mark else []
        result = assembly.result(frames, map(self._repaired, blocks, marks), added=added)
        if new_rows and result.revision is not None:
            result.revision = self._with_new_rows(assembly, frames, result.revision, new_rows)
        return result

    def _with_new_rows(
        self, assembly: OutputAssembly, frames: FrameBatch, repaired: Revision, rows: InsertedRows
    ) -> Revision:
        """Return a batch's `repaired` rows, with the new `rows` for its lost samples among them.

        `frames` is the batch as it was read.
        """
        import numpy as np

        marks = [
            dict.fromkeys(_MARKS, np.zeros_like(absent))
            | {"inserted": np.ones_like(absent), "filled": ~absent, "missing": absent}
            for absent in (np.isnan(results[0]) for results in rows.results)
        ]
        added = [assembly.marks(rows.frames, _MARKS, marks)] if self.mark else []
        new = assembly.result(rows.frames, rows.values(self.digits), cells=rows.cells, added=added)
        assert new.revision is not None
        singular = np.any(
            [block.in_any_track(block.unit.singular) for block in frames.rotors], axis=0
        )
        not_dropped = ~(singular & (self.on_singular == "drop"))
        return rows.among(repaired, new.revision, frames.batch, not_dropped)

    def _marks(self, rows: BlockVerdicts) -> dict[str, Mask]:
        """Return, for each word of `--mark`, the rows of one block that it applies to."""
        from rotortool.motion.repair.pipeline import RowFlag

        return {
            "normalized": self._normalized(rows),
            "flipped": rows.have(RowFlag.NEGATED),
            "despiked": rows.have(RowFlag.SPIKE | RowFlag.MISFIT) & self.despike,
            "unfrozen": rows.have(RowFlag.FROZEN) & self.unfreeze,
            "filled": rows.have(RowFlag.FILLED) & ~rows.rotors.kept_singular,
            "missing": rows.have(RowFlag.UNFILLED),
            "unswapped": rows.have(RowFlag.REVERSIBLE) & self.unswap,
            "inserted": rows.have(RowFlag(0)),  # none of the input's rows
        }

    def _normalized(self, rows: BlockVerdicts) -> Mask:
        """Return the rows that normalizing changes, beyond rounding under `--digits keep`."""
        measures = rows.rotors.unit.measures
        corrected: Mask = measures["error"] > 0
        if self.digits == "keep":
            corrected &= ~rows.rotors.rounding.explains(measures["drift_before"])
        return corrected

    def _repaired(self, rows: BlockVerdicts, done: dict[str, Mask]) -> BlockOutput:
        """Return what to count and measure in one block, and its values to write.

        `done` has the rows of each mark, from `_marks`.
        """
        rotors, notable = rows.rotors, rows.notable
        untouched = rotors.passed_over | rows.stay_missing | rotors.kept_singular
        taken_out = done["despiked"] | done["unfrozen"]
        mended = rows.values(discarded=taken_out | done["unswapped"])
        values = rotors.kept(rotors.stored(mended, self.digits), untouched)
        seen = rotors.unit.observations(
            changed=rotors.differs(values),
            filled=done["filled"],
            unfilled=done["missing"],
            blanked=taken_out & done["missing"] & ~untouched,
            unswapped=done["unswapped"],
            **rows.found,
            **notable | {"misfits": notable["misfits"] & ~done["despiked"]},
        )
        seen.marks["spikes"] = seen.marks["spikes"] | done["despiked"]
        seen.measures["drift_after"] = rotors.drift(values, but_for=untouched)
        seen.measures |= rows.moves(but_for=rotors.unit.missing | rotors.unit.singular)
        seen.traces = rotors.traces(values, but_for=done["missing"])
        return seen, [values]
