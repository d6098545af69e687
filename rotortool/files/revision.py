"""A batch with the changes that are to be made to it. Each writer makes them in its own way.

Changes name slots. A slot is a place for one number in each row: a column, or one part of a packed
column, such as a list.

A batch is some consecutive rows of a file. Slots and columns are given by their indices.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np
import pyarrow as pa

from rotortool.array_types import Mask
from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files.batch import Batch, Numbers


@dataclass(frozen=True)
class Revision:
    """A batch, and the changes to it. Whatever is not named here stays as it is."""

    batch: Batch
    numbers: Sequence[Numbers] = ()
    """The new values of some slots."""
    cells: Mapping[int, pa.Array] = field(default_factory=dict)
    """New cells for all the rows of some other slots."""
    added: Mapping[str, pa.Array] = field(default_factory=dict)
    """New columns to follow the last, by their names."""
    changed_already: Collection[int] = ()
    """If the batch has been given the output's columns: those of the input that changed in it."""

    def __len__(self) -> int:
        return len(self.batch)

    @cached_property
    def new_cells(self) -> dict[int, pa.Array]:
        """The cells of all the rows, for each slot in `numbers` or `cells`, by its index."""
        edited = dict(self.cells)
        for numbers in self.numbers:
            edited |= zip(numbers.slots, self.batch.replaced(numbers), strict=True)
        return edited

    def changed_columns(self) -> set[int]:
        """Return the input's columns in which some cell gets another value."""
        changed = list(self.cells)
        for numbers in self.numbers:
            by_slot = numbers.changed.reshape(len(numbers.slots), len(self)).any(axis=1)
            changed += compress(numbers.slots, np.asarray(by_slot))
        slots = self.batch.reader.slots
        return {*self.changed_already, *(slots[slot].column for slot in changed)}

    def new_columns(self) -> dict[int, pa.Array]:
        """Return the new cells of each column that has a revised slot, by its index."""
        batch, edited = self.batch, self.new_cells
        slots = batch.reader.slots
        columns = {slots[i].column: new for i, new in edited.items() if slots[i].part is None}
        # The first slot of each packed column that changes.
        firsts = {slots[i].column: i - part for i in edited if (part := slots[i].part) is not None}
        for column, first in firsts.items():
            parts = (edited.get(i, old) for i, old in enumerate(batch.parts(column), first))
            try:
                columns[column] = batch.reader.packings[column].repack(batch.column(column), parts)
            except RotortoolError as error:
                where = f'{batch.reader.name}, column "{batch.reader.schema[column].name}"'
                raise RotortoolError(f"{where}: {error}") from None
        return columns

    def applied(self) -> Batch:
        """Return the batch with the changes made."""
        if not (self.numbers or self.cells or self.added):
            return self.batch
        new, schema = self.new_columns(), self.batch.reader.schema
        arrays = [new[i] if i in new else self.batch.column(i) for i in range(len(schema))]
        fields = [*schema, *(pa.field(name, pa.null()) for name in self.added)]
        return self.batch.with_data(arrow.record_batch([*arrays, *self.added.values()], fields))

    def keep(self, mask: Mask) -> "Revision":
        """Return the revision of only the rows where the mask is true."""
        if mask.all():
            return self
        rows = np.flatnonzero(mask)
        numbers = [group.only(rows) for group in self.numbers]
        cells = {slot: arrow.take(column, rows) for slot, column in self.cells.items()}
        added = {name: arrow.take(column, rows) for name, column in self.added.items()}
        return Revision(self.batch.keep(mask), numbers, cells, added)
