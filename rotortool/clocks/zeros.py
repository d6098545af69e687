"""Detect stamps that were printed as seconds, a point and nanoseconds, with no zeros to pad those.

`1712000001.13417291` then stands for `1712000001.013417291`. A program that strips the zeros at the
end prints short fractions too, so the rhythm of the rows has to tell the two apart. A `Clock` of
decimals in a text keeps a `LostZeros`, and shows it each batch.

A batch is a few megabytes of rows, and the head is the first batch.
"""

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Mask
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.batch import Batch
from rotortool.files.precision import places_in

_WIDTHS = (3, 6, 9)
"""The digits of milliseconds, microseconds and nanoseconds."""
_AROUND = 64
"""Rows on each side of the first short fraction that show the rhythm."""
_LEAST_ROWS = 5
_BETTER = 4
"""With their zeros, the stamps must keep the rhythm this many times better than without."""


class LostZeros:
    """A detector of lost zeros in one column of decimals, which also puts them back.

    It watches the rows until a leading zero, or a short fraction, settles the question. `slot` is
    the index of that column, and the `head` is watched at once.
    """

    def __init__(self, head: Batch, slot: int) -> None:
        self._slot = slot
        self._recent = arrow.strings([])
        self.width = 0
        """The digits that a fraction should have, if it has lost zeros."""
        self.remark: str | None = None
        self.is_settled = False
        first = head.slice(0, min(len(head), 2 * _AROUND))
        if self._has_leading_zero(self._text(first)):
            self.is_settled = True
        elif places_in(self._text(first)).max(initial=0) not in _WIDTHS:
            self.is_settled = len(first) >= _LEAST_ROWS
        self.watch(head)
        self._recent = arrow.strings([])  # the head comes again

    def watch(self, batch: Batch) -> None:
        """Look at the next rows, and set `width` and `remark` if they show lost zeros."""
        if self.is_settled:
            return
        text = pa.concat_arrays([self._recent, self._text(batch)])
        digits, old = places_in(text), len(self._recent)
        self._recent = text[-_AROUND:]
        short = np.flatnonzero((digits > 0) & (digits < digits.max(initial=0)))
        if len(text) < _LEAST_ROWS:
            return
        if self._has_leading_zero(text):
            self.is_settled = True
        elif len(short):
            width, row = int(digits.max()), int(max(short[0], old))
            near = text[max(short[0] - _AROUND, 0) : short[0] + _AROUND]
            if width in _WIDTHS and _keeps_rhythm_if_padded(near, width):
                self.width = width
                self.remark = self._remark(batch, row - old, text[row : row + 1])
            self.is_settled = True

    def rows(self, batch: Batch) -> Mask:
        """Return a mask of the rows that have lost zeros."""
        digits = places_in(self._text(batch))
        return (digits > 0) & (digits < self.width)

    def mended(self, batch: Batch) -> pa.Array:
        """Return the column's cells with their zeros put back."""
        text = _padded(self._text(batch), self.width).fill_null(arrow.literal(""))
        like = batch.cells(self._slot)
        text = pc.replace_substring(text, ".", batch.decimal)
        return arrow.where(self.rows(batch), cells.dressed(text, like.cast(pa.string())), like)

    def _remark(self, batch: Batch, row: int, cell: pa.Array) -> str:
        """Return the warning for a time that lost zeros. `cell` has its text, and `row` its row."""
        (written,) = arrow.texts_of(cell)
        (meant,) = arrow.texts_of(_padded(cell, self.width))
        problem = f": the time {written} has lost the leading zeros of its fraction"
        return f"{batch.error(row, problem)}; it is read as {meant}, and others likewise"

    def _text(self, batch: Batch) -> pa.Array:
        """Return the column's cells without padding and quotes, and with decimal points."""
        return cells.bare(batch.cells(self._slot), batch.decimal)

    def _has_leading_zero(self, text: pa.Array) -> bool:
        """Whether a fraction starts with 0, or a number has an exponent: then none were lost."""
        return bool(arrow.matches(text, r"\.0\d|[eE]").any())


def _padded(text: pa.Array, width: int) -> pa.Array:
    """Return decimals whose fractions are padded on the left with zeros to `width` digits."""
    whole = pc.replace_substring_regex(text, r"\..*", "")
    fraction = pc.replace_substring_regex(text, r"^[^.]*\.?", "")
    padded = arrow.concatenate(whole, ".", pc.utf8_lpad(fraction, width, "0"))
    return arrow.where(places_in(text) == 0, text, padded)


def _keeps_rhythm_if_padded(text: pa.Array, width: int) -> bool:
    """Whether stamps step much more evenly with their fractions padded than as they are written.

    `text` has consecutive stamps in seconds, and `width` is the digits of a whole fraction.
    """
    try:
        written, meant = _steps(text), _steps(_padded(text, width))
    except cells.BadCell:
        return False
    differ, forwards = np.abs(written - meant) > 0, meant[meant > 0]
    if not differ.any() or not len(forwards) or (meant < 0).any():
        return False
    step = np.median(forwards)
    off_written, off_meant = (np.abs(steps[differ] - step).sum() for steps in (written, meant))
    # One step back among steps that otherwise rise is as telling as a broken rhythm.
    runs_back = (written < 0).any() and off_meant < off_written
    return bool(step < 1 and (runs_back or _BETTER * off_meant < off_written))


def _steps(text: pa.Array) -> Floats:
    """Return the differences between consecutive stamps, skipping those that are missing."""
    times = cells.to_floats(text)
    return np.diff(times[np.isfinite(times)])
