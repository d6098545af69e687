"""Hold rows of text as their bytes and the offsets of their separators.

`row_splitting` makes these batches. A cell is cut out only when it is asked for, and `TextWriter`
splices new numbers between the old bytes. A slot is a place for one number in each row: a column,
or one part of a packed column such as `"[1, 0, 0, 0]"`.

A batch is a few megabytes of rows. A span is the offsets at which some bytes start and stop, and a
patch is a span with the new text for it. `Numbers` has the old and the new values of some slots,
each as (slots × rows,).
"""

import contextlib
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol, Self

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Indices, Mask
from rotortool.files import arrow, cells, precision
from rotortool.files.arrow import Spans
from rotortool.files.batch import Batch, BatchOrigin, Comments, LazyBatch, Numbers
from rotortool.files.packed import Packing, telling_rows, text_packing
from rotortool.files.spill import Spill
from rotortool.files.text.dialect import SPACES, Dialect
from rotortool.files.text.splicing import Patches, spliced

_QUOTE, _SPACE, _TAB = b'" \t'
_AS_POINTS = bytes.maketrans(b",.", b".?")
"""A point among decimal commas may mark thousands, so it must not parse."""


class TextOrigin(BatchOrigin, Protocol):
    """What a `TextBatch` needs of the reader that it comes from."""

    dialect: Dialect


