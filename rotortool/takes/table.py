"""What the columns of an input mean: its tracks, its groups and its clock.

Every command gets a `Table` from its take. It is worked out from the flags and from the head of the
file, which is its first batch of rows.

A slot is a place for one number in each row: a column, or one item of a column of lists. A track is
the slots that hold one rotor or pose, and a role is what a slot is to its track, such as "qw" or
"x". A group is the rows that have one label in the column of `--group-by`, and a body is one track
in one group. A block is the tracks of one layout, which are computed together. A tick is the unit
in which the clock is read. The picked tracks and groups are those that `--track` selects. The
preview is the names and first rows, from which tracks are recognized.
"""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.algebras.signature import signature
from rotortool.array_types import Indices, Mask
from rotortool.clocks.timed import TimedTable
from rotortool.clocks.units import UNITS
from rotortool.errors import pasteable
from rotortool.files import arrow, cells
from rotortool.files.base import Joint, Reader
from rotortool.files.batch import Batch
from rotortool.files.section import matches
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.motion.timing import MaxGap
from rotortool.options import Reading, parsed_gap
from rotortool.takes import provenance
from rotortool.takes.block import blocks_of
from rotortool.takes.markers.refusal import refuse_markers
from rotortool.takes.stated import stated_tracks
from rotortool.tracks import finding, spelling
from rotortool.tracks.conventions import AngleOptions
from rotortool.tracks.groups import Interleaving
from rotortool.tracks.markers import with_markers
from rotortool.tracks.pose_meanings import with_meanings
from rotortool.tracks.track import Track
from rotortool.tracks.wide_lists import open_wide_lists

MAX_GROUPS = 10_000
GROUP_ADVICE = "if the file interleaves several bodies, add --group-by COLUMN"
REPEAT_ADVICE = f"{GROUP_ADVICE}; if its clock is too coarse, its --time-unit and --input-rate HZ"
_MAX_SIDE_BY_SIDE = 1000
"""An array of (frames, bodies, k) has at most this many bodies. More is (bodies, frames, k)."""


class KnownColumns(NamedTuple):
    """What one step of a chain tells the next of a table's columns, so that nothing is guessed."""

    slots: int
    """How many slots the table must have for this to hold."""
    tracks: Sequence[Track]
    named_slots: Mapping[str, int]
    """The slots that `--time` and `--group-by` name."""


class Groups(NamedTuple):
    """The groups that have rows in one batch and that `--track` picks, in order of appearance."""

    labels: list[str | None]
    """The label of each group. Without a column of labels it is [None]."""
    codes: Indices | None
    """(rows,): the index of each row's label, or −1 if it is not picked. None without labels."""

    def passed_over(self, rows: int) -> Mask:
        """Which rows belong to a group that is not picked."""
        return np.zeros(rows, bool) if self.codes is None else self.codes < 0


