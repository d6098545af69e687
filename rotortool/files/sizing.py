"""Bring record batches of any size to about the usual one, for the Feather and Parquet readers.

The usual size is that of `base.batch_rows`: a few megabytes, with a limit on the rows.
"""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from rotortool.files.base import batch_rows


def _size(batch: pa.RecordBatch) -> int:
    """The bytes of a batch without its dictionaries, which are no smaller for fewer rows."""
    return sum(getattr(column, "indices", column).nbytes for column in batch.columns)


def fitting_rows(batch: pa.RecordBatch) -> int:
    """Return how many rows like these make a batch. A cell counts as the float it may become."""
    return batch_rows(max(_size(batch) / max(len(batch), 1), 8 * batch.num_columns))


def gathered(pieces: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Join consecutive pieces, for as long as they fit in one batch."""
    waiting: list[pa.RecordBatch] = []
    filled = 0.0
    for piece in pieces:
        share = len(piece) / fitting_rows(piece)
        if waiting and filled + share > 1:
            yield from _joined(waiting)
            waiting, filled = [], 0.0
        waiting.append(piece)
        filled += share
    yield from _joined(waiting)


def cut(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Cut a batch into pieces of at most twice the usual size: copies, which free the whole."""
    rows = fitting_rows(batch)
    if len(batch) <= 2 * rows:
        yield batch
        return
    for start in range(0, len(batch), rows):
        yield from cut(pa.concat_batches([batch.slice(start, rows)]))


def _joined(pieces: list[pa.RecordBatch]) -> list[pa.RecordBatch]:
    """Return the pieces as one batch in a list, or as they are if Arrow cannot join them."""
    try:
        return [pa.concat_batches(pieces)] if len(pieces) > 1 else pieces
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # dictionaries that cannot be made one
        return pieces
