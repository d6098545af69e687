"""The base classes of commands: `Command` reads, `Filter` also writes, and `Map` goes row by row.

A command's `apply` is given a take, which is the rows of one recording, and returns a take whose
rows are still to come, batch by batch. A track is the columns of one body, and a role is what one
of them holds, such as qw or x. A block is all tracks of one layout, which are computed together. A
product is a track of new columns that an input track turns into. A gate is a command that gives a
verdict, and drift is a rotor's distance from unit length. A layout is a way of writing rotations as
numbers, such as a quaternion or a matrix.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from rotortool.flags import flag
from rotortool.options import SCHEDULER, Reading, Writing

if TYPE_CHECKING:
    from rotortool.report.report import Report
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.takes.take import Take
    from rotortool.tracks.track import Track


class Purpose(Enum):
    """What a user wants to do: the headings under which `--help` lists the commands."""

    MEND = "Mend a recording"
    JUDGE = "Check and compare"
    MOVE = "Fit to a reference"
    RESHAPE = "Resample and convert"
    KINEMATICS = "Joint angles and rates"
    COMPUTE = "Compute with rotors"


class Advice(NamedTuple):
    """What to try after a gate has failed."""

    commands: Sequence[str] = ()
    """Command lines that can be pasted."""
    caveats: Sequence[str] = ()


class Command(Reading, ABC):
    """A command with the values of its flags. It keeps nothing of the takes that it works on."""

    purpose: ClassVar[Purpose]
    summary: ClassVar[str]
    example: ClassVar[str]
    detail: ClassVar[str]
    labels: ClassVar[Mapping[str, str]] = {}
    """What the tables call its figures, where their keys in the report do not say enough."""
    idempotent: ClassVar[bool] = False
    """Whether running it twice gives the same as running it once."""

    target: str | None = None
    """Where it writes its data."""
    scheduler: str | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = cls.__name__.lower()

    @abstractmethod
    def apply(self, take: Take) -> Take:
        """Return the take after this command. Only the input's head is read until that is saved."""

    def outcome(self, report: Report) -> str:
        """Return what came of the command, as a clause for the first line of the summary."""
        from rotortool.report import sentences

        return sentences.with_faults(sentences.measured(report, self.labels), report)

    def advice(self, report: Report) -> Advice:
        """Return what to try next, if the command is a gate and has failed."""
        return Advice()

    def gives_bivectors(self) -> bool | None:
        """Whether the tracks that it writes hold bivectors; None if they are what they were."""
        return self.bivector

    @abstractmethod
    def sources(self) -> Sequence[str]:
        """Return the files or folders to work on."""

    @abstractmethod
    def subject(self) -> str:
        """Return the command's files for a headline, as in "in.csv -> out.csv"."""

    def other_inputs(self) -> dict[str, str]:
        """Return the files that it reads beside its sources, by the names of their flags."""
        named = {name: getattr(self, name) for name, flag in self.flags.items() if flag.is_input}
        return {name: path for name, path in named.items() if path}


class Filter(Command, Writing):
    """A command that reads IN and writes OUT."""

    gives_poses: ClassVar[bool] = True
    """Whether each track of poses is still one track of poses in the output."""

    source: str = flag(
        "IN", "A file or a folder; - for standard input.", required=True, for_files=True
    )
    target: str = flag("OUT", "It may be IN. Left out or -: standard output.", "-", for_files=True)
    scheduler: str | None = SCHEDULER

    def sources(self) -> Sequence[str]:
        return [self.source]

    def subject(self) -> str:
        return f"{self.source} -> {self.target}"

    def keeps_columns(self) -> bool:
        """Whether the output may have just the input's columns, as a skeleton must."""
        return True

    def implied_format(self) -> str | None:
        """The output's format, if neither its name nor `--out-format` gives one."""
        return None


class Map(Filter):
    """A command whose rows do not depend on one another."""

    follows_motion = False
    reads_positions: ClassVar[bool] = True
    """Whether it needs the columns of positions, or may leave them unparsed."""

    @abstractmethod
    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return one batch's results for a block: a row of values for each role that is written.

        Those are the block's own roles or, if it has products, the roles of each in turn.
        """

    def products(self, block: Block) -> list[Product]:
        """Return what each track of a block turns into; nothing if it keeps its columns."""
        return []

    def needs_order(self, track: Track) -> bool:
        """Whether the result depends on the order of the track's columns."""
        return True

    def apply(self, take: Take) -> Take:
        """Return the take with `compute` applied to each block of each batch, as it streams."""
        from rotortool.takes.mapping import mapped
        from rotortool.takes.output.assembly import OutputAssembly

        take.table.require_order(self.needs_order)
        products = [self.products(block) for block in take.table.blocks]
        assembly = OutputAssembly(take, products)
        result = assembly.new_take(mapped(self.compute, products, assembly))
        if take.step or self.drawn == "plot":  # an earlier step, or the plot, may read the clock
            return result
        assert result.step
        unread = take.table.columns_without_tracks(positions=self.reads_positions)
        return replace(result, step=result.step._replace(unread=unread))
