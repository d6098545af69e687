"""Read numbers from a column's cells and put new ones in, leaving alone each cell that stays.

A cell is a number, or text as it stood in the file. Text is "bare" without its padding and its
quotes, and "dressed" with them. `decimal` is the decimal mark, and `blank` the text for NaN.
"""

import re
from functools import cache
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.files import arrow
from rotortool.files import compute as pc
from rotortool.files.arrow import Spans

PADDING = " \t"
NO_VALUE = r"[+-]?(?:nan(?:\(\w*\))?|1\.#(?:ind|qnan)0*)|na|n/a|#n/a|<na>|null|none|missing"
"""The ways in which programs write that they have no number, as a pattern that ignores case."""
_LOST = -3.697314e28
"""The number that NDI's trackers write when they have no value."""
_ROUNDED = 1e-3
"""The share by which rounding to four digits, or to float32, may move that number."""
_PRINTED_AT_ONCE = 4096
_AS_NUMPY = orjson.OPT_SERIALIZE_NUMPY


class BadCell(Exception):
    """A cell that does not hold what its column should. The caller knows the file and column.

    `row` is its index among the cells that were given, `cell` is its text, and `problem` is the
    rest of the message, such as "is not a number".
    """

    def __init__(self, row: int, cell: str, problem: str) -> None:
        shown = cell if len(cell) <= 60 else cell[:60] + "…"
        super().__init__(f'"{shown}" {problem}')
        self.row = row


@cache
def holds_numbers(kind: pa.DataType) -> bool:
    """Whether cells of this type are numbers, or text that may be."""
    checks = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, arrow.is_string)
    return any(check(kind) for check in checks)


def storage(kind: pa.DataType) -> np.dtype[Any]:
    """Return the type for results in a column of type `kind`: its own float, or else float64."""
    return arrow.numpy_type(kind) if pa.types.is_floating(kind) else np.dtype(np.float64)


def bare(cells: pa.Array, decimal: str = ".") -> pa.Array:
    """Cells without padding or quotes, with decimal points, and null where they say "no value"."""
    cells = pc.ascii_trim(cells.cast(pa.string()), PADDING + '"')
    if decimal == ",":
        # A point among decimal commas may mark thousands, so it must not parse.
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    return _nulled(cells, np.diff(arrow.offsets_of(cells)) == 0)


def parse(cells: pa.Array, kind: pa.DataType, decimal: str = ".") -> pa.Array:
    """Parse text as a type, with null for no value. Raise BadCell at the first bad cell."""
    if decimal == "." and (values := _cast(cells, kind)) is not None:
        return values
    text = bare(cells, decimal)
    if (values := _cast(text, kind)) is not None:
        return values
    text = without_placeholders(pc.replace_substring(text, "−", "-"))
    if (values := _cast(text, kind)) is not None:
        return values
    low, high = 0, len(text)  # bisect for the first cell that fails
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _cast(text[low:middle], kind) is None else (middle, high)
    cell = arrow.texts_of(cells[low:high])[0].strip(PADDING + '"')
    raise BadCell(low, cell, f"is not a number{_advice(cell, decimal)}")


def without_placeholders(text: pa.Array) -> pa.Array:
    """Bare cells, with null for NaN, NA and their like."""
    found = pc.match_substring_regex(text, f"^(?:{NO_VALUE})$", ignore_case=True)
    return _nulled(text, arrow.unwrap(found))


def to_floats(cells: pa.Array, decimal: str = ".") -> Floats:
    """A column as float64, NaN where it is blank or null."""
    if arrow.is_string(cells.type):
        return _without_lost(parse(cells, pa.float64(), decimal))
    if pa.types.is_decimal(cells.type):
        cells = cells.cast(pa.string()).cast(pa.float64())  # the direct cast is not exact
    elif pa.types.is_null(cells.type):
        return np.full(len(cells), np.nan)
    return arrow.unwrap(cells, np.nan).astype(np.float64, copy=False)


