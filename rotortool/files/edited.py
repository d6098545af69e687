"""A batch whose numbers are known beside its cells, so that no step prints or parses them again."""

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
    """Reads as its `original` would if the edits had been written to a file and read back.

    Each of `known` has the present values of some slots as both its `old` and its `new`, and marks
    as `edited` the cells that no longer read so in the original.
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
        """Any batch as one of this kind."""
        return batch if isinstance(batch, EditedBatch) else cls(batch, [])

    @classmethod
    def after(cls, revision: Revision) -> "EditedBatch":
        """The rows as they are once a revision, which changes only numbers, has been made."""
        assert not revision.cells
        assert not revision.added
        batch = cls.of(revision.batch)
        known = [numbers.applied() for numbers in batch._merged(revision.numbers, ())]
        return cls(batch.original, known, batch._restore)

    def __len__(self) -> int:
        return len(self.original)

    @property
    def nbytes(self) -> int:
        return self.original.nbytes

    @cached_property
    def data(self) -> pa.RecordBatch:
        return self.on_original(Revision(self)).applied().data

    def on_original(self, revision: Revision) -> Revision:
        """A revision of these rows as one of the original, with the earlier edits in it too."""
        numbers = self._merged(revision.numbers, revision.cells)
        return Revision(self.original, numbers, revision.cells, revision.added)

    def column(self, index: int) -> pa.Array:
        return self.data.column(index) if index in self._edited else self.original.column(index)

    def parts(self, column: int) -> list[pa.Array]:
        return super().parts(column) if column in self._edited else self.original.parts(column)

    def block(self, slots: Sequence[Sequence[int]]) -> Sequence[Floats]:
        if not any(slot in self._places for some in slots for slot in some):
            return self.original.block(slots)
        return [self._numbers(some).new for some in slots]

    def storage(self, slot: int) -> np.dtype[Any]:
        return self.original.storage(slot)

    def replaced(self, numbers: Numbers) -> list[pa.Array]:
        return self.original.replaced(self._merged([numbers], ())[0])

    def with_data(self, data: pa.RecordBatch) -> Batch:
        return self.original.with_data(data)

    def take(self, rows: Indices) -> "EditedBatch":
        return EditedBatch(self.original.take(rows), [each.only(rows) for each in self._known])

    def slice(self, start: int, stop: int) -> "EditedBatch":
        rows = np.arange(start, min(stop, len(self)))
        known = [each.only(rows) for each in self._known]
        return EditedBatch(self.original.slice(start, stop), known)

    def joined(self, others: Sequence[Self]) -> "EditedBatch":
        batches = [self, *others]
        slots = {slot: None for batch in batches for each in batch._known for slot in each.slots}
        alike = [each.slots for each in self._known]
        rest = sorted(slots.keys() - self._places.keys())
        known = [
            Numbers.joined([batch._numbers(some) for batch in batches])
            for some in alike + [rest] * bool(rest)
        ]
        return EditedBatch(self.original.joined([batch.original for batch in others]), known)

    def spilled(self, spill: Spill) -> LazyBatch:
        return self.spilled_with(spill, [], [])[0]

    def spilled_with(
        self,
        spill: Spill,
        slots: Sequence[Sequence[Sequence[int]]],
        values: Sequence[Sequence[Floats]],
    ) -> tuple[LazyBatch, list[SpilledArray]]:
        """Spill the rows along with the values that `block` gave for each item of `slots`.

        Returns the way back to the batch, and to each item's values as an array.
        """
        given = {slot for item in slots for some in item for slot in some}
        others = list(self._edits_outside(given))
        slots = [*slots, *([each.slots] for each in others)]
        arrays = [spill.put(rows) for rows in (*values, *([each.new] for each in others))]
        edits = [[self._spilled_edits(spill, some) for some in item] for item in slots]
        restore = self._restore or self.original.spilled(spill)

        def restored() -> EditedBatch:
            known = [
                Numbers(some, row, row, decimals, edited and edited()[0])
                for item, array, own in zip(slots, arrays, edits, strict=True)
                for some, row, (decimals, edited) in zip(item, array(), own, strict=True)
            ]
            return EditedBatch(restore(), known, restore)

        return restored, arrays[: len(values)]

    def _spilled_edits(
        self, spill: Spill, slots: Sequence[int]
    ) -> tuple[Sequence[int], SpilledArray | None]:
        decimals, edited = self._edits(slots)
        return decimals, None if edited is None else spill.put([edited])

    @cached_property
    def _places(self) -> dict[int, tuple[Numbers, int]]:
        """For each slot that is known, its entry and its index in that."""
        return {slot: (each, i) for each in self._known for i, slot in enumerate(each.slots)}

    @cached_property
    def _edited(self) -> set[int]:
        """The columns that have an edited cell."""
        edited = (each.slots for each in self._known if each.edited is not None)
        return {self.reader.slots[slot].column for slots in edited for slot in slots}

    def _entry(self, slots: Sequence[int]) -> Numbers | None:
        """The entry that has just these slots, as the next step nearly always asks for."""
        entry, _ = self._places.get(slots[0], (None, 0))
        return entry if entry and list(entry.slots) == list(slots) else None

    def _of_slot(self, slot: int) -> Numbers:
        if slot not in self._places:
            values = self.original.floats(slot)
            return Numbers([slot], values, values)
        entry, index = self._places[slot]
        return entry.of_slots([index])

    def _numbers(self, slots: Sequence[int]) -> Numbers:
        """The present values of any slots."""
        if entry := self._entry(slots):
            return entry
        values = np.concatenate([self._of_slot(slot).new for slot in slots])
        return Numbers(slots, values, values, *self._edits(slots))

    def _edits(self, slots: Sequence[int]) -> tuple[Sequence[int], Mask | None]:
        """The `decimals` and the `edited` cells of any slots."""
        if entry := self._entry(slots):
            return entry.decimals, entry.edited
        decimals, edited = [-1] * len(slots), np.zeros((len(slots), len(self)), bool)
        for index, slot in enumerate(slots):
            if slot in self._places and (own := self._of_slot(slot)).edited is not None:
                decimals[index], edited[index] = (*own.decimals, -1)[0], own.edited
        return decimals * (max(decimals) >= 0), edited.ravel() if edited.any() else None

    def _edits_outside(self, slots: Collection[int]) -> Iterator[Numbers]:
        for entry in self._known:
            rest = [i for i, slot in enumerate(entry.slots) if slot not in slots]
            if rest and entry.edited is not None:
                yield entry.of_slots(rest)

    def _merged(self, numbers: Sequence[Numbers], replaced: Collection[int]) -> list[Numbers]:
        """Later changes with the earlier edits, but for those in slots `replaced` whole."""
        if not self._edited:
            return list(numbers)
        merged = []
        for later in numbers:
            decimals, edited = self._edits(later.slots)
            merged.append(later._replace(decimals=later.decimals or decimals, edited=edited))
        taken = {*replaced, *(slot for later in numbers for slot in later.slots)}
        return merged + list(self._edits_outside(taken))


def for_writer(revision: Revision) -> Revision:
    """A revision of the rows as they were read, which is what writers know how to make."""
    batch = revision.batch
    return batch.on_original(revision) if isinstance(batch, EditedBatch) else revision
