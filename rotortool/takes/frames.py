"""Some consecutive rows of a take, and the piece of the result that comes of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.files.batch import Batch
from rotortool.files.revision import Revision
from rotortool.stats.runs import Runs
from rotortool.stats.tallies import Observations, Tallies
from rotortool.stats.tally import Detail
from rotortool.stats.timeline import BEFORE, READINGS, SECONDS
from rotortool.takes.rotors import Rotors
from rotortool.takes.take import Take

_PLOTTED = ("drift_before", "drift_after", "error", "angle_deg", "distance")


@dataclass
class Piece:
    """The result of some rows."""

    tallies: list[Tallies]
    """For each block: its first track in each group, then its second, and so on."""
    groups: Sequence[str | None]
    revision: Revision | None = None
    rows: int = 0
    """How many input rows it accounts for. If none, the tallies are of the revision's rows,
    with their timelines placed among the input rows."""
    warnings: Sequence[str] = ()


Task = Callable[[], Piece]
"""Work that any thread may do."""


class Frames:
    """A batch, with the rotors of each block and the group of each row."""

    def __init__(self, take: Take, batch: Batch) -> None:
        self.take, self.batch, self.groups = take, batch, take.groups(batch)
        self.passed_over = self.groups.passed_over(len(batch))
        self.rotors = [Rotors(take, block, batch, self.passed_over) for block in take.blocks]

    def __len__(self) -> int:
        return len(self.batch)

    def piece(self, seen: Sequence[Observations], revision: Revision | None = None) -> Piece:
        """The piece that accounts for these rows, given what was seen of each block."""
        take, batch, (labels, codes) = self.take, self.batch, self.groups
        drawn = take.options.drawn
        stretches = Detail.shared_by(len(take.tracks) * len(labels), drawn).stretches
        plotted = _PLOTTED if drawn == "plot" else ()
        if plotted:
            seen = [
                self._with_context(*pair, revision) for pair in zip(seen, self.rotors, strict=True)
            ]
        tallies = [
            Tallies.of(
                each, Runs.of(len(block), len(batch), codes), batch.lines, stretches, plotted
            )
            for block, each in zip(take.blocks, seen, strict=True)
        ]
        return Piece(tallies, labels, revision, len(batch), batch.warnings)

    def _with_context(
        self, seen: Observations, rotors: Rotors, revision: Revision | None
    ) -> Observations:
        """For a plot: the traces, with the time and with what the rows were before."""
        traces = dict(seen.traces)
        if revision is not None and traces.keys() <= rotors.block.slots.keys():
            traces |= {BEFORE + role: rotors.role(role) for role in seen.traces}
        traces |= {name: rotors.beside_each_track(times) for name, times in self._clock.items()}
        return replace(seen, traces=traces)

    @cached_property
    def _clock(self) -> dict[str, Floats]:
        """A command that needs no clock must not fail on it for the sake of a picture."""
        try:
            clock = self.take.clock
            if clock.slot is None:
                return {}
            times = clock.read(self.batch) * float((clock.unit or 1) / clock.ticks_per_unit)
        except RotortoolError:
            return {}
        return {SECONDS if clock.unit else READINGS: times}
