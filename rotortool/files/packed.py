"""Several numbers in one cell: a list, a struct, or text such as `[1, 0, 0, 0]`.

Each number is a part of the column. A reader finds the `Packing` of each column from its first
cells, and batches use that to take the cells apart and to put new parts back in the same form.

`decimal` is the decimal mark of text, and `most` is the most parts that a cell may have if it is to
be taken apart. A cell that is not taken apart stays `Whole`, and is its own only part.
"""

import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rotortool.array_types import Indices, Mask
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.cells import BadCell

MAX_PARTS = 16
"""The most parts of a list that is taken apart unasked: a 4 × 4 matrix, or a rotor in 5D."""

_BRACKETS = "[](){}"
_DELIMITERS = {".": r'[\s,;"\[\](){}]+', ",": r'(?:[\s;"\[\](){}]|,\s)+'}
"""For each decimal mark, a pattern for what stands between the numbers of a cell."""
_NUMBER = re.compile(
    rf"[+\-−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?)|{cells.NO_VALUE}",
    re.IGNORECASE | re.ASCII,
)
_TITLE = rf"(?:^|(?<=, ))(?:(?!(?:{_NUMBER.pattern}) )[a-z_][\w.]* ){{1,3}}"
"""The first words of a label such as `Linear Accel X =`. After another label, a word is a value."""
_WORDS = re.compile(
    rf"""["']*\b((?:{_TITLE})?[a-z_][\w.]*)["']* ?[:=]|\b[a-z_][\w.]*\(""",
    re.IGNORECASE | re.ASCII,
)
"""What programs print among numbers: a label such as `"w":` or `W=`, or a type such as `array(`."""
_END_OF_TUPLE = re.compile(r"[(\[]+([^()\[\]]+)|([^()\[\]]+)[)\]]+")
_MAX_CELL = 1000


def numbers_in(cell: str, most: int = MAX_PARTS) -> list[str]:
    """Return the numbers that a cell of text consists of, or [] if it has anything else.

    They are returned as text. A cell must have one number, or at least three. `most` only scales
    the length from which a cell is too long to be looked at.
    """
    if len(cell) > _MAX_CELL * most // MAX_PARTS:
        return []
    if _NUMBER.fullmatch(cell):
        return [cell]
    # A tuple without quotes is cut at its commas: `(0.1`, `0.2` and `0.3)`.
    if (end := _END_OF_TUPLE.fullmatch(cell)) and _NUMBER.fullmatch(end[1] or end[2]):
        return [end[1] or end[2]]
    cell = _WORDS.sub(" ", cell)
    parts = [part for part in re.split(_DELIMITERS[_decimal_in(cell)], cell) if part]
    return parts if len(parts) >= 3 and all(map(_NUMBER.fullmatch, parts)) else []


def is_labelled(cell: str) -> bool:
    """Whether a cell is several numbers with words among them, as in `w:1 x:0 y:0 z:0`."""
    return bool(numbers_in(cell)[1:] and _WORDS.search(cell))


def _decimal_in(cell: str) -> str:
    """Return a cell's decimal mark: a comma only if something else stands between its numbers."""
    other_delimiter = re.search(r"\d(\s+|\s*;\s*|,\s+)[-+\d]", cell)
    return "," if other_delimiter and "." not in cell and re.search(r"\d,\d", cell) else "."


class Packing(ABC):
    """The way in which the cells of one column hold their parts."""

    @abstractmethod
    def suffixes(self) -> list[str]:
        """Return what each part adds to the column's name, such as `[0]` or `.x`."""

    @abstractmethod
    def unpack(self, column: pa.Array) -> list[pa.Array]:
        """Return one array for each part."""

    @abstractmethod
    def repack(self, column: pa.Array, parts: Iterator[pa.Array]) -> pa.Array:
        """Return the column with new parts, taking as many from `parts` as it has."""


def packing_of(column: pa.Array, decimal: str = ".", most: int = MAX_PARTS) -> Packing:
    """Return the packing that a column's first cells show. A list of over `most` stays whole."""
    kind = column.type
    if isinstance(kind, pa.FixedShapeTensorType):
        return _tensor_packing(column, most)
    if pa.types.is_struct(kind):
        members = zip(kind, column.flatten(), strict=True)
        return _Struct({(i, f.name): packing_of(array) for i, (f, array) in enumerate(members)})
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        lengths = arrow.unwrap(pc.list_value_length(column))
        first_length = int(lengths[lengths > 0][:1].sum())  # 0 if all are empty
        size = getattr(kind, "list_size", first_length)
        is_usual = np.count_nonzero(lengths == size) >= (lengths > 0).sum() / 2
        if 0 < size <= most and is_usual and _can_be_picked(column.values):
            return _List(size, packing_of(column.flatten()))
    if arrow.is_string(kind):
        lengths = arrow.unwrap(pc.binary_length(column.cast(pa.string())))
        telling = arrow.take(column.cast(pa.string()), telling_rows(lengths))
        return text_packing(arrow.texts_of(telling), decimal, most)
    return Whole()


