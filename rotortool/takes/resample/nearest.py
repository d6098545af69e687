"""The rows of the input whose other cells some new rows take, in batches of a bounded size."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np

from rotortool.array_types import Indices
from rotortool.files.batch import Batch
from rotortool.files.parking import ParkedBatch
from rotortool.files.stream import batch_rows
from rotortool.motion.resample.paths import Pending, Resampled

Numbered = tuple[int, Batch]
"""A batch, after the index of its first row."""


def in_shares(batches: Iterable[Numbered], piece: Pending) -> Iterator[Pending]:
    """A piece cut to about a batch's bytes, where its rows are larger than the head's were."""
    parked = [b for _, b in around(batches, piece.nearest) if isinstance(b, ParkedBatch)]
    if not parked:
        yield piece
        return
    size, whole = min(batch_rows(batch.nbytes / len(batch)) for batch in parked), cache(piece.work)
    for start in range(0, len(piece.nearest), size):
        rows = slice(start, start + size)
        yield Pending(piece.left[rows], piece.nearest[rows], partial(_some, whole, rows))


def around(batches: Iterable[Numbered], rows: Indices) -> list[Numbered]:
    """The batches from that of the lowest row to that of the highest."""
    low, high = int(rows.min()), int(rows.max())
    return [
        (first, batch) for first, batch in batches if first <= high and first + len(batch) > low
    ]


def gathered(batches: list[Numbered], rows: Indices) -> Batch:
    """Some rows, counted from the start of the file, of consecutive batches."""
    (start, first), *later = batches
    if not later:
        return first.take(rows - start)
    # The rows are picked from one batch after another, so that no two need be whole at once.
    order = np.argsort(rows, kind="stable")
    ends = rows[order].searchsorted([start for start, _ in later])
    shares = zip(batches, np.split(rows[order], ends), strict=True)
    first, *others = (batch.take(own - start) for (start, batch), own in shares if len(own))
    joined = first.joined(others) if others else first
    return joined if (np.diff(order) > 0).all() else joined.take(np.argsort(order))


def _some(work: Callable[[], Resampled], rows: slice) -> Resampled:
    new = work()
    blocks = [poses.only(rows) for poses in new.blocks]
    singular = [mask[:, rows] for mask in new.singular]
    return Resampled(new.times[rows], new.nearest[rows], new.exact[rows], blocks, singular)
