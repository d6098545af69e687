"""rotortool diff: how far a take is from a reference.

Row by row, both files stream past each other. Any other way of comparing holds their poses. A take
is the rows of one recording. Ours is the take A, and theirs the reference B. A track is the columns
of one body. A block is the tracks of one layout and algebra, which are computed in one call. A task
is a function that does the work on one batch of rows. A batch's tallies are what it adds to the
report. A row's error is the distance between the coefficients of A and B.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Advice, Command, Purpose
from rotortool.commands.reference_flags import (
    FIT_ON,
    FITS,
    FITS_EXPLAINED,
    MATCHES,
    MAX_DT,
    REF_COLUMNS,
    REF_TRACK,
    TIME_OFFSET,
    require_use,
)
from rotortool.errors import RotortoolError, counted
from rotortool.flags import NOT_NEGATIVE, POSITIVE, flag

if TYPE_CHECKING:
    from rotortool.array_types import Floats, Mask
    from rotortool.files.batch import Batch
    from rotortool.report.report import Report
    from rotortool.report.tallies import Observations
    from rotortool.takes.comparison.association import Association
    from rotortool.takes.comparison.pairing import Pair
    from rotortool.takes.frame_batch import BatchResult, FrameBatch, Task
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.takes.take import Take

_UNALIGNED = "If the two have different world frames, --fit world aligns them first."
_ROW_BY_ROW = "--tol limits each row's coefficients; --tol-distance and --tol-angle limit the rmse."


class Diff(Command):
    purpose = Purpose.JUDGE
    summary = "Measure how far a file is from a reference."
    example = "sample_data/walk_slam.tum sample_data/walk_truth.tum --match nearest --fit world"
    detail = (
        "Poses are compared in degrees and length, whatever their layouts and signs. Bodies are "
        "paired by name, and rows by --match. Exits with 1 if --tol, --tol-angle or --tol-distance "
        "is exceeded."
    )
    labels = {
        "error": "coefficients",
        "rms": "rmse",
        "p50": "median",
        "pairs": "pairs",
        "different": "difference above --tol",
        "unmatched": "missing or singular in one file only",
    }
    bivector = None

    first: str = flag("A", "A file; - for standard input.", required=True, for_files=True)
    second: str = flag("B", "The reference to compare it with.", required=True, is_input=True)
    ref_track: Sequence[str] = REF_TRACK
    ref_columns: Sequence[str] = REF_COLUMNS
    match: str = flag(
        "--match NAME",
        "How rows are paired: by number, with the nearest in time, or with B at A's times.",
        "row",
        choices=MATCHES,
    )
    max_dt: float | None = MAX_DT
    time_offset: str | float | None = TIME_OFFSET
    fit: str | None = flag("--fit KIND", f"Align A to B first: {FITS_EXPLAINED}", choices=FITS)
    fit_on: str | None = FIT_ON
    relative: int | None = flag(
        "--relative N", "Compare the motion over every N paired rows instead.", rule=POSITIVE
    )
    tol: float | None = flag(
        "--tol TOL", "Fail if any row's coefficients differ by more.", rule=NOT_NEGATIVE
    )
    tol_angle: float | None = flag(
        "--tol-angle DEG", "Fail if the rms angle is larger.", rule=NOT_NEGATIVE
    )
    tol_distance: float | None = flag(
        "--tol-distance LENGTH", "Fail if the rms distance is larger.", rule=NOT_NEGATIVE
    )

    def validate(self) -> None:
        """Refuse flags that do not go together, and note whether the files can go row by row."""
        if self.first == self.second == "-":
            raise RotortoolError("only one of the two files can be standard input")
        require_use(self.match, self.max_dt, self.time_offset)
        if self.fit_on and not self.fit:
            raise RotortoolError("--fit-on needs --fit KIND")
        self.follows_motion = self.match != "row" or bool(self.fit or self.relative)

    def sources(self) -> Sequence[str]:
        return [self.first]

    def subject(self) -> str:
        return f"{self.first} against {self.second}"

    def apply(self, take: Take) -> Take:
        """Return a take that writes nothing, and whose run compares A with B and judges that."""
        from rotortool.takes.comparison.association import Association
        from rotortool.takes.comparison.pairing import Pair
        from rotortool.takes.comparison.reference import with_reference

        take, other = with_reference(take, self.second)
        if self.follows_motion:
            both = Association(take, other, self.match, self.max_dt)
            tasks, add_pairs = self._held(both), both.ours.conclude
        else:
            pair = Pair(take, other)
            tasks = (partial(self._result, pair, *batches) for batches in pair.side_by_side())
            add_pairs = pair.conclude

        def conclude(report: Report) -> None:
            add_pairs(report)
            self._judge(report)
            report.relative = self.relative

        gates = [] if self.tol is None else ["different", "unmatched"]
        gates += self._limits()
        return take.judged(tasks, gates or None, conclude)

    def outcome(self, report: Report) -> str:
        """Return the summary's clause with the rmse, and say so if it is of relative motions."""
        over = f"for the motions over {counted(self.relative, 'pair')}, " if self.relative else ""
        return over + super().outcome(report)

    def advice(self, report: Report) -> Advice:
        """Return hints at `--fit` or at the limits on the rmse, where they suit the failures."""
        failures = set(report.failures or ())
        caveats = []
        if failures & {"angle_deg", "distance"} and not (self.fit or self.relative):
            caveats.append(_UNALIGNED)
        if "different" in failures and any("distance" in t.statistics for t in report.tracks):
            caveats.append(_ROW_BY_ROW)
        return Advice(caveats=caveats)

    def _result(self, pair: Pair, first: Batch, second: Batch) -> BatchResult:
        """Compare a batch of A with the same rows of B, and return its tallies.

        `pair` matches the tracks of the two takes. `first` is A's batch, and `second` is B's.
        """
        ours, theirs = pair.frames(first, second)
        result = ours.result(list(map(self._compare, ours.rotors, theirs.rotors)))
        result.warnings = first.warnings + second.warnings
        return result

    def _compare(self, ours: RotorBatch, theirs: RotorBatch) -> Observations:
        """Return what to count and measure of the differences between a block of A and B's."""
        from rotortool.takes.comparison.differences import difference

        apart, unmatched, traces = difference(ours, theirs)
        marks = self._marks(apart.measures["error"])
        marks = {name: rows & ~apart.missing for name, rows in marks.items()}
        seen = apart.observations(unmatched=unmatched, **marks)
        seen.traces = traces
        return seen

    def _held(self, both: Association) -> Iterator[Task]:
        """Yield a task that counts each batch of A as it is read, and then compare A with B.

        `both` holds the poses of the two takes, and pairs their rows.
        """

        def counting(frames: FrameBatch) -> Task:
            seen = [replace(rotors.unit, measures={}).observations() for rotors in frames.rotors]
            return partial(frames.result, seen)

        yield from both.ours.read(counting)
        both.associate(self.time_offset, self.fit_on)
        both.warn_of_singles("so there is nothing to compare with")
        if self.fit:
            both.fit(self.fit, self.fit_on)
        both.compare(self._marks, self.relative)

    def _marks(self, error: Floats) -> dict[str, Mask]:
        """Return which rows differ at all and which beyond `--tol`, given each row's error.

        `error` is (n,), and so are the masks "changed" and, only with `--tol`, "different".
        """
        different = {} if self.tol is None else {"different": ~(error <= self.tol)}
        return {"changed": error > 0, **different}

    def _limits(self) -> dict[str, float]:
        """Return the largest rms that is allowed, by the name of the statistic."""
        limits = {"angle_deg": self.tol_angle, "distance": self.tol_distance}
        return {name: limit for name, limit in limits.items() if limit is not None}

    def _judge(self, report: Report) -> None:
        """Count a failure for each track whose rms is too large, or that has no good pair."""
        for name, limit in self._limits().items():
            measured = [track for track in report.tracks if name in track.statistics]
            if not measured:
                needs = "positions" if name == "distance" else "rotations in three dimensions"
                raise RotortoolError(
                    f"--tol-{name.removesuffix('_deg')} needs {needs} in both files"
                )
            for track in measured:
                summary = track.statistics[name]
                track.tally.counts[name] = not (summary.count and summary.rms <= limit)