def _can_be_picked(items: pa.Array) -> bool:
    """Whether Arrow can pick rows from an array. It cannot if views of text lie within."""
    with contextlib.suppress(pa.ArrowNotImplementedError):
        items.take(arrow.wrap(np.empty(0, np.intp)))
        return True
    return False


def _tensor_packing(column: pa.Array, most: int) -> Packing:
    """Return the packing of a column of tensors, whose parts are named by their own axes."""
    kind, stored = column.type, packing_of(column.storage, most=most)
    if isinstance(stored, Whole):
        return stored
    axes = kind.permutation or range(len(kind.shape))
    places = ("".join(f"[{index[axis]}]" for axis in axes) for index in np.ndindex(*kind.shape))
    return _Tensor(stored, list(places))


def telling_rows(lengths: Indices) -> Indices:
    """Return up to two rows that show the packing of a column of text, given each cell's length.

    They are the indices of the first cells that are longer than "null", or else of the first that
    are not empty.
    """
    long = lengths > len("null")
    return np.flatnonzero(long if long.any() else lengths)[:2]


def text_packing(telling: list[str], decimal: str, most: int = MAX_PARTS) -> Packing:
    """Return the packing that some cells of text show.

    `telling` is the text of the cells that `telling_rows` chose. The first one that has numbers
    with something around them decides, and without one the cells stay `Whole`.
    """
    for cell in (cell.strip(cells.PADDING) for cell in telling):
        numbers = numbers_in(cell, most)
        if 0 < len(numbers) <= most and numbers != [cell]:
            kind = _Labelled if is_labelled(cell) else _Text
            return kind(_delimiters(cell, numbers), decimal)
    return Whole()


def _delimiters(cell: str, numbers: list[str]) -> tuple[str, ...]:
    """Return the text before, between and after the numbers of a cell.

    `numbers` is the text of each, in order. n numbers have n + 1 delimiters.
    """
    masked = _WORDS.sub(lambda word: " " * len(word[0]), cell)  # a label may have digits
    delimiters, stop = [], 0
    for number in numbers:
        start = masked.index(number, stop)
        delimiters.append(cell[stop:start])
        stop = start + len(number)
    return (*delimiters, cell[stop:])


class Whole(Packing):
    """The packing of a cell that is not taken apart."""

    def suffixes(self) -> list[str]:
        """Return one empty suffix, since the only part has the column's own name."""
        return [""]

    def unpack(self, column: pa.Array) -> list[pa.Array]:
        return [column]

    def repack(self, column: pa.Array, parts: Iterator[pa.Array]) -> pa.Array:
        """Return the next of `parts`, which is the whole new column."""
        return next(parts)


@dataclass
class _Struct(Packing):
    """The packing of a struct: that of each of its members, by its index and its name."""

    members: dict[tuple[int, str], Packing]

    def suffixes(self) -> list[str]:
        """Return `.member` for each part, followed by its suffix within that member."""
        return [f".{name}{end}" for (_, name), p in self.members.items() for end in p.suffixes()]

    def unpack(self, column: pa.Array) -> list[pa.Array]:
        """Return the parts of each member in turn."""
        arrays = column.flatten()
        return [part for (i, _), p in self.members.items() for part in p.unpack(arrays[i])]

    def repack(self, column: pa.Array, parts: Iterator[pa.Array]) -> pa.Array:
        """Return the structs with the next of `parts`. A null stays unless it has got a value."""
        arrays = column.flatten()
        arrays = [packing.repack(arrays[i], parts) for (i, _), packing in self.members.items()]
        fields = [f.with_type(array.type) for f, array in zip(column.type, arrays, strict=True)]
        null = arrow.unwrap(column.is_null()) & _all_null(arrays)
        # A member that may not be null needs a value even under a null parent.
        arrays = [a if f.nullable else _filled(a) for f, a in zip(fields, arrays, strict=True)]
        return pa.StructArray.from_arrays(arrays, fields=fields, mask=arrow.wrap(null))


