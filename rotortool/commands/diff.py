"""rotortool diff: how far each row of one take is from the same row of another."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Command, Work
from rotortool.errors import RotortoolError
from rotortool.flags import NOT_NEGATIVE, flag

if TYPE_CHECKING:
    from rotortool.commands.job import Job
    from rotortool.files.batch import Batch
    from rotortool.files.stream import Reader
    from rotortool.stats.tallies import Observations
    from rotortool.takes.frames import Piece
    from rotortool.takes.pairing import Pair
    from rotortool.takes.rotors import Rotors
    from rotortool.takes.take import Take


class Diff(Command):
    summary = "Measure how far two files are apart, row by row."
    example = "sample_data/damaged_take.csv sample_data/true_take.csv"
    detail = (
        "The layouts may differ, and R and -R are alike. Poses are compared in degrees and length."
    )
    labels = {
        "error": "coefficients",
        "rms": "rmse",
        "p50": "median",
        "different": "difference above --tol",
        "unmatched": "missing or singular in one file only",
    }
    bivector = None
    follows_motion = False

    first: str = flag("A", "A file; - for standard input.", required=True, for_files=True)
    second: str = flag("B", "The file to compare it with.", required=True, is_input=True)
    tol: float | None = flag(
        "--tol TOL", "Fail where the coefficients differ by a larger norm.", rule=NOT_NEGATIVE
    )

    def validate(self) -> None:
        if self.first == self.second == "-":
            raise RotortoolError("only one of the two files can be standard input")

    def sources(self) -> Sequence[str]:
        return [self.first]

    def subject(self) -> str:
        return f"{self.first} against {self.second}"

    def work(self, job: Job) -> Work:
        from rotortool.takes.pairing import Pair

        pair = Pair(*self._takes(job, [job.reader, job.open(self.second, self)]))
        tasks = (partial(self._piece, pair, *batches) for batches in pair.side_by_side())
        return Work(
            pair.ours, tasks, gates=None if self.tol is None else ["different", "unmatched"]
        )

    def _takes(self, job: Job, readers: list[Reader]) -> list[Take]:
        """Both takes. `--columns` is for the file that needs it, if only one does."""

        def settled(reader: Reader) -> Take | None:
            try:
                take = job.take(self.but(columns=()), reader)
            except RotortoolError:
                return None
            return None if any(track.doubts for track in take.tracks) else take

        takes = [settled(reader) for reader in readers]
        if all(takes) and self.columns:
            takes = [None, None]
        return [take or job.take(self, reader) for take, reader in zip(takes, readers, strict=True)]

    def _piece(self, pair: Pair, first: Batch, second: Batch) -> Piece:
        ours, theirs = pair.frames(first, second)
        piece = ours.piece(list(map(self._compare, ours.rotors, theirs.rotors)))
        piece.warnings = first.warnings + second.warnings
        return piece

    def _compare(self, ours: Rotors, theirs: Rotors) -> Observations:
        from rotortool.takes.differences import difference

        apart, unmatched = difference(ours, theirs)
        error, present = apart.measures["error"], ~apart.missing
        marks = {"changed": present & (error > 0), "unmatched": unmatched}
        if self.tol is not None:
            marks["different"] = present & ~(error <= self.tol)
        return apart.observations(**marks)