class TextBatch(Batch):
    """Whole lines of a text, some of which are rows.

    `edges`, (rows, columns + 1), has offsets into `text`. Cell j of a row stops at
    `edges[row, j + 1]`, and starts one separator after `edges[row, j]`. Where spaces are the
    separator, each cell has those before it. `lines` has each row's line number in the file. `ends`
    has the offset after each row's line end, `decimal` is the decimal mark, and `reader` is the
    reader of the file.
    """

    reader: TextOrigin
    lines: Indices
    cut = 0
    """The length in bytes of a last line that was cut off."""

    def __init__(
        self,
        reader: TextOrigin,
        text: bytes,
        edges: Indices,
        ends: Indices,
        lines: Indices,
        decimal: str,
    ) -> None:
        super().__init__(reader, None)
        self.text, self.edges, self.lines, self.decimal = text, edges, lines, decimal
        self.ends = ends
        """The offset just after each row's line end."""
        self._gap = int(reader.dialect.separator != SPACES)
        """The bytes between two cells: 1, or 0 where a cell includes the spaces before it."""
        self._raw = np.frombuffer(text, np.uint8)

    def __len__(self) -> int:
        return len(self.edges)

    @property
    def nbytes(self) -> int:
        """The bytes of memory that the text and the edges take."""
        return len(self.text) + self.edges.nbytes

    @cached_property
    def data(self) -> pa.RecordBatch:
        """All the cells as Arrow columns of strings, with their quotes and padding."""
        width, rows = len(self.reader.schema), len(self)
        whole = self._by_columns(*self.spans(np.arange(width)))
        columns = [whole.slice(i * rows, rows) for i in range(width)]
        return pa.RecordBatch.from_arrays(columns, schema=self.reader.schema)

    @cached_property
    def comments(self) -> Comments:  # type: ignore[override]
        """The lines that are no rows: those above each row, and those after the last."""
        previous = np.append(0, self.ends)
        above = arrow.spans(self.text, previous[:-1], self._starts)
        return Comments(above, self.text[previous[-1] : len(self.text) - self.cut])

    def column(self, index: int) -> pa.Array:
        """Return the cells of a column as strings, (rows,), with their quotes and padding."""
        return arrow.spans(self.text, self.edges[:, index] + self._gap, self.edges[:, index + 1])

    def packings(self) -> list[Packing]:
        """Return how the cells of each column hold their numbers, to judge by these rows.

        A packing says whether a cell is one value or several, and how to take it apart.
        """
        packings = []
        for edges in np.lib.stride_tricks.sliding_window_view(self.edges.T.copy(), 2, axis=0):
            spans = edges[telling_rows(edges[:, 1] - edges[:, 0] - self._gap)].tolist()
            sample = [self.text[a + self._gap : b].decode(errors="replace") for a, b in spans]
            packings.append(text_packing(sample, self.decimal))
        return packings

    def spans(self, columns: Indices) -> tuple[Indices, Indices]:
        """Return where the cells of some columns start and stop, each as (rows, columns)."""
        return self.edges.take(columns, axis=1) + self._gap, self.edges.take(columns + 1, axis=1)

    def block(self, slots: Sequence[Sequence[int]]) -> Sequence[Floats]:
        """For each of some equally long lists of slots, return their numbers, (slots × rows,).

        One slot's rows follow those of the one before. Whole columns are parsed in one pass.
        """
        columns = self.whole_columns([slot for group in slots for slot in group])
        if columns is not None and len(self):
            order = columns.argsort()
            # On a bad cell, the way slot by slot below raises the error that says where it is.
            with contextlib.suppress(cells.BadCell):
                values = self._parsed(columns[order])[order.argsort()]
                return list(values.reshape(len(slots), -1))
        return super().block(slots)

    def whole_columns(self, slots: Sequence[int]) -> Indices | None:
        """Return the columns of some slots, or None if any slot is part of a packed column."""
        places = [self.reader.slots[slot] for slot in slots]
        packed = any(place.part is not None for place in places)
        return None if packed else np.array([place.column for place in places])

    def storage(self, slot: int) -> np.dtype[np.float64]:
        """Return the type in which a slot stores results, which in text is always float64."""
        return np.dtype(np.float64)

    def replaced(self, numbers: Numbers) -> list[pa.Array]:
        """Return the cells of each slot of `numbers`, (rows,), made to read as its new values.

        They are strings, or floats still to be printed if all are new and have no padding or
        quotes.
        """
        new = numbers.new.reshape(len(numbers.slots), len(self))
        all_new = not ((numbers.new == numbers.old).any() or np.isnan(new).any())
        alone = all_new and not numbers.decimals and self.whole_columns(numbers.slots) is not None
        if alone and all(cells.are_bare(self.cells(slot)) for slot in numbers.slots):
            return [arrow.wrap(column) for column in new]  # whole rows print faster than cells
        return super().replaced(numbers)

    def patches(self, edits: Sequence[Numbers]) -> Patches:
        """Print the values that change, as patches of `text`. Neighbours may share one patch.

        All the slots of `edits` must be whole columns.
        """
        changed, values = np.zeros(self.edges.shape, bool), np.empty(self.edges.shape)
        decimals = np.full(self.edges.shape[1], -1)
        for numbers in edits:
            slots, new = numbers.slots, numbers.new
            columns = _as_slice(np.array([self.reader.slots[slot].column for slot in slots]))
            decimals[columns] = numbers.decimals or -1
            changed[:, columns] = numbers.changed.reshape(len(slots), -1).T
            values[:, columns] = new.reshape(len(slots), -1).T
        places = np.flatnonzero(changed)
        values, style = values.take(places), (self.decimal, self.reader.blank)
        if decimals.max() >= 0:
            padded = precision.printed(values, decimals.take(places % len(decimals)), *style)
            return Patches.of(*self._between(places, places), padded)
        separator = self.reader.dialect.separator
        if self._may_be_padded_or_quoted:
            starts, stops = self._between(places, places)
            joined = (starts[1:] == stops[:-1] + 1) & (self._raw.take(stops[:-1]) == ord(separator))
        else:
            joined = places[1:] == places[:-1] + 1
        runs, new_text = cells.printed(values, joined, separator, *style)
        firsts, lasts = runs[:-1], runs[1:] - 1
        if (
            self._may_be_padded_or_quoted
        ):  # trimmed as a whole, a run would lose the tabs of its empty cells
            return Patches(starts.take(firsts), stops.take(lasts), new_text)
        return Patches(*self._between(places.take(firsts), places.take(lasts)), new_text)

    def _between(self, firsts: Indices, lasts: Indices) -> tuple[Indices, Indices]:
        """Return the spans from some cells to some others, without outer padding and quotes.

        The cells are given as indices into the flattened `edges`. Each span runs from a cell of
        `firsts` to the one of `lasts`. The result is (starts, stops).
        """
        edges = self.edges.reshape(-1)
        return self._bare(edges.take(firsts) + self._gap, edges[1:].take(lasts))

    def take(self, rows: Indices) -> "TextBatch":
        """Return the rows at some indices, in any order, without the comments between them."""
        newline, edges = self.reader.dialect.newline, self.edges.take(rows, axis=0)
        pieces = arrow.pieces(self.text, arrow.alternating(self._starts, self.edges[:, -1]))
        lines = arrow.concatenate(arrow.take(pieces, 2 * rows), newline)
        offsets = arrow.offsets_of(lines)
        edges += (offsets[:-1] - self._gap - edges[:, 0])[:, None]
        return self._like(bytes(arrow.bytes_of(lines)), edges, offsets[1:], self.lines[rows])

    def slice(self, start: int, stop: int) -> "TextBatch":
        """Return the rows from `start` up to `stop`, which share this batch's text."""
        rows = slice(start, stop)
        return self._like(self.text, self.edges[rows], self.ends[rows], self.lines[rows])

    def joined(self, others: Sequence[Self]) -> "TextBatch":
        """Return these rows and those of the `others`, which follow them, as one batch.

        Lines before each batch's first row and after its last are left out.
        """
        batches = [batch for batch in (self, *others) if len(batch)] or [self]
        texts, edges, ends, size = [], [], [], 0
        for batch in batches:
            start, stop = int(batch._starts[:1].sum()), int(batch.ends[-1:].sum())
            texts.append(memoryview(batch.text)[start:stop])
            edges.append(batch.edges + (size - start))
            ends.append(batch.ends + (size - start))
            size += stop - start
        lines = np.concatenate([batch.lines for batch in batches])
        return batches[-1]._like(
            b"".join(texts), np.concatenate(edges), np.concatenate(ends), lines
        )

    def keep(self, mask: Mask) -> "TextBatch":
        """Return the rows where `mask`, (rows,), is true. All the comments stay."""
        starts, ends = self._starts[~mask], self.ends[~mask]
        nothing = Spans(self._raw[:0], *np.zeros((2, len(starts)), np.int32))
        text = bytes(spliced(self.text, [Patches(starts, ends, nothing)]))
        removed = np.cumsum((self.ends - self._starts) * ~mask, dtype=np.int32)[mask]
        edges, ends = self.edges[mask] - removed[:, None], self.ends[mask] - removed
        batch = self._like(text, edges, ends, self.lines[mask])
        batch.cut = self.cut
        return batch

    def spilled(self, spill: Spill) -> LazyBatch:
        """Put the batch in a spill, and return a function that gets it back.

        A spill holds data in memory, and beyond a budget on disk.
        """
        reader, decimal, cut, warnings = self.reader, self.decimal, self.cut, self.warnings
        text = spill.put_bytes(self.text)
        arrays = [spill.put([array]) for array in (self.edges, self.ends, self.lines)]

        def restored() -> TextBatch:
            edges, ends, lines = (array()[0] for array in arrays)
            batch = TextBatch(reader, text(), edges, ends, lines, decimal)
            batch.cut, batch.warnings = cut, warnings
            return batch

        return restored

    @property
    def _starts(self) -> Indices:
        """The offset at which each row starts."""
        return self.edges[:, 0] + self._gap

    def _like(self, text: bytes, edges: Indices, ends: Indices, lines: Indices) -> "TextBatch":
        """Return a batch of other rows, with the same reader and decimal mark."""
        return TextBatch(self.reader, text, edges, ends, lines, self.decimal)

    def _parsed(self, columns: Indices) -> Floats:
        """Parse some columns, in ascending order, as (columns, rows). Raises BadCell."""
        starts, stops = self.spans(columns)
        values = cells.plain_floats(self._with_points, *self._bare(starts.ravel(), stops.ravel()))
        if values is None:
            slower = cells.to_floats(self._by_columns(starts, stops), self.decimal)
            return slower.reshape(len(columns), -1)
        return values.reshape(starts.shape).T

    def _by_columns(self, starts: Indices, stops: Indices) -> pa.Array:
        """Return the cells at some spans, (rows, columns), as one array, column after column."""
        pieces = arrow.pieces(self.text, arrow.alternating(starts.ravel(), stops.ravel()))
        picks = np.arange(0, 2 * starts.size, 2, dtype=np.int32).reshape(starts.shape)
        return arrow.take(pieces, picks.T.ravel())

    @cached_property
    def _with_points(self) -> bytes:
        """The text with decimal points for any decimal commas. All offsets stay."""
        return self.text if self.decimal == "." else self.text.translate(_AS_POINTS)

    @cached_property
    def _may_be_padded_or_quoted(self) -> bool:
        """Whether any cell may have padding or quotes."""
        marks = (b'"', b" ") if self.reader.dialect.separator == "\t" else (b'"', b" ", b"\t")
        return any(mark in self.text for mark in marks)

    def _bare(self, starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
        """Return the spans of cells without their padding and quotes."""
        if not self._may_be_padded_or_quoted:
            return starts, stops
        starts = self._past_padding(starts, stops, 1)
        if self._gap:
            stops = self._past_padding(stops - 1, starts - 1, -1) + 1
        quoted = (self._raw.take(starts, mode="clip") == _QUOTE) & (stops - starts > 1)
        if quoted.any():
            quoted &= self._raw.take(stops - 1) == _QUOTE
            return starts + quoted, stops - quoted
        return starts, stops

    def _past_padding(self, places: Indices, limits: Indices, step: int) -> Indices:
        """Move each offset by `step`, up to its limit, while it is at a space or a tab.

        `places` and `limits` are offsets into `text`, (n,), and `step` is 1 or −1.
        """

        def on_padding(at: Indices, limit: Indices) -> Mask:
            found = self._raw.take(at, mode="clip")
            padding: Mask = ((found == _SPACE) | (found == _TAB)) & (at != limit)
            return padding

        places = places + np.int32(step) * on_padding(places, limits)
        moving = np.flatnonzero(on_padding(places, limits))
        while len(moving):
            places[moving] += step
            moving = moving[on_padding(places[moving], limits[moving])]
        return places


def _as_slice(columns: Indices) -> Indices | slice:
    """Return evenly spaced columns as a slice, with which NumPy is several times quicker."""
    steps = np.diff(columns) if len(columns) > 1 else np.ones(1, int)
    is_even = steps[0] > 0 and (steps == steps[0]).all()
    return slice(columns[0], columns[-1] + 1, steps[0]) if is_even else columns