@dataclass
class _List(Packing):
    """The packing of lists that have `size` items or none, each of which is packed as `item`."""

    size: int
    item: Packing

    def suffixes(self) -> list[str]:
        """Return `[i]` for each part, followed by its suffix within the item i."""
        return [f"[{i}]{end}" for i in range(self.size) for end in self.item.suffixes()]

    def unpack(self, column: pa.Array) -> list[pa.Array]:
        """Return the parts of each item in turn. Raise BadCell at a list of another length.

        They are null where a list is empty or null.
        """
        items = _items(column, self.size, column)
        return [part for item in items for part in self.item.unpack(item)]

    def repack(self, column: pa.Array, parts: Iterator[pa.Array]) -> pa.Array:
        """Return the same kind of lists, with the next of `parts` as their items.

        A list that was empty or null stays so, unless it has got a value.
        """
        items = [self.item.repack(item, parts) for item in _items(column, self.size, column)]
        items = _of_one_type(items)
        empty = (arrow.unwrap(pc.list_value_length(column)) == 0) & _all_null(items)
        null = arrow.wrap(empty & arrow.unwrap(column.is_null()))
        member = column.type.value_field.with_type(items[0].type)
        order = np.arange(len(column))[:, None] + len(column) * np.arange(self.size)
        values = pa.concat_arrays(items)
        if pa.types.is_fixed_size_list(column.type):
            values = arrow.take(values if member.nullable else _filled(values), order.ravel())
            kind = pa.list_(member, self.size)
            return pa.FixedSizeListArray.from_arrays(values, type=kind, mask=null)
        offsets = arrow.wrap(np.append(0, np.cumsum(~empty)) * self.size)
        kind = (pa.large_list if pa.types.is_large_list(column.type) else pa.list_)(member)
        values = arrow.take(values, order[~empty].ravel())
        return type(column).from_arrays(offsets, values, type=kind, mask=null)


@dataclass
class _Tensor(Packing):
    """The packing of Arrow's arrays of a fixed shape, each of which is stored as one list.

    `stored` is the packing of those lists, and `places` is each part's suffix, such as `[0][1]`.
    """

    stored: Packing
    places: list[str]

    def suffixes(self) -> list[str]:
        return self.places

    def unpack(self, column: pa.Array) -> list[pa.Array]:
        """Return one array for each number of a tensor, in the order in which they are stored."""
        return self.stored.unpack(column.storage)

    def repack(self, column: pa.Array, parts: Iterator[pa.Array]) -> pa.Array:
        """Return tensors of the same shape with the next of `parts`, in the type of those."""
        old, lists = column.type, self.stored.repack(column.storage, parts)
        kind = pa.fixed_shape_tensor(
            lists.type.value_type, old.shape, old.dim_names, old.permutation
        )
        return pa.ExtensionArray.from_storage(kind, lists.cast(kind.storage_type))