def plain_floats(text: bytes, starts: Indices, stops: Indices) -> Floats | None:
    """The numbers at some spans of a text, or None unless each is a plain number or empty.

    They are parsed where they stand, in one call: what lies between them is marked as null. Span i
    is `text[starts[i]:stops[i]]`. The result is (spans,), with NaN for an empty span and for
    `_LOST`.
    """
    valid = np.zeros(2 * len(starts) - 1, bool)
    filled = starts != stops
    valid[::2] = filled
    parsed = _cast(arrow.pieces(text, arrow.alternating(starts, stops), valid), pa.float64())
    if parsed is None:
        return None
    values = np.frombuffer(parsed.buffers()[1], np.float64, len(valid))[::2].copy()
    values[~filled | (values == _LOST)] = np.nan
    return values


def _without_lost(parsed: pa.Array) -> Floats:
    """Return parsed floats as an array, with NaN for nulls and for NDI's number for no value."""
    values = arrow.unwrap(parsed, np.nan)
    lost = values == _LOST
    return np.where(lost, np.nan, values) if lost.any() else values


def lost_rows(values: Floats) -> Indices:
    """Return the indices of the `values` (n,) that are NDI's `_LOST`, however it was rounded."""
    (rows,) = (values < _LOST * (1 - _ROUNDED)).nonzero()
    return rows[values[rows] > _LOST * (1 + _ROUNDED)] if len(rows) else rows


def to_text(values: pa.Array, decimal: str = ".") -> pa.Array:
    """Numbers as text, with the fewest digits that read back exactly."""
    has_floats = values.type in (pa.float64(), pa.float32()) and len(values) > 0
    text = _float_text(values) if has_floats else values.cast(pa.string())
    return text if decimal == "." else pc.replace_substring(text, ".", decimal)


def _as_json(values: NDArray[Any]) -> tuple[bytes, NDArray[np.uint8]]:
    """Return floats as the bytes of a JSON list, and the same bytes as an array.

    orjson finds the same digits as Arrow's cast, in less than half the time. It holds Python's
    lock, so it is given a few values at a time, and other threads get their turn in between.
    """
    starts = range(0, len(values), _PRINTED_AT_ONCE)
    lists = (orjson.dumps(values[i : i + _PRINTED_AT_ONCE], option=_AS_NUMPY) for i in starts)
    parts = [part for listed in lists for part in (b",", memoryview(listed)[1:-1])]
    listed = b"".join([b"[", *parts[1:], b"]"])
    return listed, np.frombuffer(listed, np.uint8)


def _float_text(floats: pa.Array) -> pa.Array:
    """Return floats as strings with the fewest digits that read back exactly. Nulls stay null."""
    values = arrow.unwrap(floats, np.nan)
    text = arrow.spans(*printed(values, np.zeros(len(values) - 1, bool))[1])
    return _nulled(text, ~arrow.validity(floats))


def printed(
    values: NDArray[Any], joined: Mask, separator: str = ",", decimal: str = ".", blank: str = "nan"
) -> tuple[Indices, Spans]:
    """Print floats in runs, each of which is one span of text with separators between its values.

    `joined` (n − 1,) says which values may share a run with the next. Returns the index of the
    first value of each run, followed by n, and the text of each run.
    """
    listed, raw = _as_json(values)
    if (separator, decimal) != (",", "."):
        listed = listed.translate(bytes.maketrans(b",.", (separator + decimal).encode()))
    # JSON writes 1 as 1.0, and all that is not finite as null. Those end a run, to be respelled.
    odd = np.flatnonzero((values == np.rint(values)) | np.isnan(values))
    ends = np.append(~joined, True)[: len(values)]
    ends[odd] = True
    lasts = np.flatnonzero(ends)
    stops = np.append(_commas(raw, lasts[:-1]), len(raw) - 1)[: len(lasts)]
    text = Spans(np.frombuffer(listed, np.uint8), np.append(0, stops)[:-1] + 1, stops)
    if len(odd):
        text = _respelled(text, lasts.searchsorted(odd), values[odd], decimal, blank)
    return np.append(0, lasts + 1), text


