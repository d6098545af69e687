"""Cells that hold a number and mean "not tracked": read as NaN, and written back as they were.

Such a cell has a tracker's value for "lost", or lies in a row that a validity column flags.
`RotorBatch` passes all its numbers through here. A block is the tracks of one layout, and a role is
one number of a track, such as "qw" or "x". A block's arrays have the rows of each track in turn,
and a batch is some consecutive rows of the file.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.files import cells
from rotortool.files.batch import Batch
from rotortool.layouts.layout import POSITION
from rotortool.takes.block import Block
from rotortool.tracks.sampling import labels, numbers_if_any
from rotortool.tracks.track import Validity, are_placeholders

_NO_ROWS = np.empty(0, np.intp)


class Untracked:
    """The cells of one block in one batch that hold a tracker's value for "lost"."""

    def __init__(self, block: Block, batch: Batch) -> None:
        self._block, self._batch = block, batch
        self._given: dict[str, Floats] = {}
        """The numbers of the roles that have any such cell."""
        self._flagged = _NO_ROWS

    def __bool__(self) -> bool:
        return bool(self._given)

    def blanked(self, numbers: dict[str, Floats]) -> dict[str, Floats]:
        """Return numbers by role, with NaN in the cells that are not tracked.

        Give it the rotation first, and then the position, which is lost in the same flagged rows.
        """
        if POSITION[0] not in numbers and any(track.flags for track in self._block.tracks):
            self._flagged = self._flagged_rows(np.array(list(numbers.values())))
        return {role: self._blanked(role, values) for role, values in numbers.items()}

    def restored(self, role: str, old: Floats, new: NDArray[Any]) -> tuple[Floats, NDArray[Any]]:
        """Return a role's old and new values, with the file's numbers back where none is new.

        `old` is what `blanked` gave, and both are (n,). The old values come back as the file had
        them.
        """
        if role not in self._given:
            return old, new
        given = self._given[role]
        return given, np.where(np.isnan(old) & np.isnan(new), given, new).astype(new.dtype)

    def _blanked(self, role: str, values: Floats) -> Floats:
        """Return a role's numbers (n,), NaN where not tracked, and keep the old for `restored`."""
        rows = cells.lost_rows(values)
        if not (len(rows) or len(self._flagged)):
            return values
        self._given[role], values = values, values.copy()
        values[rows] = values[self._flagged] = np.nan
        return values

    def _flagged_rows(self, rotations: Floats) -> Indices:
        """Return the block's rows that a validity column calls lost, given rotations (roles, n).

        Most such columns are believed only where the rotation is a placeholder, like the identity.
        """
        shape = len(self._block), len(self._batch)
        placeholders = are_placeholders(rotations).reshape(shape)
        lost = np.zeros(shape, bool)
        for index, track in enumerate(self._block.tracks):
            for flag in track.flags:
                if flag.whatever_the_pose or placeholders[index].any():
                    believed = placeholders[index] | flag.whatever_the_pose
                    lost[index] |= self._raised(flag) & believed
        zeros = ~rotations.any(axis=0) & self._block.layout.zeros_are_missing  # need no flag
        return np.flatnonzero(lost.ravel() & ~zeros)

    def _raised(self, flag: Validity) -> Mask:
        """In which rows of the batch a validity column says "lost"."""
        read = labels if flag.number is None else numbers_if_any
        return flag.raised(read(self._batch, flag.slot))
