"""What the rules need to know of a take beyond its numbers: units, episodes and kinds of track.

`HeldRows` makes one `RuleContext` for a take, and each trajectory is made with it.

An episode is a run of rows with one label in a column such as "trial". A counter is a column that
numbers the samples. A slot is a column, or one item of a column of lists. A block is the tracks of
one layout. A tick is the unit in which the clock is read. A trajectory is the times and poses that
a rule is given, and a cut is a row at which a new motion begins. A track is the columns of one
pose, and a channel is one number of each row.
"""

import contextlib
import copy
import re
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Mask
from rotortool.clocks import time_column
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files.batch import Batch
from rotortool.motion.trajectory import Trajectory
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.table import Table
from rotortool.tracks.lengths import METRES

_EPISODE = re.compile(
    r"(episode|ep|trial|demo|demonstration|rollout|traj|trajectory|take|clip|run|session)"
    r"(index|idx|id|number|num|no|nr|name)?"
)
_COMMANDS = {"goal", "target", "command", "commanded", "cmd", "action", "setpoint", "desired"}
_COUNTER = re.compile(r"(packet|sequence|msg|message)(count|number|num|no|nr|id)?|count|cnt")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


class RuleContext(NamedTuple):
    """The facts of a take that all its trajectories share.

    The lists have an entry for each block.
    """

    second: float | None
    """The ticks of the clock in one second, if that is known."""
    metres: list[Floats]
    """For each track, the units of its positions in one metre; 1 if that is not known."""
    commanded: list[Mask]
    """Which tracks say where a body should be, and are no measurement of where it was."""
    label_slot: int | None
    """The column whose label changes with each episode."""
    labels_cut: bool
    """Whether the user has named that column, so that each change of it is a cut."""
    counter_slots: list[int]
    """The columns that count the samples, beside the clock."""
    is_skeleton: bool

    @classmethod
    def of(cls, table: Table) -> "RuleContext":
        """Read the context from the flags and from the first rows of a file."""
        units = [[table.length_unit(track) for track in block.tracks] for block in table.blocks]
        metres = [
            np.array([float(1 / METRES[unit or "m"]) for unit in of_block]) for of_block in units
        ]
        commanded = [
            np.array([not table.reader.is_skeleton and is_command(t.name) for t in block.tracks])
            for block in table.blocks
        ]
        is_named = table.options.cut_by is not None
        second, label = ticks_in_a_second(table), _label_slot(table)
        counters = [slot for slot in _counter_slots(table) if slot != label]
        return cls(second, metres, commanded, label, is_named, counters, table.reader.is_skeleton)

    @property
    def channels(self) -> int:
        """How many numbers `of_rows` gives for each row."""
        return len(self.counter_slots) + (self.label_slot is not None) + self.is_skeleton

    def of_rows(self, frames: FrameBatch) -> list[Floats]:
        """Return channels (rows,) for a batch: its counters, its episodes, and a skeleton's poses.

        An episode, or the pose of a whole skeleton, is hashed to one number, since it only matters
        where it changes.
        """
        batch = frames.batch
        channels = [_readings(batch, slot) for slot in self.counter_slots]
        if self.label_slot is not None:
            channels.append(_labels(batch, self.label_slot))
        if self.is_skeleton:
            channels.append(_whole_poses(batch))
        return channels

    def applied(self, trajectory: Trajectory, channels: Floats) -> Trajectory:
        """Return a trajectory with what the channels of `of_rows`, (channels, n), say of it."""
        count = len(self.counter_slots)
        trajectory = replace(trajectory, counters=list(channels[:count]))
        if self.label_slot is not None:
            changes = np.flatnonzero(np.diff(channels[count])) + 1
            labelled = np.setdiff1d(changes, trajectory.bodies.edges)
            trajectory = replace(trajectory, labelled=labelled, labels_cut=self.labels_cut)
        if self.is_skeleton:
            trajectory = replace(trajectory, others_move=np.diff(channels[-1], prepend=np.nan) != 0)
        return trajectory


def is_command(name: str) -> bool:
    """Whether a track's name calls it a goal, a target, a command, an action or a set point."""
    words = " ".join(_WORD.findall(name)).lower().replace("set point", "setpoint").split()
    return any(word.removesuffix("s") in _COMMANDS for word in words)


def ticks_in_a_second(table: Table) -> float | None:
    """Return how fast the clock ticks, or None if that is not known. It neither warns nor fails."""
    quiet = copy.copy(table)
    quiet.clock, quiet.warnings = copy.copy(table.clock), []
    try:
        return float(quiet.ticks_per_second("a speed"))
    except RotortoolError:
        return None


def _label_slot(table: Table) -> int | None:
    """Find the column that `--cut-by` names, or else one that is called an episode or the like.

    Return its slot, or None if there is no such column or `--cut-by` is "none".
    """
    head, asked = table.reader.head, table.options.cut_by
    if asked == "none":
        return None
    if asked is not None:
        slot = table.preview.find(asked, "--cut-by")
        if pa.types.is_nested(held := head.cells(slot).type):
            raise table.preview.error(f"--cut-by: the column holds {held}, not labels")
        return slot
    if not table.reader.named:
        return None
    for slot, column in enumerate(table.reader.slots):
        is_free = slot not in table.taken and column.part is None
        if is_free and _EPISODE.fullmatch(_letters(column.name)):
            kind = head.cells(slot).type
            if arrow.is_string(kind) or pa.types.is_primitive(kind) or pa.types.is_dictionary(kind):
                return slot
    return None


def _counter_slots(table: Table) -> list[int]:
    """Find the columns that are called counters, and that mostly go up by one in the first rows."""
    if not table.reader.named:
        return []
    head, found = table.reader.head, []
    for slot, column in enumerate(table.reader.slots):
        if slot in table.taken or slot in table.clock.slots or column.part is not None:
            continue
        if time_column.is_counter(table.preview, slot) or _COUNTER.fullmatch(_letters(column.name)):
            steps = np.diff(_readings(head, slot))
            steps = steps[steps != 0] if table.has_groups else steps
            if 2 * np.count_nonzero(steps == 1) > len(steps):
                found.append(slot)
    return found


def _letters(name: str) -> str:
    """Return a name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def _readings(batch: Batch, slot: int) -> Floats:
    """Return a counter's numbers, or all NaN.

    A counter is only evidence, so it stops no command.
    """
    kind = batch.cells(slot).type
    if arrow.is_string(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind):
        with contextlib.suppress(RotortoolError):
            return batch.floats(slot)
    return np.full(len(batch), np.nan)


def _labels(batch: Batch, slot: int) -> Floats:
    """Return a hash of each row's label, which is the same in every batch."""
    text = batch.cells(slot).cast(pa.string()).fill_null(arrow.literal(""))
    encoded = (text if batch.lines is None else cells.unquoted(text)).dictionary_encode()
    numbers = [zlib.crc32(label.encode()) for label in arrow.texts_of(encoded.dictionary)]
    return np.asarray(np.array(numbers, float)[arrow.unwrap(encoded.indices)])


def _whole_poses(batch: Batch) -> Floats:
    """Hash each frame of a skeleton, as a sum of its channels in which no changes cancel.

    The result is (rows,), and equal frames have equal hashes.
    """
    slots = range(len(batch.reader.slots))
    values = batch.block([slots])[0].reshape(len(slots), len(batch))
    return np.asarray(np.nansum(values * np.sin(np.arange(len(slots)) + 1.0)[:, None], axis=0))
