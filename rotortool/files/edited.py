"""The batch that one step of a chain hands to the next, if it has changed only numbers.

The new numbers are kept beside the original cells, so that no step prints or parses them again, and
the writer makes all the changes at once. A slot is a place for one number in each row.

A chain is several commands, its steps, joined by `then`. A revision is a batch with the changes
that are to be made to it. `Numbers` has the values of some slots, end to end as (slots × rows,),
and its `decimals` say how many each slot's text is to show, or −1 for the fewest digits. A spill
keeps data in memory, and beyond a budget on disk.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Indices, Mask
from rotortool.files.batch import Batch, LazyBatch, Numbers
from rotortool.files.revision import Revision
from rotortool.files.spill import Spill, SpilledArray


class EditedBatch(Batch):
    """A batch that reads as its `original` would if the edits had been written and read back.

    Each entry of `known` has the present values of some slots as both its `old` and its `new`, and
    marks as `edited` the cells that no longer read so in the original. `restore` gives the original
    back, if that has been spilled already.
    """

    def __init__(
        self, original: Batch, known: Sequence[Numbers], restore: LazyBatch | None = None
    ) -> None:
        super().__init__(original.reader, None, original.first_row)
        self.original, self._known = original, known
        self.decimal, self.lines = original.decimal, original.lines
        self.warnings = original.warnings
        self._restore = restore
        """Gives the original back, if that has been spilled already."""

    @classmethod
    def of(cls, batch: Batch) -> "EditedBatch":
        """Return any batch as an edited one, with no edits if it had none."""
        return batch if isinstance(batch, EditedBatch) else cls(batch, [])

    @classmethod
    def after(cls, revision: Revision) -> "EditedBatch":
        """Return the rows as they are after a revision, which may change only numbers."""
        assert not revision.cells
        assert not revision.added
        batch = cls.of(revision.batch)
        known = [numbers.applied() for numbers in batch._merged(revision.numbers, ())]
        return cls(batch.original, known, batch._restore)

    def __len__(self) -> int:
        return len(self.original)

    @property
    def nbytes(self) -> int:
        """The memory that the original holds. The edits are not counted."""
        return self.original.nbytes

    @cached_property
    def data(self) -> pa.RecordBatch:
        """All the columns, with the edits written into their cells."""
        return self.on_original(Revision(self)).applied().data

    def on_original(self, revision: Revision) -> Revision:
        """Restate a revision of these rows as one of the original, with the earlier edits in it."""
        numbers = self._merged(revision.numbers, revision.cells)
        return Revision(self.original, numbers, revision.cells, revision.added)

    def column(self, index: int) -> pa.Array:
        """Return the cells of the column `index`, with any edits written into them."""
        return (
            self.data.column(index)
            if index in self._edited_columns
            else self.original.column(index)
        )

    def parts(self, column: int) -> list[pa.Array]:
        """Return the cells of each slot of a column, with any edits written into them."""
        return (
            super().parts(column) if column in self._edited_columns else self.original.parts(column)
        )

    def block(self, slots: Sequence[Sequence[int]]) -> Sequence[Floats]:
        """For each list of slots, return their present numbers end to end, as (slots × rows,)."""
        if not any(slot in self._entry_of_slot for group in slots for slot in group):
            return self.original.block(slots)
        return [self._numbers(group).new for group in slots]

    def storage(self, slot: int) -> np.dtype[Any]:
        """Return the type in which a slot of the original stores results."""
        return self.original.storage(slot)

    def replaced(self, numbers: Numbers) -> list[pa.Array]:
        """Return the cells of each slot of `numbers`, with its new values and the earlier edits."""
        return self.original.replaced(self._merged([numbers], ())[0])

    def with_data(self, data: pa.RecordBatch) -> Batch:
        """Return the same rows as a plain batch of the columns `data`, without adding the edits."""
        return self.original.with_data(data)

    def take(self, rows: Indices) -> "EditedBatch":
        """Return the rows with these indices, in that order, with their edits."""
        return EditedBatch(self.original.take(rows), [entry.only(rows) for entry in self._known])

    def slice(self, start: int, stop: int) -> "EditedBatch":
        """Return the rows from the index `start` up to `stop`, with their edits."""
        rows = np.arange(start, min(stop, len(self)))
        known = [entry.only(rows) for entry in self._known]
        return EditedBatch(self.original.slice(start, stop), known)

    def joined(self, others: Sequence[Self]) -> "EditedBatch":
        """Return these rows and those of the `others`, which follow, with the edits of all."""
        batches = [self, *others]
        slots = {slot: None for batch in batches for entry in batch._known for slot in entry.slots}
        groups = [entry.slots for entry in self._known]
        rest = sorted(slots.keys() - self._entry_of_slot.keys())
        if rest:
            groups.append(rest)
        known = [Numbers.joined([batch._numbers(group) for batch in batches]) for group in groups]
        return EditedBatch(self.original.joined([batch.original for batch in others]), known)

    def spilled(self, spill: Spill) -> LazyBatch:
        """Put the original and the edits in a spill, and return a function that restores them."""
        return self.spilled_with(spill, [], [])[0]

    def spilled_with(
        self,
        spill: Spill,
        slots: Sequence[Sequence[Sequence[int]]],
        values: Sequence[Sequence[Floats]],
    ) -> tuple[LazyBatch, list[SpilledArray]]:
        """Spill the rows along with some values of theirs that the caller wants back too.

        Each item of `slots` is an argument of `block`, and the same item of `values` is what that
        returned. Those values are spilled only once, for the batch and for the caller. Returns the
        way back to the batch, and to each item's values as an array.
        """
        given = {slot for item in slots for group in item for slot in group}
        others = list(self._edits_outside(given))
        slots = [*slots, *([entry.slots] for entry in others)]
        arrays = [spill.put(rows) for rows in (*values, *([entry.new] for entry in others))]
        edits = [[self._spilled_edits(spill, group) for group in item] for item in slots]
        restore = self._restore or self.original.spilled(spill)

        def restored() -> EditedBatch:
            known = [
                Numbers(group, row, row, decimals, edited and edited()[0])
                for item, array, item_edits in zip(slots, arrays, edits, strict=True)
                for group, row, (decimals, edited) in zip(item, array(), item_edits, strict=True)
            ]
            return EditedBatch(restore(), known, restore)

        return restored, arrays[: len(values)]

    def _spilled_edits(
        self, spill: Spill, slots: Sequence[int]
    ) -> tuple[Sequence[int], SpilledArray | None]:
        """Return the `decimals` of some slots, and the way back to their spilled `edited` mask.

        The latter is None if none of their cells is edited.
        """
        decimals, edited = self._edits(slots)
        return decimals, None if edited is None else spill.put([edited])

    @cached_property
    def _entry_of_slot(self) -> dict[int, tuple[Numbers, int]]:
        """For each slot that is known, its entry and its index in that."""
        return {slot: (entry, i) for entry in self._known for i, slot in enumerate(entry.slots)}

    @cached_property
    def _edited_columns(self) -> set[int]:
        """The columns that have an edited cell."""
        edited = (entry.slots for entry in self._known if entry.edited is not None)
        return {self.reader.slots[slot].column for slots in edited for slot in slots}

    def _entry(self, slots: Sequence[int]) -> Numbers | None:
        """Return the known entry that has just these slots, as the next step mostly asks for.

        The result is None if no entry has them in this order.
        """
        entry, _ = self._entry_of_slot.get(slots[0], (None, 0))
        return entry if entry and list(entry.slots) == list(slots) else None

    def _of_slot(self, slot: int) -> Numbers:
        """Return the present values of one slot."""
        if slot not in self._entry_of_slot:
            values = self.original.floats(slot)
            return Numbers([slot], values, values)
        entry, index = self._entry_of_slot[slot]
        return entry.of_slots([index])

    def _numbers(self, slots: Sequence[int]) -> Numbers:
        """Return the present values of any slots."""
        if entry := self._entry(slots):
            return entry
        values = np.concatenate([self._of_slot(slot).new for slot in slots])
        return Numbers(slots, values, values, *self._edits(slots))

    def _edits(self, slots: Sequence[int]) -> tuple[Sequence[int], Mask | None]:
        """Return the `decimals` and the `edited` mask of any slots, as `Numbers` has them.

        The `decimals` may be empty, which means the fewest digits throughout. The mask is (slots ×
        rows,), or None if no cell is edited.
        """
        if entry := self._entry(slots):
            return entry.decimals, entry.edited
        decimals, edited = [-1] * len(slots), np.zeros((len(slots), len(self)), bool)
        for index, slot in enumerate(slots):
            if slot not in self._entry_of_slot:
                continue
            numbers = self._of_slot(slot)
            if numbers.edited is not None:
                decimals[index] = numbers.decimals[0] if numbers.decimals else -1
                edited[index] = numbers.edited
        return (decimals if max(decimals) >= 0 else []), (edited.ravel() if edited.any() else None)

    def _edits_outside(self, slots: Collection[int]) -> Iterator[Numbers]:
        """Yield the entries that have edits, each without these slots."""
        for entry in self._known:
            rest = [i for i, slot in enumerate(entry.slots) if slot not in slots]
            if rest and entry.edited is not None:
                yield entry.of_slots(rest)

    def _merged(self, numbers: Sequence[Numbers], replaced: Collection[int]) -> list[Numbers]:
        """Merge later changes with the earlier edits, except in slots `replaced` whole.

        `numbers` are the later changes. The result has each of them in order, with the earlier
        edits of its slots marked, and then the entries for the other slots that have edits.
        """
        if not self._edited_columns:
            return list(numbers)
        merged = []
        for later in numbers:
            decimals, edited = self._edits(later.slots)
            merged.append(later._replace(decimals=later.decimals or decimals, edited=edited))
        taken = {*replaced, *(slot for later in numbers for slot in later.slots)}
        return merged + list(self._edits_outside(taken))


def for_writer(revision: Revision) -> Revision:
    """Restate a revision as one of the rows as they were read, which is what writers can make."""
    batch = revision.batch
    return batch.on_original(revision) if isinstance(batch, EditedBatch) else revision
