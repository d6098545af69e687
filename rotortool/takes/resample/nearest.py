"""Fetch rows of the input by their numbers, so that new rows can take their other cells.

`interpolate` and `repair --insert` use it, on batches that are held in memory or on disk. A batch
is some consecutive rows. A new row's other cells are those that are neither its pose nor its time.
"""

from collections.abc import Sequence

import numpy as np

from rotortool.array_types import Indices
from rotortool.files.batch import Batch
from rotortool.takes.part import HeldBatch


class InputRows:
    """Random access to the rows of some consecutive batches that are held."""

    def __init__(self, batches: Sequence[HeldBatch]) -> None:
        self._batches = batches
        self.first_rows = np.array([batch.first_row for batch in batches])
        self.span = range(batches[0].first_row, batches[-1].stop_row)

    def gathered(self, rows: Indices) -> Batch:
        """Return a batch of some rows, in any order, counted from the start of the file."""
        order = np.argsort(rows, kind="stable")
        owners = self.first_rows.searchsorted(rows[order], "right") - 1
        edges = np.flatnonzero(np.diff(owners)) + 1
        batches: list[HeldBatch] = (
            [self._batches[i] for i in owners[np.append(0, edges)]] if len(rows) else []
        )
        if len(batches) < 2:
            batch = batches[0] if batches else self._batches[-1]
            return batch.restore().take(rows - batch.first_row)
        # The rows are picked from one batch after another, so that no two need be whole at once.
        shares = zip(batches, np.split(rows[order], edges), strict=True)
        first, *others = (
            batch.restore().take(wanted - batch.first_row) for batch, wanted in shares
        )
        joined = first.joined(others)
        return joined if (np.diff(order) > 0).all() else joined.take(np.argsort(order))