@dataclass
class _Text(Packing):
    """The packing of text such as `[1, 0, 0, 0]`. A cell keeps its text unless a number changes."""

    delimiters: tuple[str, ...]
    """What stands before, between and after the numbers."""
    decimal: str

    def suffixes(self) -> list[str]:
        """Return `[i]` for each number, `[i][j]` if brackets mark rows, or "" for a lone one."""
        size = len(self.delimiters) - 1
        rows = 1 + sum(
            any(bracket in delimiter for bracket in _BRACKETS)
            for delimiter in self.delimiters[1:-1]
        )
        if rows > 1 and size % rows == 0:
            return [f"[{i}][{j}]" for i in range(rows) for j in range(size // rows)]
        return [f"[{i}]" for i in range(size)] if size > 1 else [""]

    def unpack(self, column: pa.Array) -> list[pa.Array]:
        """Return each number's text, null for a blank cell. Raise BadCell at another count."""
        text = pc.ascii_trim(column.cast(pa.string()), _BRACKETS + '" \t\r\n')
        text = cells.without_placeholders(cells.bare(text))
        return _items(
            pc.split_pattern_regex(text, _DELIMITERS[self.decimal]),
            len(self.delimiters) - 1,
            column,
        )

    def repack(self, column: pa.Array, parts: Iterator[pa.Array]) -> pa.Array:
        """Return the cells with the next of `parts`, which are text, between the `delimiters`.

        Only cells in which a number's text differs are rewritten. A blank part becomes `nan`.
        """
        blank, nan = arrow.literal(""), arrow.literal("nan")
        pieces, changed = [self.delimiters[0]], np.zeros(len(column), bool)
        for old, delimiter in zip(self.unpack(column), self.delimiters[1:], strict=True):
            new = next(parts).fill_null(blank)
            changed |= arrow.unwrap(pc.not_equal(old.fill_null(blank), new))
            pieces += [arrow.where(arrow.unwrap(pc.equal(new, blank)), nan, new), delimiter]
        original = column.cast(pa.string())
        padded = cells.dressed(arrow.concatenate(*pieces), pc.replace_substring(original, '"', "_"))
        return arrow.where(changed, padded, original).cast(column.type)


class _Labelled(_Text):
    """The packing of text with words among its numbers, which every cell must repeat."""

    def suffixes(self) -> list[str]:
        """Return `.label` for each number if each has its own, or else indices such as `[0]`.

        A label within another gets both, as in `.position.x`.
        """
        labels: list[str] = []
        groups: list[str] = []
        for delimiter in self.delimiters[:-1]:
            *opened, label = [*filter(None, _WORDS.findall(delimiter))] or [""]
            groups = opened if opened or "}" in delimiter else groups
            labels.append(".".join([*groups, label]) if label else "")
        if all(labels) and len(set(labels)) == len(labels):
            return [f".{label}" for label in labels]
        # The brackets of `np.float64(1)` hold no row of a matrix.
        return _Text(tuple(re.sub("[()]", "", g) for g in self.delimiters), self.decimal).suffixes()

    def unpack(self, column: pa.Array) -> list[pa.Array]:
        """Return each number's text. Raise BadCell at a cell that lacks the usual words."""
        text = cells.without_placeholders(cells.bare(column))
        delimiters = [
            self.delimiters[0].lstrip('"'),
            *self.delimiters[1:-1],
            self.delimiters[-1].rstrip('"'),
        ]
        first, *others = (
            r"\s*".join(map(re.escape, ["", *g.split(), ""])) if g.strip() else r"\s+"
            for g in delimiters
        )
        rest = "".join(rf"(?P<n{i}>[\w.,+−-]+?){after}" for i, after in enumerate(others))
        found = pc.extract_regex(arrow.concatenate(" ", text, " "), f"^{first}{rest}$")
        unlike = arrow.unwrap(found.is_null()) & arrow.unwrap(text.is_valid())
        if unlike.any():
            row = int(unlike.argmax())
            form = "…".join(delimiters)[:80]
            raise BadCell(
                row, arrow.texts_of(text[row : row + 1])[0], f"is not like those above: {form}"
            )
        return list(found.flatten())


def _items(lists: pa.Array, size: int, shown: pa.Array) -> list[pa.Array]:
    """Return the first, second, … items of lists that have `size` items or none.

    Raises BadCell at a list of another length, and quotes that row of `shown`.
    """
    lengths = arrow.unwrap(pc.list_value_length(lists))
    if (wrong := np.flatnonzero((lengths != size) & (lengths != 0))).size:
        row = int(wrong[0])
        cell = shown[row : row + 1]
        text = arrow.texts_of(cell)[0] if arrow.is_string(cell.type) else str(cell[0].as_py())
        raise BadCell(row, text, f"has {lengths[row]} numbers, but the rows above have {size}")
    values, starts = arrow.unsliced(lists.flatten()), np.cumsum(lengths) - lengths
    return [values.take(arrow.wrap(starts + i, lengths != 0)) for i in range(size)]


def _of_one_type(items: list[pa.Array]) -> list[pa.Array]:
    """Return the items of a list, all in the finer type that some of them have come to need."""
    if len({item.type for item in items}) == 1:
        return items
    schemas = [pa.schema({"item": item.type}) for item in items]
    kind = pa.unify_schemas(schemas, promote_options="permissive").types[0]
    try:
        return [item.cast(kind) for item in items]
    except pa.ArrowInvalid:
        raise RotortoolError(
            f"a list must become one of {kind} for its new values, which would round its others: "
            "give each of its items a column of its own"
        ) from None


def _all_null(arrays: list[pa.Array]) -> Mask:
    """Return a mask of the rows in which all the arrays are null."""
    return np.asarray(np.all([arrow.unwrap(array.is_null()) for array in arrays], axis=0))


def _filled(array: pa.Array) -> pa.Array:
    """Return the array with some value in place of each null. A nested one stays as it is."""
    if not array.null_count or pa.types.is_nested(array.type):
        return array
    buffers = [None, *array.buffers()[1:]]
    return pa.Array.from_buffers(array.type, len(array), buffers, 0, array.offset)
