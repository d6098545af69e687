"""rotortool check: count what is wrong, and write nothing.

It runs the rules of `repair` to find faults, and `gate.py` holds their counts to the limits. A take
is the rows of one recording. A track is the columns of one body. A block is the tracks of one
layout and algebra, which are computed in one call. A batch's `Verdicts` say what the rules found in
each row, and its tallies are what it adds to the report. Drift is a rotor's distance from unit
length.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Advice, Command, Purpose
from rotortool.commands.limits import GAP, parsed_limits
from rotortool.flags import Rule, flag
from rotortool.options import SCHEDULER

if TYPE_CHECKING:
    from rotortool.commands.gate import Gate
    from rotortool.report.report import Report
    from rotortool.report.tallies import Observations
    from rotortool.takes.frame_batch import BatchResult
    from rotortool.takes.repair.mending import BlockVerdicts, Mending, Verdicts
    from rotortool.takes.take import Take

_GATES = {
    "missing": "missing",
    "flips": "flips",
    "spikes": "spikes",
    "frozen": "frozen",
    "swaps": "swapped",
    "time": "time_faults",
    "cuts": "cuts",
    "lost": "lost",
    "empty": "empty",
}
"""The words of `--fail-on`, and the counts that they stand for."""
_DEFAULT_TOL = 1e-6
"""`--tol auto` is never stricter than this."""


def _is_tolerance(tol: str | float) -> bool:
    """Whether a value of `--tol` is "auto", or a number of 0 or more."""
    try:
        return tol == "auto" or float(tol) >= 0
    except ValueError:
        return False


class Check(Command):
    stays_near = True
    purpose = Purpose.JUDGE
    summary = "Count faults, and fail if rotors are not of unit length."
    example = "sample_data/trajectory.tum --tol auto --fail-on missing,flips,time"
    detail = "Writes no data. Exits with 1 if a file fails, and 2 if one is unreadable."
    labels = {
        "drift_before": "drift",
        "drifted": "drift above --tol",
        "time_faults": "time faults",
        "empty": "no good pose",
        GAP: "too long a gap",
    }
    idempotent = judges = True

    files: Sequence[str] = flag(
        "IN...", "Files or folders; - for standard input.", required=True, for_files=True
    )
    tol: str | float = flag(
        "--tol TOL",
        "The largest drift from unit length that passes; auto allows for the file's rounding.",
        _DEFAULT_TOL,
        rule=Rule(_is_tolerance, "a number of 0 or more, or auto"),
    )
    fail_on: Sequence[str] = flag(
        "--fail-on LIST",
        f"Fail on these too: {','.join(_GATES)},{GAP}. "
        "Each may have a limit per track, in quotes: 'missing>1%,spikes>3,gap>0.1s'.",
        (),
    )
    exclude: Sequence[str] = flag(
        "--exclude GLOB",
        "Skip files that match, as in .gitignore. May be repeated.",
        (),
        for_files=True,
    )
    config: str | None = flag(
        "--config FILE",
        "Take defaults from this file, not the nearest rotortool.toml or pyproject.toml.",
        for_files=True,
    )
    no_config: bool = flag("--no-config", "Ignore those files.", False, for_files=True)
    scheduler: str | None = SCHEDULER

    def validate(self) -> None:
        """Parse `--fail-on`, and ask for all events if it limits the length of gaps."""
        self.lists_events = GAP in self.gates()

    def sources(self) -> Sequence[str]:
        return self.files

    def subject(self) -> str:
        return self.files[0] if len(self.files) == 1 else f"{len(self.files)} inputs"

    def apply(self, take: Take) -> Take:
        """Return a take that writes nothing, and whose run counts faults and gives the verdict."""
        from rotortool.commands.gate import Gate
        from rotortool.motion.repair.pipeline import Rules
        from rotortool.takes.repair.mending import Mending

        table = take.table
        if "lost" in self.gates() and not table.has_clock:
            table.warn("--fail-on lost found no clock and no counter; name one with --time")
        if "time_faults" in self.gates():
            table.refuse_unreadable_time()
            table.require_steps()
            if not (table.has_clock or table.reader.is_skeleton):
                table.warn("--fail-on time found no time column; name it with --time")
        mending = Mending(take, Rules())
        tasks = (partial(self._result, batch) for batch in mending.batches())
        gate = Gate(table, parsed_limits(self.fail_on, _GATES))
        return take.judged(tasks, None, partial(self._conclude, mending, gate))

    def outcome(self, report: Report) -> str:
        """Return the summary's clause: the faults that were found, and the largest drift."""
        from rotortool.report.sentences import faults, listed, measured, total_counts

        found, drift = faults(total_counts(report)), measured(report, self.labels)
        return f"found {listed(found)}; {drift}" if found else drift

    def advice(self, report: Report) -> Advice:
        """Return commands that would mend the failures, and caveats about what they leave."""
        from rotortool.commands.advice import after_check

        return after_check(report, self, self.gates())

    def gates(self) -> list[str]:
        """Return the report's counts that `--fail-on` names, and `GAP` if it names that."""
        return [limit.name for limit in parsed_limits(self.fail_on, _GATES)]

    def _result(self, batch: Callable[[], Verdicts]) -> BatchResult:
        """Return the tallies of one batch.

        Calling `batch` gives its rows, and the verdicts on each of its blocks.
        """
        frames, blocks, _ = batch()
        return frames.result([self._observe(rows) for rows in blocks])

    def _observe(self, rows: BlockVerdicts) -> Observations:
        """Return what to count and measure in one block: faults, and drift against `--tol`."""
        import numpy as np

        unit = rows.rotors.unit
        # A rotor beside a missing position still drifts.
        drift = np.where(rows.had_no_rotor, np.nan, unit.measures["drift_before"])
        tol = _DEFAULT_TOL if self.tol == "auto" else float(self.tol)
        unexplained = (drift > tol) & ~rows.rotors.rounding.explains(drift, beyond=tol)
        drifted = unexplained if self.tol == "auto" else drift > tol
        seen = unit.observations(
            drifted=drifted, unexplained=unexplained, **rows.found, **rows.notable
        )
        seen.measures, seen.traces = {"drift_before": drift}, rows.rotors.roles()
        return seen

    def _conclude(self, mending: Mending, gate: Gate, report: Report) -> None:
        """Give the report its events and its verdict, and suggest `--tol auto` if it helps.

        `mending` has run the rules of `repair`, and `gate` has the limits of `--fail-on`.
        """
        mending.conclude(report)
        gate.judge(report)
        drifted = [track.tally.counts for track in report.tracks if track.tally.counts["drifted"]]
        if drifted and not any(counts["unexplained"] for counts in drifted):
            report.warnings.append(
                f"{report.file}: all the drift is what the rounding of its numbers explains; "
                "--tol auto allows for that"
            )