def _commas(listed: NDArray[np.uint8], wanted: Indices) -> Indices:
    """Return the places of the commas with the indices `wanted`, in a JSON list of floats.

    No four bytes have two of them, so they are looked for a word at a time.
    """
    is_comma = np.zeros(len(listed) + -len(listed) % 4, bool)
    np.equal(listed, ord(","), out=is_comma[: len(listed)])
    words = is_comma.view("<u4")
    found = np.flatnonzero(words != 0).take(wanted)
    # The product has the place of the word's one set byte in its top byte.
    places: Indices = 4 * found + (words.take(found) * np.uint32(0x00010203) >> 24)
    return places


def _respelled(spans: Spans, runs: Indices, lasts: NDArray[Any], decimal: str, blank: str) -> Spans:
    """Return the spans with the ends of some `runs` corrected, whose last values are `lasts`.

    JSON's `1.0` becomes `1`, and its `null` becomes `blank`, `inf` or `-inf`.
    """
    text, starts, stops = spans
    if not np.isfinite(lasts).all():
        text = text.copy()
    for word, rows in (
        (blank, np.isnan(lasts)),
        ("inf", lasts == np.inf),
        ("-inf", lasts == -np.inf),
    ):
        nulls = stops[runs[rows]] - len("null")
        if not len(nulls):
            continue
        for place, letter in enumerate(word.encode()):
            text[nulls + place] = letter
        stops[runs[rows]] = nulls + len(word)
    whole = runs[np.isfinite(lasts)]
    stops[whole] -= 2 * (text[stops[whole] - 2] == ord(decimal))
    return Spans(text, starts, stops)


def fractions_to_text(columns: list[Floats], separator: str, decimal: str = ".") -> pa.Array:
    """Print each row of some columns as one string. No number may be whole, infinite or NaN.

    Each of the `columns` is (rows,), and `separator` stands between the numbers of a row.
    """
    # A NaN ends each row: its "null" is found much sooner than all the commas are counted.
    listed, raw = _as_json(np.column_stack([*columns, np.full(len(columns[0]), np.nan)]).ravel())
    nulls = np.flatnonzero(raw == ord("n"))
    if (separator, decimal) != (",", "."):
        listed = listed.translate(bytes.maketrans(b",.", (separator + decimal).encode()))
    return arrow.spans(listed, np.append(1, nulls + len("null,"))[:-1], nulls - 1)


def rounded(values: Floats, digits: int) -> Floats:
    """The floats nearest to the values at so many significant digits."""
    if digits >= 17:
        return values
    places = digits - 1 - np.floor(np.log10(np.abs(values)))
    scale = 10.0 ** np.abs(places)
    small, large = np.rint(values * scale) / scale, np.rint(values / scale) * scale
    result: Floats = np.where(places >= 0, small, large)
    # Beyond 10²² a power of ten is not exact in float64, and beyond 15 digits the product is not.
    hard = ~(np.abs(places) <= 22) | (digits > 15)
    result[hard] = [float(f"{value:.{digits}g}") for value in values[hard].tolist()]
    return result


def differ(old: Floats, new: NDArray[Any]) -> Mask:
    """Return a mask of where two arrays differ. NaN equals NaN."""
    unequal: Mask = (old != new) & ((old == old) | (new == new))
    return unequal


def replaced(
    cells: pa.Array,
    changed: Mask,
    new: NDArray[Any],
    decimal: str = ".",
    blank: str = "nan",
    text: pa.Array | None = None,
) -> pa.Array:
    """Return the column `cells`, made to read as `new` where it has `changed`.

    Cells of text keep their padding and quotes. `text`, if given, is the new values as printed.
    """
    if not arrow.is_string(cells.type):
        return replaced_numbers([cells], new)[0]
    absent, same = np.isnan(new), ~changed
    if same.all():
        return cells
    if text is None:
        text = arrow.where(absent, arrow.literal(blank), to_text(arrow.wrap(new), decimal))
    original = cells.cast(pa.string())
    return arrow.where(same, original, dressed(text, original)).cast(cells.type)


