"""Follow each body of a file from batch to batch, for the commands that look at motion."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rotortool.algebras.api import Algebra, algebra
from rotortool.files.arrow import Floats
from rotortool.files.stream import Parcel, batch_rows
from rotortool.motion.clock import MaxGap
from rotortool.motion.poses import Poses
from rotortool.motion.rows import Flow, Rows
from rotortool.pipeline.command import Command
from rotortool.pipeline.dataset import MAX_GROUPS, Dataset, Groups
from rotortool.pipeline.rotors import Outcome, Rotors
from rotortool.pipeline.table import Frame
from rotortool.tracks.units import UNITS

GROUP_ADVICE = "if the file interleaves several bodies, add --group-by COLUMN"
_ABSENT_BATCHES = 4
"""A body that has no row in this many batches' worth of rows has ended. If it comes back, that
is a new take. Waiting for it for ever would hold all the rows after its last in memory."""
_MAX_SIDE_BY_SIDE = 1000
"""An array of (frames, bodies, k) has at most this many bodies. More is (bodies, frames, k)."""


@dataclass
class Motion:
    """A batch, read for its motion."""

    frame: Frame
    groups: Groups
    sources: list[Rotors]
    units: list[Outcome]
    poses: list[Poses]
    ticks: Floats | None

    @classmethod
    def read(cls, command: Command, parcel: Parcel) -> "Motion":
        """Parse and normalize the tracks, and read the clock."""
        dataset = command.dataset
        frame = Frame(dataset, parcel())
        with np.errstate(all="ignore"):
            sources = command.read(frame)
            units = [source.placed(source.normalized()) for source in sources]
            poses = [source.poses(unit) for source, unit in zip(sources, units, strict=True)]
            ticks = None if dataset.clock.slot is None else dataset.clock.read(frame)
        return cls(frame, dataset.groups(frame), sources, units, poses, ticks)


class Feed:
    """Makes batches into the rows that `motion` takes, each track a block of its own."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset, self._numbers = dataset, dict[str | None, int]()
        stride = dataset.reader.interleaved
        stride = stride if dataset.group_slot is None and stride <= _MAX_SIDE_BY_SIDE else 1
        self.flow = Flow(horizon=_ABSENT_BATCHES * batch_rows(len(dataset.slots)), stride=stride)
        self.rows = 0

    def __call__(self, motion: Motion) -> Rows:
        count, groups = len(motion.frame), None
        if self._dataset.group_slot is not None:
            groups = np.full(count, -1)
            for label, rows in motion.groups.items():
                groups[rows] = self._numbers.setdefault(label, len(self._numbers))
        elif self.flow.stride > 1:
            groups = (self.rows + np.arange(count)) % self.flow.stride
        self.rows += count
        return Rows(motion.ticks, groups, [Poses(r[None], p[None]) for r, p in motion.poses])

    def check(self, present: int) -> None:
        """Refuse too many bodies at once."""
        if present > MAX_GROUPS:
            raise self._dataset.too_many_groups()


def algebras_of(dataset: Dataset) -> list[Algebra]:
    """The algebra of each track's rotors, apart from its position."""
    return [
        algebra(track.layout.signature.name, dataset.options.backend, threads=1)
        for track in dataset.tracks
    ]


def seem_interleaved(dataset: Dataset) -> bool:
    """Whether a third of the first rows repeat a time, with nothing to tell their bodies apart."""
    if (
        dataset.group_slot is not None
        or dataset.reader.interleaved > 1
        or dataset.clock.slot is None
    ):
        return False
    steps = np.diff(dataset.clock.read(dataset.head))
    return 3 * int(np.count_nonzero(steps == 0)) > max(len(steps), 6)


def ticks_per_second(dataset: Dataset, purpose: str) -> Fraction:
    """How fast the dataset's clock ticks."""
    return dataset.clock.ticks_per_unit / dataset.unit(purpose)


def max_gap(dataset: Dataset) -> MaxGap:
    """`--max-gap`, in samples or ticks."""
    amount, unit = dataset.options.gap()
    if unit:
        amount *= UNITS[unit] * ticks_per_second(dataset, "--max-gap as a time")
    return MaxGap(float(amount), in_samples=unit is None)
