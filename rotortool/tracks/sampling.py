"""The sheet of an open input: its slots, and a sample of the numbers in each."""

import contextlib
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.base import Reader
from rotortool.files.batch import Batch
from rotortool.files.formats import extension
from rotortool.tracks.preview import TablePreview

_LEADING_ROWS, _LATER_RUNS, _RUN_ROWS = 1500, 25, 20
"""The rows that are looked at: a log may start at rest, and show what it is only later."""
_AT_ONCE = 64
"""Parsing so many columns of text takes little longer than finding the cells of a few."""
_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def preview_of(reader: Reader) -> TablePreview:
    """What the head of an input shows."""
    head = reader.head
    later = range(_LEADING_ROWS, len(head), max(len(head) // _LATER_RUNS, _RUN_ROWS))
    runs = [head.slice(row, row + _RUN_ROWS) for row in later]
    sampled = head.slice(0, _LEADING_ROWS).joined(runs) if runs else head
    return TablePreview(
        reader.name,
        reader.slots,
        cache(partial(_sample, sampled, cache(partial(_numbers, sampled)))),
        reader.named,
        reader.preamble,
        reader.cell_shape,
        extension(reader.name),
        partial(labels, sampled),
    )


def labels(batch: Batch, slot: int) -> list[str]:
    """A slot's cells as text without padding and quotes; empty where they are no labels."""
    part = batch.cells(slot)
    kind = part.type.value_type if pa.types.is_dictionary(part.type) else part.type
    if not (arrow.is_string(kind) or pa.types.is_boolean(kind)):
        return [""] * len(batch)
    text = cells.bare(part).fill_null(arrow.literal(""))
    return arrow.texts_of(text)


def _numbers(batch: Batch, first: int) -> Sequence[Floats] | None:
    """The values of the `_AT_ONCE` slots from this one on, if all are numbers in a wide text."""
    slots = range(first, min(first + _AT_ONCE, len(batch.reader.slots)))
    if batch.lines is not None and len(batch.reader.slots) > _AT_ONCE:
        with contextlib.suppress(RotortoolError):
            return batch.block([[slot] for slot in slots])
    return None


def _sample(
    batch: Batch, numbers: Callable[[int], Sequence[Floats] | None], slot: int
) -> Floats | None:
    """What is wrong with a single cell is said when its row is read, not here."""
    if together := numbers(slot - slot % _AT_ONCE):
        return _without_lost(together[slot % _AT_ONCE])
    return numbers_if_any(batch, slot)


def numbers_if_any(batch: Batch, slot: int) -> Floats | None:
    """A slot's values, with NaN for a cell that is no number. None if most are none."""
    try:
        part = batch.cells(slot)
    except RotortoolError:
        return np.full(len(batch), np.nan)
    if not cells.holds_numbers(part.type):
        return None
    with contextlib.suppress(RotortoolError):
        return _without_lost(batch.floats(slot))
    text = cells.bare(part, batch.decimal)
    plain = pc.match_substring_regex(text, _PLAIN_NUMBER)
    if 2 * np.count_nonzero(arrow.unwrap(plain)) < len(text) - text.null_count:
        return None
    return cells.to_floats(pc.if_else(plain, text, pa.nulls(len(text), pa.string())))


def _without_lost(values: Floats) -> Floats:
    values = values.copy()
    values[cells.lost_rows(values)] = np.nan
    return values
