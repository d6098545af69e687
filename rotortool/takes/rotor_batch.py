"""The cells of a block in one batch: parsed into values, and results as cells will hold them.

A `FrameBatch` has a `RotorBatch` for each block, and commands compute on those.

A block is the tracks of one layout. A role is one number of a track, such as "qw" or "x", and a
slot is the column, or the item of a column of lists, that holds it. A batch is some consecutive
rows, and a group is the rows that share one label of `--group-by`. A singular row has numbers that
make no rotor.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Mask
from rotortool.files import cells
from rotortool.files.batch import Batch, Numbers
from rotortool.layouts.layout import POSITION
from rotortool.options import Writing
from rotortool.takes.block import Block
from rotortool.takes.outcome import blanked
from rotortool.takes.rounding import Rounding
from rotortool.takes.table import Table
from rotortool.takes.untracked import Untracked
from rotortool.takes.values import BlockValues, Values


class RotorBatch(BlockValues):
    """The numbers of one block in one batch. Its rows are those of each of its tracks in turn.

    Cells are parsed when they are first needed. `parsed` has the numbers of all its roles, if the
    caller has them already. `table` gives the command's flags. `passed_over` (rows,) marks the
    batch's rows whose group `--track` does not select.
    """

    def __init__(
        self,
        table: Table,
        block: Block,
        batch: Batch,
        passed_over: Mask,
        parsed: Sequence[Floats] = (),
    ) -> None:
        self.table, self.batch, options = table, batch, table.options
        self._untracked = Untracked(block, batch)
        self._rounding: Rounding | None = None
        self._keeps_digits = isinstance(options, Writing) and options.digits == "keep"
        written: dict[str, Floats] = {}
        if len(parsed):
            for roles in (block.layout.roles, POSITION):
                numbers = {r: v for r, v in zip(block.roles, parsed, strict=True) if r in roles}
                if numbers:
                    written |= self._untracked.blanked(numbers)
        super().__init__(block, written, options.backend)
        self.passed_over = self.beside_each_track(passed_over)
        """The rows of the groups that `--track` does not pick."""

    @property
    def has_untracked(self) -> bool:
        """Whether some cell that has been parsed holds a number that stands for "not tracked"."""
        return bool(self._untracked)

    def beside_each_track(self, column: NDArray[Any]) -> NDArray[Any]:
        """Repeat an array (rows,) of the batch for each track, which gives (tracks × rows,)."""
        return np.tile(column, len(self.block)) if len(self.block) > 1 else column

    def in_any_track(self, rows: Mask) -> Mask:
        """Reduce a mask (tracks × rows,) to the batch's rows in which it holds for any track."""
        return np.asarray(rows.reshape(len(self.block), len(self.batch)).any(axis=0))

    def written(self, role: str) -> Floats:
        """Return the numbers in one role's cells, with NaN for those that mean "not tracked".

        The rotation is parsed apart from the position.
        """
        if role not in self._written:
            roles = self.layout.roles if role in self.layout.roles else POSITION
            numbers = self.batch.block([self.block.slots[name] for name in roles])
            self._written |= self._untracked.blanked(dict(zip(roles, numbers, strict=True)))
        return self._written[role]

    def numbers(self, role: str, new: NDArray[Any]) -> Numbers:
        """Return the old and the new numbers of one role's slots, given the role's new values.

        `new` is (tracks × rows,). Any factor that reading applied is divided out, so that both are
        as the cells hold them.
        """
        old = self.written(role)
        if factor := self.block.factors.get(role):
            new = np.where(new == old * factor, old, new / factor)  # there and back is not exact
            new = self.rounding.rounded(role, new) if self._keeps_digits else new
        decimals = self.rounding.padding(role) if self._keeps_digits else ()
        return Numbers(self.block.slots[role], *self._untracked.restored(role, old, new), decimals)

    @property
    def rounding(self) -> Rounding:
        """How finely its cells were written."""
        self._rounding = self._rounding or Rounding(self, self.batch, self.table.reader.head)
        return self._rounding

    @property
    def kept_singular(self) -> Mask:
        """The singular rows, if `--on-singular keep` leaves them as they are."""
        options = self.table.options
        return self.unit.singular & (isinstance(options, Writing) and options.on_singular == "keep")

    def stored(self, values: Mapping[str, Floats], digits: str | int | None) -> Values:
        """Round new values to `--digits`, and to the types in which the output holds them.

        A coordinate of the position that has not changed is not rounded to `--digits`. `values` has
        an array (n,) for each role. `digits` is a number of digits, "keep" to round as the input's
        cells were, or None.
        """
        result = {}
        for role, new in (self.rounding.kept(values) if digits == "keep" else values).items():
            is_position = role in POSITION and self.block.has_position
            if digits and digits != "keep":
                rounded = cells.rounded(new, int(digits))
                new = np.where(is_position and new == self.role(role), new, rounded)
            kind = self.block.storage[role] if is_position else self.block.dtype
            result[role] = new.astype(kind, copy=False)
        return result

    def traces(self, values: Values, *, but_for: Mask) -> Values:
        """Return the values for a plot, with NaN in the rows `but_for`; none without a plot."""
        plotted = self.table.options.drawn == "plot"
        return {role: blanked(new, but_for) for role, new in values.items()} if plotted else {}
