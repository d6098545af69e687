"""How finely the numbers of a column were written, and how to write more of them likewise."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Indices
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.arrow import Spans

_NUMBER = re.compile(r"[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?")

_ALL_DIGITS = 15
"""With this many significant digits a number was not rounded at all."""
_TELLING_VALUES = 4
"""Fewer different values, such as a placeholder's 0 and 1, may be short without being rounded."""


class Precision(NamedTuple):
    """The rounding of a column: to so many `decimals`, to `significant` digits, or none."""

    decimals: int | None = None
    significant: int | None = None
    padded: bool = False
    """Zeros at the end are written."""

    @classmethod
    def of(cls, texts: list[str]) -> "Precision | None":
        """Return the precision of some printed numbers, or None if they do not show it."""
        parts = [match.groups("") for text in texts if (match := _NUMBER.fullmatch(text))]
        parts = [part for part in parts if part[1] or part[0].strip("0")]  # 0 is 0 in any format
        places = [len(fraction) - int(exponent or 0) for _, fraction, exponent in parts]
        digits = [len((whole + fraction).lstrip("0")) for whole, fraction, _ in parts]
        padded = len(set(places)) == 1 and not any(exponent for *_, exponent in parts)
        telling_places = 2 if padded else 3
        if len(set(parts)) < _TELLING_VALUES and max(places, default=0) < telling_places:
            return None
        if max(digits) >= _ALL_DIGITS:
            shortest = _shortest(texts)
            return cls() if shortest == texts else cls.of(shortest)
        if padded:
            return cls(places[0], padded=True)
        is_scientific = all(exponent for *_, exponent in parts)
        if digits.count(max(digits)) > places.count(max(places)) or is_scientific:
            return cls(significant=max(digits))
        return cls(max(places))

    def errors(self, values: Floats) -> Floats:
        """Return the most by which rounding has moved each value.

        The result is (n,), like `values`, and in their unit. It is 0 if they were not rounded.
        """
        if self.significant is None:
            return np.full(
                len(values), 0.0 if self.decimals is None else 0.5 * 10.0**-self.decimals
            )
        errors: Floats = 0.5 * 10.0 ** (np.floor(np.log10(np.abs(values))) + 1 - self.significant)
        return errors

    def rounded(self, values: Floats) -> Floats:
        """Return the values rounded to this precision."""
        if self.significant is not None:
            return cells.rounded(values, self.significant)
        if self.decimals is None:
            return values
        rounded = np.round(values, self.decimals) + 0.0
        return np.where(np.isfinite(rounded), rounded, values)


def _shortest(texts: list[str]) -> list[str]:
    """Return each number with its fewest digits, as a float32 if all of them are such.

    Long numbers may be short ones, or float32, that a later program printed in full.
    """
    values = np.array([float(text) for text in texts if _NUMBER.fullmatch(text)])
    single = values.astype(np.float32)
    return [str(value) for value in (single if (single == values).all() else values)]


def places_in(text: pa.Array) -> Indices:
    """Return how many digits follow the point, in each of some cells without padding or quotes."""
    points = arrow.unwrap(pc.find_substring(text, "."), -1)
    return np.where(points < 0, 0, arrow.unwrap(pc.binary_length(text)) - points - 1)


def sampled(column: pa.Array, decimal: str, rows: Indices) -> list[str]:
    """Return some rows' cells as text without padding or quotes. Floats get their fewest digits.

    `rows` are indices, and null cells are left out. `decimal` is the mark that cells of text have,
    which becomes a point.
    """
    picked = arrow.take(column, rows)
    text = cells.bare(picked, decimal) if arrow.is_string(picked.type) else cells.to_text(picked)
    return arrow.texts_of(text.drop_null())


def printed(values: Floats, decimals: Indices, mark: str, blank: str) -> pa.Array:
    """Print each number with exactly so many `decimals`, or with the fewest digits if that is −1.

    `mark` is the decimal mark, and `blank` the text for NaN. `values` and `decimals` are both (n,),
    and the result is n strings.
    """
    decimals = np.where(np.abs(values) * 10.0**decimals < 10.0**_ALL_DIGITS, decimals, -1)
    counts = np.flatnonzero(np.bincount(decimals + 1)) - 1  # those that occur, in order
    groups = {count: np.flatnonzero(decimals == count) for count in counts}
    texts = [arrow.strings([])]
    for count, rows in groups.items():
        if count < 0:
            spans = cells.printed(values[rows], np.zeros(len(rows) - 1, bool), ",", mark, blank)[1]
        else:
            spans = _padded(values[rows], int(count), mark)
        texts.append(arrow.spans(*spans))
    if len(groups) < 2:
        return texts[-1]
    return arrow.take(pa.concat_arrays(texts), np.concatenate([*groups.values()]).argsort())


def _padded(values: Floats, decimals: int, mark: str) -> Spans:
    """Print numbers with so many decimals, each at the right of a field of one width.

    All are printed together, a digit at a time from the right. `mark` is the decimal mark. Returns
    the text, and where each number starts and stops in it.
    """
    left = np.rint(np.abs(values) * 10.0**decimals).astype(np.int64)
    negative = (values < 0) & (left > 0)
    digits = max(len(str(left.max(initial=0))), decimals + 1)
    width = digits + bool(decimals) + 1
    text = np.full((width, len(values)), ord(mark), np.uint8)
    lengths = np.full(len(values), decimals + bool(decimals) + 1)
    for place in range(digits):
        if place > decimals:
            lengths += left > 0
        tens = left // 10
        is_left_of_mark = place >= decimals > 0
        text[-1 - place - is_left_of_mark] = left - 10 * tens + ord("0")
        left = tens
    stops = width * np.arange(1, len(values) + 1)
    starts, flat = stops - lengths - negative, text.T.ravel()
    flat[starts[negative]] = ord("-")
    return Spans(flat, starts.astype(np.int32), stops.astype(np.int32))