def replaced_numbers(
    columns: list[pa.Array], new: NDArray[Any], old: Floats | None = None
) -> list[pa.Array]:
    """Return new columns in place of some of one numeric type, given their `new` values end to end.

    A null stays null if its new value is NaN. `old`, the present values, is a quicker way to find
    the nulls. `new` and `old` have the shape (columns × rows,).
    """
    rows, valid = len(columns[0]), None
    if nulls := sum(column.null_count for column in columns):
        valid = None if old is None else old == old
        if valid is None or len(valid) - np.count_nonzero(valid) != nulls:  # NaN itself is no null
            valid = np.concatenate([arrow.validity(column) for column in columns])
        valid |= new == new
    whole = arrow.wrap(new.astype(storage(columns[0].type), copy=False), valid)
    return [whole.slice(i * rows, rows) for i in range(len(columns))]


def are_bare(cells: pa.Array) -> bool:
    """Whether no cell has padding or quotes."""
    raw = np.frombuffer(arrow.bytes_of(cells), np.uint8)
    return bool(raw.min(initial=255) > ord('"'))  # space and tab sort below the quote


def dressed(text: pa.Array, like: pa.Array) -> pa.Array:
    """Bare text with the padding and quotes that the same rows of `like` have."""
    like = like.fill_null(arrow.literal("")) if like.null_count else like
    if are_bare(like):
        return text
    offsets, data = arrow.offsets_of(like), like.buffers()[2]
    starts, stops = offsets[:-1], offsets[1:]
    left = pc.ascii_ltrim(like, PADDING)
    first = stops - np.diff(arrow.offsets_of(left))
    last = first + np.diff(arrow.offsets_of(pc.ascii_rtrim(left, PADDING)))
    quoted = arrow.unwrap(pc.starts_with(left, '"'))
    if quoted.any():
        text = arrow.where(quoted, arrow.concatenate('"', text, '"'), text)
    return arrow.concatenate(arrow.spans(data, starts, first), text, arrow.spans(data, last, stops))


def unquoted(cells: pa.Array) -> pa.Array:
    """What text cells say: no padding, no enclosing quotes, and doubled quotes single."""
    cells = pc.ascii_trim(cells, PADDING)
    quoted = arrow.unwrap(pc.starts_with(cells, '"')) & arrow.unwrap(pc.ends_with(cells, '"'))
    if not quoted.any():
        return cells
    inner = pc.binary_slice(cells.view(pa.binary()), 1, -1).view(pa.string())
    return arrow.where(quoted, pc.replace_substring(inner, '""', '"'), cells)


def _nulled(cells: pa.Array, mask: Mask) -> pa.Array:
    """Return cells of text with null where the mask is true."""
    return arrow.where(mask, pa.nulls(1, pa.string())[0], cells)


def _cast(cells: pa.Array, kind: pa.DataType) -> Any:
    """Return the cells cast to a type, or None if any of them cannot be."""
    try:
        # A failing cast builds an error for every bad cell, so try a few of them first.
        cells[:16].cast(kind)
        return cells.cast(kind)
    except (pa.ArrowInvalid, UnicodeDecodeError):
        return None


def _advice(cell: str, decimal: str) -> str:
    """Return a remark in brackets on why a cell may have failed to read as a number."""
    if ("," in cell and "." in cell) or re.search(r"\d[\s'’]\d{3}\b", cell):
        return " (save the file without thousands separators)"
    if cell.endswith(","):
        return " (it ends in a comma, which is not the separator)"
    if decimal == "." and "," in cell:
        return " (the rows above use a decimal point; --decimal sets the mark)"
    if decimal == "," and "." in cell:
        return " (the rows above use a decimal comma; --decimal sets the mark)"
    return " (a missing value is a blank cell)"
