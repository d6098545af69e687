"""Take a wide list apart if it is asked for by name, or seems to hold rotations.

A wide list is a column with more than `MAX_PARTS` numbers in each cell. Any other, such as an image
or an embedding, stays one cell and passes through at no cost. `takes.table.Table` calls this before
it makes the preview.

A part is one number of a cell, and a slot is a column or a part that can be read on its own. A
packing says how a column's cells split into parts, and `Whole` leaves them unsplit.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view

from rotortool.files import cells
from rotortool.files.base import MAX_COLUMNS, Reader
from rotortool.files.packed import MAX_PARTS, Packing, Whole, packing_of
from rotortool.tracks.fit import NEAR_UNIT

_SEARCHED_PARTS = 2048
"""The widest list that is searched unasked. A body model's 55 joints are 495 numbers."""
_ROWS = 24


def open_wide_lists(reader: Reader, mentions: Iterable[str]) -> None:
    """Give each part of such lists a slot, changing the `reader` in place.

    `mentions` are texts, from flags or the file's metadata, that may name a part, as in
    `state[20]`. A list that none of them names is opened only if it seems to hold rotations.
    """
    said, head = " ".join(mentions).casefold(), reader.head
    for index, packing in enumerate(reader.packings):
        if not (isinstance(packing, Whole) and reader.may_be_wide_list(index)):
            continue
        is_named = f"{reader.schema[index].name}[".casefold() in said
        if is_named or not reader.tracks:
            column = head.slice(0, min(len(head), _ROWS)).column(index)
            wide = packing_of(column, head.decimal, MAX_COLUMNS if is_named else _SEARCHED_PARTS)
            if len(wide.suffixes()) > MAX_PARTS and (
                is_named or _has_unit_runs(wide, column, head.decimal)
            ):
                reader.repack(index, wide)


def _has_unit_runs(packing: Packing, column: pa.Array, decimal: str) -> bool:
    """Whether some three or four neighbours have length 1 in most rows, and are no switches.

    `packing` splits the cells of `column` into parts, and `decimal` is the file's decimal mark.
    Switches are parts that hold only 0 and ±1.
    """
    if len(packing.suffixes()) > _SEARCHED_PARTS:
        return False
    try:
        parts = packing.unpack(column)
        if not all(cells.holds_numbers(part.type) for part in parts):
            return False
        squares = np.array([cells.to_floats(part, decimal) for part in parts])
    except cells.BadCell:
        return False
    with np.errstate(all="ignore"):
        squares **= 2
        for size in (3, 4):
            runs = sliding_window_view(squares, size, axis=0)
            norms = runs.sum(axis=2)
            unit = 2 * (abs(norms - 1) <= NEAR_UNIT).sum(axis=1) > (norms > 0).sum(axis=1)
            if (unit & ((runs > 0) & (runs != 1)).any(axis=(1, 2))).any():
                return True
    return False