class Table(TimedTable):
    """The meaning of an input's columns, as a command's flags and the head of the file give it.

    `all_tracks` are the tracks that were found, and `tracks` those that `--track` picks, which
    `blocks` arranges. `recorded` are the tracks that the metadata or the format states.
    `picked_groups` are the values of `--track` that name groups and no track. `reader` is the open
    input, and `options` the command's flags. `known` is what an earlier step of the chain says of
    the columns, and is ignored if the number of slots differs.
    """

    def __init__(self, reader: Reader, options: Reading, known: KnownColumns | None = None) -> None:
        recorded = (reader.schema.metadata or {}).get(provenance.KEY, b"").decode(errors="replace")
        open_wide_lists(reader, [*options.columns, options.time or "", recorded])
        known = known if known and known.slots == len(reader.slots) else None
        super().__init__(reader, options, known.named_slots if known else {})
        self.metadata = dict(reader.schema.metadata or {})
        self.recorded = provenance.recorded(self.preview, self.metadata)
        self.recorded += stated_tracks(self.preview, reader, but_for=self.recorded)
        self.group_slot = self.named_slots.get("group_by")
        found, stated_time = self._find_tracks(known)
        self.all_tracks = with_meanings(self.preview, found, self.recorded)
        if stated_time is not None:
            self.named_slots.setdefault("time", stated_time)
        self.taken |= {slot for track in self.all_tracks for slot in track.slots.values()}
        if len(reader.slots) > sum(len(t.slots) + len(t.constants) for t in self.all_tracks):
            reader.trim_empty_rows()  # a tracker that loses its target still writes the rest
        if not reader.is_motion:
            self.time_slot = self.named_slots.get("time")
        if options.on_bad_line != "error":
            reader.rely_on({0, *self.taken, *self.clock.slots})
        if self.group_slot is None and options.follows_motion and self.is_motion:
            self._find_groups()
        self.tracks, self.picked_groups = self._picked()
        refuse_markers(self.preview, self.tracks, options)
        for warning in dict.fromkeys(w for track in self.tracks for w in track.warnings):
            self.warn(warning)
        if options.writes and (twin := reader.section and reader.section.twin):
            self._warn_of_a_twin(twin)
        self.blocks = blocks_of(self.tracks, reader.head)

    @property
    def is_motion(self) -> bool:
        """Whether each row follows from the one before.

        A pose graph's do only if it gets a clock.
        """
        return self.reader.is_motion or bool(self.time_slot is not None or self.clock.unit)

    def require_motion(self) -> None:
        """Refuse to blend neighbouring rows if they are no motion, like the cameras of a scene."""
        if not self.is_motion:
            raise self.preview.error(
                f"its poses have no clock, and are no motion to {self.options.name}; "
                "if they are one, add --input-rate HZ or --time COLUMN"
            )

    @property
    def stride(self) -> int:
        """How many bodies an array file interleaves; 1 for any other."""
        stride = self.reader.interleaved
        return stride if self.group_slot is None and stride <= _MAX_SIDE_BY_SIDE else 1

    @property
    def has_groups(self) -> bool:
        """Whether the rows belong to several bodies, in turn or one after another."""
        return self.group_slot is not None or self.stride > 1

    @property
    def columns_in_use(self) -> set[int]:
        """The columns that hold a slot of any track, or a slot that a flag names."""
        slots = [slot for track in self.all_tracks + self.recorded for slot in track.columns]
        return {self.reader.slots[slot].column for slot in (*slots, *self.named_slots.values())}

    def columns_without_tracks(self, *, positions: bool) -> set[int]:
        """The columns that play no part in a row's rotors, nor in their `positions` if asked."""
        slots = {*self.named_slots.values(), self.group_slot}
        for track in self.tracks:
            slots |= {*track.columns} - (set() if positions else {*track.position_slots})
            slots |= {flag.slot for flag in track.flags}
        used = {self.reader.slots[slot].column for slot in slots if slot is not None}
        return set(range(len(self.reader.schema))) - used

    @cached_property
    def spaces(self) -> list[RotorSpace]:
        """For each block, the algebra of its rotors, apart from any position beside them."""
        names = (block.layout.signature.name for block in self.blocks)
        return [space_of(name, self.options.backend) for name in names]

    def gap_in_ticks(self, max_gap: str | int) -> MaxGap:
        """Convert the value of `--max-gap` to a number of samples or of ticks of the clock.

        A number such as 5 counts samples, and a time such as "0.1s" becomes ticks.
        """
        parsed = parsed_gap(max_gap)
        assert parsed
        amount, unit = parsed
        if unit:
            amount *= UNITS[unit] * self.ticks_per_second("--max-gap as a time")
        return MaxGap(float(amount), in_samples=unit is None)

    def length_unit(self, track: Track) -> str | None:
        """The unit of a track's positions, such as "mm", if the file states it."""
        return track.meaning.length_unit

    def joint_of(self, track: Track) -> Joint | None:
        """The joint of the file's skeleton that a track moves, if the file has one."""
        if not self.reader.joints or track.joint is None:
            return None
        return self.reader.joints[track.joint]

    def warn_if_interleaved(self) -> None:
        """Warn if a third of the first rows repeat a time, and nothing tells bodies apart."""
        if self.group_slot is not None or self.reader.interleaved > 1 or self.clock.slot is None:
            return
        steps = np.diff(self.clock.read(self.reader.head))
        if 3 * int(np.count_nonzero(steps == 0)) > max(len(steps), 6):
            self.warn(f"many rows repeat the time before them ({REPEAT_ADVICE})")

    def groups(self, batch: Batch) -> Groups:
        """Read the group of each row of a batch."""
        if self.group_slot is None:
            return Groups([None], None)
        labels = batch.cells(self.group_slot)
        if pa.types.is_nested(labels.type):
            raise self.preview.error(f"--group-by: the column holds {labels.type}, not labels")
        text = labels.cast(pa.string()).fill_null(arrow.literal(""))
        encoded = (text if batch.lines is None else cells.unquoted(text)).dictionary_encode()
        if len(encoded.dictionary) > MAX_GROUPS:
            raise self._too_many_groups()
        names, codes = arrow.texts_of(encoded.dictionary), arrow.unwrap(encoded.indices)
        if self.picked_groups:
            picked = np.array(list(map(self._is_picked, names)), bool)
            codes = np.where(picked, np.cumsum(picked) - 1, -1)[codes]
            names = list(filter(self._is_picked, names))
        return Groups([*names], codes)

    def numbered(self, labels: Sequence[str | None], numbers: dict[str | None, int]) -> Indices:
        """Return each label's number in the whole take, and add new labels to `numbers`."""
        found = [numbers.setdefault(label, len(numbers)) for label in labels]
        if len(numbers) > MAX_GROUPS:
            raise self._too_many_groups()
        return np.array(found, np.intp)

    def body_name(self, track: Track, group: str | None) -> str:
        """What the report calls a track, in one group if there are groups.

        `group` is the label. The name is the track's without one, the label if only one track is
        picked, and otherwise "label/track".
        """
        if group is None:
            return track.name
        return group if len(self.tracks) == 1 else f"{group}/{track.name}"

    def remarks_of_reading(self) -> list[str]:
        """Return the reader's warnings and bad lines. Call it once the file has been read."""
        reader = self.reader
        of_lines = [f"{reader.name}, {remark}" for remark in reader.bad_lines()[1]]
        return [f"{reader.name}: {warning}" for warning in reader.warnings] + of_lines

    def require_order(self, matters: Callable[[Track], bool] = lambda track: True) -> None:
        """Refuse a track whose order of columns the file does not settle, if that `matters`."""
        doubtful = [track for track in self.tracks if track.doubts]
        if not any(map(matters, doubtful)):
            return
        if len(self.tracks) > 1 and all(track.layout.linear for track in doubtful):
            choices = spelling.order_choices(self.preview, doubtful)
        else:
            unnamed_time = None if self.reader.named else self.time_slot
            choices = spelling.choices(self.preview, self.tracks, unnamed_time)
        raise self.preview.error(
            f"{self.options.name} depends on the order of the rotation's columns, "
            "which the file does not give. Choose one:\n  " + "\n  ".join(choices)
        )

    def unseen_groups(self, labels: Collection[str | None]) -> set[str]:
        """Return the values of `--track` that pick none of these labels."""
        seen = [label for label in labels if label is not None]
        return {
            n for n in self.picked_groups if n not in seen and not any(matches(s, n) for s in seen)
        }

    def refuse_picked_groups(self) -> None:
        """Refuse a `--track` that picks groups, for a command that has to rewrite all rows."""
        if self.picked_groups:
            raise self.preview.error(
                f"{self.options.name} rewrites all rows, "
                "so --track cannot pick among the groups of --group-by"
            )

    def _find_tracks(self, known: KnownColumns | None) -> tuple[list[Track], int | None]:
        """Return all the tracks, and the time slot if `--columns` names one.

        The tracks that an earlier step has made `known` are used if they suit the command. If they
        do not, a new search gives the user the reason.
        """
        options = self.options
        if known:
            suited = [t for t in known.tracks if options.bivector in (None, t.layout.bivector)]
            self.recorded += [track for track in known.tracks if track not in suited]
            if suited and (options.stays_near or not any(track.assumed for track in suited)):
                return suited, None
        preview = self.preview.without(set(self.named_slots.values()))
        search = partial(
            finding.find_tracks,
            preview,
            None if options.alg is None else signature(options.alg),
            options.columns,
            bivector=options.bivector,
            recorded=self.recorded,
            told=AngleOptions(options.euler, options.angle_unit, options.stays_near),
        )
        recorded = () if options.columns else self.recorded
        return with_markers(preview, search, recorded, asked=options.markers)

    def _is_picked(self, label: str) -> bool:
        """Whether a value of `--track` selects the group with this label."""
        return any(label == name or matches(label, name) for name in self.picked_groups)

    def _warn_of_a_twin(self, name: str) -> None:
        """Warn if the file `name`, which repeats the input's poses, lies beside the input."""
        if os.path.isfile(twin := os.path.join(os.path.dirname(self.reader.name), name)):
            self.warn(f"{twin} has the same poses, and is not changed: run the command on it too")

    def _too_many_groups(self) -> Exception:
        problem = f"more than {MAX_GROUPS:,} groups"
        return self.preview.error(f"--group-by: {problem}; is it the right column?")

    def _find_groups(self) -> None:
        """Use the column that tells interleaved bodies apart, so that they are not blended."""
        if self.reader.interleaved > 1:
            return
        interleaving = Interleaving(self.preview, self.all_tracks[0])
        self.group_slot = interleaving.column(self.taken)
        if self.group_slot is not None:
            self.taken.add(self.group_slot)
            name = self.preview.slots[self.group_slot].name
            flag = (
                f'--group-by "{name}"' if name.isidentifier() else pasteable(["--group-by", name])
            )
            self.warn(f"the rows are of several bodies, told apart as by {flag}")
        elif period := interleaving.period():
            self.warn(
                f"the rows seem to be of {period} bodies in turn, and no column tells them apart, "
                "so they were taken as one; add a column of labels, and --group-by"
            )

    def _picked(self) -> tuple[list[Track], set[str]]:
        """Return the tracks that `--track` picks, and those of its values that must name groups.

        If no value names a track, all the tracks are picked.
        """
        grouped = self.group_slot is not None
        picks = {
            n: finding.pick(self.all_tracks, n, loosely=not grouped) for n in self.options.track
        }
        if self.group_slot is not None and not all(picks.values()):
            labels = set(self.preview.labels(self.group_slot))
            lacking = [n for n, found in picks.items() if not found and n not in labels]
            picks |= {name: finding.numbered(self.all_tracks, name) for name in lacking}
        groups = {name for name, found in picks.items() if not found}
        if groups and not grouped:
            names = ", ".join(track.name for track in self.all_tracks)
            raise self.preview.error(
                f'--track: no track is called "{min(groups)}" (there are: {names})'
            )
        picked = {track.name for found in picks.values() for track in found}
        return [track for track in self.all_tracks if track.name in picked or not picked], groups
