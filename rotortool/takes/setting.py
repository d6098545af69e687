"""What the rules need to know of a take beyond its numbers: units, episodes and kinds of track."""

import copy
import re
import zlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Mask
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files.batch import Batch
from rotortool.takes.table import Table
from rotortool.tracks.lengths import METRES

_EPISODE = re.compile(
    r"(episode|ep|trial|demo|demonstration|rollout|traj|trajectory|take|clip|run|session)"
    r"(index|idx|id|number|num|no|nr|name)?"
)
_COMMANDS = {"goal", "target", "command", "commanded", "cmd", "action", "setpoint", "desired"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


class Setting(NamedTuple):
    """The facts of a take that all its trajectories share. The lists have an entry a block."""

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

    @classmethod
    def of(cls, table: Table) -> "Setting":
        """Read them from the head of a file and the flags."""
        units = [[table.length_unit(track) for track in block.tracks] for block in table.blocks]
        metres = [np.array([float(1 / METRES[unit or "m"]) for unit in own]) for own in units]
        commanded = [
            np.array([not table.reader.is_skeleton and is_command(t.name) for t in block.tracks])
            for block in table.blocks
        ]
        is_named = table.options.cut_by is not None
        return cls(ticks_in_a_second(table), metres, commanded, _label_slot(table), is_named)

    def labels(self, batch: Batch) -> Floats | None:
        """A number for each row's episode, which is the same wherever the label is."""
        if self.label_slot is None:
            return None
        text = batch.cells(self.label_slot).cast(pa.string()).fill_null(arrow.literal(""))
        encoded = (text if batch.lines is None else cells.unquoted(text)).dictionary_encode()
        numbers = [zlib.crc32(label.encode()) for label in arrow.texts_of(encoded.dictionary)]
        return np.asarray(np.array(numbers, float)[arrow.unwrap(encoded.indices)])


def is_command(name: str) -> bool:
    """Whether a track's name calls it a goal, a target, a command, an action or a set point."""
    words = " ".join(_WORD.findall(name)).lower().replace("set point", "setpoint").split()
    return any(word.removesuffix("s") in _COMMANDS for word in words)


def ticks_in_a_second(table: Table) -> float | None:
    """How fast the clock ticks, if that is known or plain. It neither warns nor fails."""
    quiet = copy.copy(table)
    quiet.clock, quiet.warnings = copy.copy(table.clock), []
    try:
        return float(quiet.ticks_per_second("a speed"))
    except RotortoolError:
        return None


def _label_slot(table: Table) -> int | None:
    """The column that `--cut-by` names, or else one that is called an episode or the like."""
    head, asked = table.reader.head, table.options.cut_by
    if asked == "none":
        return None
    if asked is not None:
        slot = table.sheet.find(asked, "--cut-by")
        if pa.types.is_nested(held := head.cells(slot).type):
            raise table.sheet.error(f"--cut-by: the column holds {held}, not labels")
        return slot
    for slot, column in enumerate(table.reader.slots if table.reader.named else ()):
        is_free = slot not in table.taken and column.part is None
        if is_free and _EPISODE.fullmatch(re.sub(r"[\W_]", "", column.name.lower())):
            kind = head.cells(slot).type
            if arrow.is_string(kind) or pa.types.is_primitive(kind) or pa.types.is_dictionary(kind):
                return slot
    return None
