"""Keep a header true through a step that changes the tracks' frames or their unit of length.

A command gives a `HeaderChange` to its `OutputAssembly`, which asks it for the columns' names, the
lines above the data, and a skeleton's offsets. A track's meaning is its frames and its unit. A role
is one number of a track, such as "x". A skeleton's loose channels are its columns that are in no
track, such as a hinge's one angle. A layout is a way to write a rotor as numbers. A motor is a
rotation and a translation as one `pga3` rotor.
"""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from rotortool.files.base import Joint, Reader
from rotortool.files.batch import Batch, Numbers
from rotortool.files.pose_meaning import Meaning
from rotortool.layouts.layout import PGA3, POSITION, Layout
from rotortool.motion.axes import SAME_AXES, AxisChange
from rotortool.takes.table import Table
from rotortool.tracks import lengths
from rotortool.tracks.track import Track

_AXES = "XYZ"


@dataclass(frozen=True)
class HeaderChange:
    """A step's change to the meaning of a table's numbers.

    The step itself changes the numbers of the tracks, and this changes all else.
    """

    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    """The new meaning of some tracks, by their names. Each has the unit that is to be stated."""
    axes: AxisChange = SAME_AXES
    scale: float = 1.0
    """The factor for a skeleton's offsets and loose positions, which `axes` changes too."""
    side: str = "both"
    """Whose axes change: those of the "world", in which a root lies, or of each "body"."""

    @classmethod
    def scaled(cls, table: Table, factor: float) -> "HeaderChange":
        """Return the change for lengths that are multiplied by a factor.

        If the unit that they are then in has no name, the old one is dropped with a warning.
        """
        if factor == 1:
            return cls()
        meanings = {}
        for track in table.tracks:
            if old := length_unit(table, track):
                size = lengths.METRES[old] / factor
                fitting = (u for u, metres in lengths.METRES.items() if math.isclose(metres, size))
                meanings[track.name] = track.meaning._replace(length_unit=next(fitting, None))
        if any(meaning.length_unit is None for meaning in meanings.values()):
            table.warn(f"scaled by {factor:g}, its lengths are in no known unit; it was dropped")
        return cls(meanings, scale=factor)

    def meaning(self, track: Track) -> Meaning:
        """Return what a track means in the output."""
        return self.meanings.get(track.name, track.meaning)

    def new_unit(self, track: Track, old: str) -> str | None:
        """Return the unit of a track's lengths in the output, given that of the input.

        None means that they are then in no known unit.
        """
        return self.meanings[track.name].length_unit if track.name in self.meanings else old

    def changes_header(self, table: Table) -> bool:
        """Whether anything but the tracks' numbers differs from the input."""
        return self._moves_skeleton(table) or bool(self.meanings)

    def names(self, table: Table, *, keeps_hierarchy: bool) -> dict[int, str]:
        """Return the new name of each column that needs one, by the column's index.

        With `keeps_hierarchy` the output is a skeleton too, whose hierarchy names the loose
        channels, so those columns are not renamed.
        """
        if not self.changes_header(table):
            return {}
        from rotortool.files.text import unit_labels

        old = table.reader.schema.names
        new = {i: unit_labels.relabelled(old[i], unit) for i, unit in self._units(table).items()}
        if not keeps_hierarchy:
            for column, label in self._labels(table).items():
                new[column] = f"{old[column].rpartition('_')[0]}_{label}"
        return {column: name for column, name in new.items() if name != old[column]}

    def origin(self, table: Table) -> Reader:
        """Return the input's reader, with the lines above its data as the output needs them."""
        if not self.changes_header(table):
            return table.reader
        from rotortool.files.text import unit_labels
        from rotortool.files.text.bvh import BvhReader
        from rotortool.files.text.reader import TextReader

        reader, units = table.reader, self._units(table)
        if isinstance(reader, BvhReader) and self._moves_skeleton(table):
            matrices = [self._axes_around(joint).matrix for joint in reader.joints]
            hierarchy = reader.hierarchy.moved(matrices, self.scale, self._labels(table))
            reader = copy.copy(reader)
            reader.hierarchy, reader.preamble_lines = hierarchy, [hierarchy.text]
        elif isinstance(reader, TextReader) and units:
            self._require_one_unit(table)
            old = reader.preamble_lines
            new = unit_labels.relabelled_lines(old, reader.header, reader.dialect.separator, units)
            if new != old:
                reader = copy.copy(reader)
                reader.preamble_lines = new
        return reader

    def numbers(self, table: Table, batch: Batch) -> Iterator[Numbers]:
        """Yield the old and the new numbers of a skeleton's loose channels in a batch."""
        for axes, label, column in self._loose_channels(table):
            sign = axes.target(_AXES.index(label[0]))[1]
            factors = {"position": sign * self.scale, "rotation": sign * axes.handedness}
            old = batch.floats(column)
            yield Numbers([column], old, np.asarray(old * factors.get(label[1:], 1) + 0.0))

    def _moves_skeleton(self, table: Table) -> bool:
        """Whether the input is a skeleton whose offsets and loose channels change."""
        return table.reader.is_skeleton and (self.axes != SAME_AXES or self.scale != 1)

    def _labels(self, table: Table) -> dict[int, str]:
        """Return the new label of each loose channel, such as "Yrotation", by its column.

        A lone channel cannot be spread over three, so it takes the name of its new axis.
        """
        return {
            column: _AXES[axes.target(_AXES.index(label[0]))[0]] + label[1:]
            for axes, label, column in self._loose_channels(table)
        }

    def _axes_around(self, joint: Joint) -> AxisChange:
        """Return the change of the frame that a joint lies in, which for a root is the world."""
        other_side = "body" if joint.parent is None else "world"
        return SAME_AXES if self.side == other_side else self.axes

    def _loose_channels(self, table: Table) -> Iterator[tuple[AxisChange, str, int]]:
        """Yield the change of axes, the label and the column of each loose channel that moves."""
        if not self._moves_skeleton(table):
            return
        for joint in table.reader.joints:
            yield from ((self._axes_around(joint), *channel) for channel in joint.loose_channels)

    def _units(self, table: Table) -> dict[int, str | None]:
        """Return the new unit of each column of lengths whose stated unit changes.

        The keys are the columns' indices, and None stands for no known unit.
        """
        return {
            table.reader.slots[track.slots[role]].column: self.meaning(track).length_unit
            for track in table.tracks
            if (old := length_unit(table, track)) and self.new_unit(track, old) != old
            for role in length_roles(track.layout, track.has_position)
        }

    def _require_one_unit(self, table: Table) -> None:
        """Refuse to convert only some tracks under a header that has one unit for all."""
        from rotortool.files.text import unit_labels

        others = [t.name for t in table.all_tracks if t.has_position and t not in table.tracks]
        stay = others and not getattr(table.options, "only_tracks", False)
        if stay and unit_labels.has_setting(table.reader.preamble):
            raise table.preview.error(
                f'its header has one unit for all lengths, and "{others[0]}" would keep the '
                "old one: leave out --track, or add --only-tracks"
            )


def length_roles(layout: Layout, positioned: bool) -> tuple[str, ...]:
    """Return the roles whose values are lengths: a position, or the dual part of a motor.

    `positioned` says whether x, y and z follow the layout's own roles.
    """
    if layout.signature != PGA3:
        return POSITION if positioned else ()
    return tuple(role for role in layout.roles if role.startswith(("e0", "d")))


def length_unit(table: Table, track: Track) -> str | None:
    """Return the unit of a track's lengths, a motor's included, if the file states it."""
    roles = length_roles(track.layout, track.has_position)
    written = lengths.unit(table.preview, track.slots[roles[0]]) if roles else None
    return written or table.length_unit(track)
