"""Make the preview of an open input: its slots, and a sample of the numbers in each.

A slot is a column, or one part of a packed column. The sample comes from the head, which is the
first batch of rows, and a slot is parsed only when a search asks for it.
"""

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
    """Return the preview of an input's head: its leading rows, and short runs of later ones."""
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
    """Return a slot's cells as text without padding and quotes; empty where they are no labels."""
    part = batch.cells(slot)
    kind = part.type.value_type if pa.types.is_dictionary(part.type) else part.type
    if not (arrow.is_string(kind) or pa.types.is_boolean(kind)):
        return [""] * len(batch)
    text = cells.bare(part).fill_null(arrow.literal(""))
    return arrow.texts_of(text)


def _numbers(batch: Batch, first: int) -> Sequence[Floats] | None:
    """Parse `_AT_ONCE` slots of a wide text together from the `first` on, each as (n,).

    The result is None for any other table, and if one of those slots is not all numbers.
    """
    slots = range(first, min(first + _AT_ONCE, len(batch.reader.slots)))
    if batch.lines is not None and len(batch.reader.slots) > _AT_ONCE:
        with contextlib.suppress(RotortoolError):
            return batch.block([[slot] for slot in slots])
    return None


def _sample(
    batch: Batch, numbers: Callable[[int], Sequence[Floats] | None], slot: int
) -> Floats | None:
    """Return a slot's values, from those that `numbers` parses together if it has them.

    What is wrong with a single cell is said when its row is read, and not here. The values are
    (n,), or None if the slot is not numeric.
    """
    if together := numbers(slot - slot % _AT_ONCE):
        return _without_lost(together[slot % _AT_ONCE])
    return numbers_if_any(batch, slot)


def numbers_if_any(batch: Batch, slot: int) -> Floats | None:
    """Return a slot's values, with NaN for a cell that is no number, or None if most are none."""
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
    """Return a copy with NaN in place of the number by which NDI marks a lost tool.

    NDI is a maker of optical and magnetic trackers.
    """
    values = values.copy()
    values[cells.lost_rows(values)] = np.nan
    return values
