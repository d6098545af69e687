"""Write text: the input's own lines where they still hold, or else one plain header.

The `Plan` says how the output relates to its origin, the reader of the input. A `Revision` is a
batch with the numbers that change in it. The writers of BVH and TRC are subclasses.

A batch is a few megabytes of rows, and a block is some printed text. The dialect is the separator,
the decimal mark, the line end and the encoding. The preamble is the lines above the names of the
columns.
"""

import json
import re
import shutil
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.base import Plan, Writer
from rotortool.files.batch import Batch, Numbers
from rotortool.files.formats import extension
from rotortool.files.nested import retyped
from rotortool.files.revision import Revision
from rotortool.files.spill import temporary_file
from rotortool.files.text import preamble
from rotortool.files.text.batch import TextBatch
from rotortool.files.text.dialect import SPACES, Dialect, split
from rotortool.files.text.encoding import readable
from rotortool.files.text.reader import TextReader
from rotortool.files.text.splicing import Patches, spliced

Bytes = bytes | memoryview

_SEPARATORS = {".tsv": "\t", ".tum": SPACES, ".kitti": SPACES}


class Prepared(NamedTuple):
    """Some rows as text, and the names of their columns."""

    names: list[str]
    blocks: list[Bytes]
    rows: int


class TextWriter(Writer):
    """The writer of delimited text. Cells that came from text stay, and others are printed.

    `stream` is the output file. The input's dialect is kept if it has this format and `plan` names
    no separator.
    """

    format = "csv"
    _keeps_spaces = False
    """Whether cells keep the runs of spaces before them even in new rows."""

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        self._origin = plan.origin if isinstance(plan.origin, TextReader) else None
        alike = self._origin is not None and self._origin.format == self.format
        self._inherits = alike and plan.separator is None
        """Whether the output has the input's dialect."""
        self._verbatim = self._inherits and plan.same_columns and plan.same_rows
        """Whether it also has the input's rows and columns, so that all its lines can stay."""
        self._dialect = Dialect(plan.separator or _SEPARATORS.get(extension(plan.name), ","))
        if self._origin and self._inherits:
            self._dialect = self._origin.dialect
        # New rows do not keep the runs of spaces that lined up the old ones.
        spaced = self._dialect.separator == SPACES
        self._trims_cells = spaced and not (self._verbatim or self._keeps_spaces)
        self._names: list[str] | None = None
        self._rows = 0
        self._keeps_header = self._inherits and plan.same_columns and plan.keep_header
        is_part = plan.origin.section is not None and not self._verbatim
        self._keeps_comments = self._inherits and not is_part
        self._body = stream
        """Where the rows go: a temporary file if the header must wait for them."""
        if self._keeps_header and self._waits_for_rows():
            self._body = temporary_file()

    def prepare(self, revision: Revision) -> Prepared:
        """Splice the new numbers into the batch's own text or, failing that, print whole rows."""
        batch, separator = revision.batch, self._dialect.separator
        if self._trims_cells or not (self._inherits and isinstance(batch, TextBatch)):
            return self.encode(revision.applied())
        # Other numbers need quotes, or share their cell, and so go by way of whole columns.
        in_place, others = list[Numbers](), list[Numbers]()
        for numbers in revision.numbers:
            plain = separator != batch.decimal and batch.whole_columns(numbers.slots) is not None
            (in_place if plain else others).append(numbers)
        patches = [batch.patches(in_place)] if in_place and len(batch) else []
        for index, column in replace(revision, numbers=others).new_columns().items():
            text = self._text(column, batch)
            text = self._quoted_if_bare(text) if separator == batch.decimal else text
            starts, stops = batch.spans(np.array([index]))
            patches.append(Patches.of(starts[:, 0], stops[:, 0], text))
        for column in revision.added.values():
            text = arrow.concatenate(separator, self._text(column, batch))
            patches.append(Patches.of(batch.edges[:, -1], batch.edges[:, -1], text))
        names = [*batch.reader.schema.names, *revision.added]
        return self._finished(names, [spliced(batch.text, patches)], len(batch))

    def encode(self, batch: Batch) -> Prepared:
        """Print the rows of a batch from its columns, among any comments that are kept."""
        dialect = self._dialect
        comments = batch.comments if self._keeps_comments else None
        above = comments.above if comments and len(arrow.bytes_of(comments.above)) else None
        blocks = [_lines(above, list(self._runs(batch)), dialect.separator, dialect.newline)]
        if comments:
            blocks.append(comments.below)
        return self._finished(batch.data.schema.names, blocks, len(batch))

    def write(self, encoded: Prepared) -> None:
        """Write the next rows, as `prepare` or `encode` returned them.

        The header goes before the first, unless it must wait until all have been counted.
        """
        if self._names is None:
            self._names = encoded.names
            if self._body is self.stream:
                self._write_header()
        self._body.writelines(encoded.blocks)
        self._rows += encoded.rows

    def finish(self) -> None:
        """If the header has waited for the count of rows, write it and then all the rows."""
        if self._body is not self.stream:
            self._write_header()
            self._body.seek(0)
            shutil.copyfileobj(self._body, self.stream, 1 << 20)

    def close(self) -> None:
        """Close any temporary file of rows. The output stream stays open."""
        if self._body is not self.stream:
            self._body.close()

    def _finished(self, names: list[str], blocks: list[Bytes], rows: int) -> Prepared:
        """Give printed rows the input's monitor prefix, stacked lines and encoding, where kept.

        `blocks` is their text in UTF-8, `rows` their number, and `names` has those of the columns.
        The prefix is a serial monitor's time before each line, and stacked lines are those of one
        matrix.
        """
        prefix = self._origin and self._origin.prefix
        if prefix and (self._verbatim or self._keeps_header):
            blocks = [prefix.restored(block, self._dialect.separator) for block in blocks]
        stack = self._origin and self._origin.stack
        if stack and self._verbatim:
            blocks = [stack.restored(block, self._dialect.newline) for block in blocks]
        return Prepared(names, list(map(self._recoded, blocks)), rows)

    def _write_header(self) -> None:
        """Write any byte-order mark that is kept, and the updated header or `_header`'s."""
        bom = self._origin.bom if self._origin and self._inherits else b""
        if self._keeps_header:
            header = self._true_header(self._rows)
        else:
            header = self._header(self._names or [])
        self.stream.write(self._recoded(bom + header))

    def _waits_for_rows(self) -> bool:
        """Whether the header that is kept counts the rows, and so is written last."""
        return preamble.counts_rows(self._above_and_names()[0])

    def _true_header(self, rows: int) -> bytes:
        """Return the input's lines above the data, updated for so many rows at the plan's rate."""
        above, names = self._above_and_names()
        if self.plan.rate:
            above = preamble.with_rate(above, self.plan.rate)
        elif not self.plan.same_rows and preamble.states_rate(above):
            self.warnings.append("the new times have no one rate, so the header has the input's")
        return preamble.with_rows(above, rows) + names

    def _above_and_names(self) -> tuple[bytes, bytes]:
        """Return the input's preamble, and its lines from the names of the columns on."""
        origin = self._origin
        assert origin
        lines = _extended(origin, (self._names or [])[origin.header.width :])
        first = origin.header.name_lines.start if origin.header.name_lines else len(lines)
        return b"".join(lines[:first]), b"".join(lines[first:])

    def _header(self, names: list[str]) -> bytes:
        """Return the input's header with any added names if its lines stay, or else a new one.

        `names` has those of all the output's columns. The result is empty if it is to have no
        header.
        """
        origin, separator = self._origin, self._dialect.separator
        if origin and self._verbatim:
            return b"".join(_extended(origin, names[origin.header.width :]))
        prefix = self.plan.header_prefix
        if origin and self._inherits:
            # Programs that read TUM files and their like skip comments, and know no header.
            prefix = origin.header.comment
            if separator == SPACES and (prefix or not origin.named):
                prefix = f"{prefix or '#'} "
            if self.plan.same_columns and not origin.named:
                prefix = None
        if prefix is None:
            return b""
        names = [name + self.plan.labels.get(name, "") for name in names]
        line = separator.join(arrow.texts_of(self._quoted(arrow.strings(names))))
        legacy = origin and self._inherits and not origin.is_unicode()
        encoding = "cp1252" if legacy else "utf-8"
        return (prefix + line + self._dialect.newline).encode(encoding, "replace")

    def _decimal(self, batch: Batch) -> str:
        """Return the output's decimal mark: the batch's if the dialect is kept, else a point."""
        return batch.decimal if self._inherits else "."

    def _runs(self, batch: Batch) -> Iterator[pa.Array]:
        """Yield the columns as text. Neighbours that hold float64 come joined, which is quicker."""
        unquoted = self._decimal(batch) != self._dialect.separator
        for floats, run in groupby(batch.data.columns, lambda x: x.type == pa.float64()):
            if floats and unquoted:
                yield self._joined(list(run), batch)
            else:
                yield from (self._text(column, batch) for column in run)

    def _joined(self, run: list[pa.Array], batch: Batch) -> pa.Array:
        """Print some columns of floats as one string for each row, with separators between.

        Rows with a whole number, an infinity or a NaN take a slower way, cell by cell. `run` has
        neighbouring float64 columns of `batch`.
        """
        separator = self._dialect.separator
        values = [cells.to_floats(column) for column in run]
        all_fractions = np.all([abs(floats - np.rint(floats)) > 0 for floats in values], axis=0)
        fractions = values if all_fractions.all() else [floats[all_fractions] for floats in values]
        text = cells.fractions_to_text(fractions, separator, self._decimal(batch))
        if all_fractions.all():
            return text
        rest = np.flatnonzero(~all_fractions)
        others = self._text(pa.concat_arrays([arrow.take(column, rest) for column in run]), batch)
        parts = [others.slice(start, len(rest)) for start in range(0, len(others), len(rest))]
        both = pa.concat_arrays([text, arrow.concatenate(*parts, between=separator)])
        return arrow.take(
            both,
            np.where(all_fractions, all_fractions.cumsum(), len(text) + (~all_fractions).cumsum())
            - 1,
        )

    def _text(self, column: pa.Array, batch: Batch) -> pa.Array:
        """Return the cells of a column as the output's dialect writes them.

        The result is strings, (rows,). `batch` gives the input's decimal mark.
        """
        decimal = self._decimal(batch)
        blank = arrow.literal("nan" if self._dialect.separator == SPACES else "")
        if self._inherits and column.type == pa.string():
            text = pc.ascii_trim(column, cells.PADDING) if self._trims_cells else column
        elif pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            text = cells.to_text(column, decimal)
            if self._dialect.blank != "nan" and pa.types.is_floating(column.type):
                text = arrow.where(arrow.unwrap(pc.is_nan(column)), blank, text)
            text = self._quoted(text) if decimal == self._dialect.separator else text
        elif self._origin and column.type == pa.string():
            text = self._quoted(_plain_cells(column, batch.decimal, self._dialect.separator))
        else:
            text = self._quoted(_spelled(column))
        return text.fill_null(blank) if text.null_count else text

    def _quoted(self, text: pa.Array) -> pa.Array:
        """Put cells in quotes where they would not read back without."""
        spaced = r"|^$|\t" if self._dialect.separator == SPACES else ""
        risky = rf'["\r\n{re.escape(self._dialect.separator)}]|^(\s|#|%|//)|\s${spaced}'
        needs = arrow.matches(text, risky)
        if not needs.any():
            return text
        escaped = pc.replace_substring(text, '"', '""')
        return arrow.where(needs, arrow.concatenate('"', escaped, '"'), text)

    def _quoted_if_bare(self, column: pa.Array) -> pa.Array:
        """Put in quotes each cell that has a comma before any quote.

        Where commas are both separator and decimal mark, a cell that held a whole number had no
        quotes, and needs them for its new number.
        """
        bare = arrow.matches(column, '^[^"]*,')
        return arrow.where(bare, arrow.concatenate('"', column, '"'), column)

    def _recoded(self, block: Bytes) -> Bytes:
        """Return UTF-8 in the output's encoding."""
        encoding = self._dialect.encoding
        return str(block, "utf-8").encode(encoding) if encoding else block


def _lines(above: pa.Array | None, columns: list[pa.Array], separator: str, end: str) -> Bytes:
    """Join columns of text into lines. `above` has the comment lines before each row.

    `separator` goes between the cells, and `end` after each row.
    """
    if len(columns) == 1:
        parts, separator = [columns[0], end], ""
    else:
        parts = [*columns[:-1], arrow.concatenate(columns[-1], end)]
    if above is not None:
        parts[0] = arrow.concatenate(above, parts[0])
    return arrow.bytes_of(arrow.concatenate(*parts, between=separator))


def _extended(origin: TextReader, added: list[str]) -> list[bytes]:
    """Return the lines above the data, with the names of columns that follow the input's own.

    `added` has those names, and `origin` is the reader of the input. Each line keeps its end.
    """
    lines, header = list(origin.preamble_lines), origin.header
    separator = origin.dialect.separator
    if not added:
        return lines
    for index in header.name_lines:
        text = lines[index].rstrip(b"\r\n")
        end = lines[index][len(text) :]
        text = text.rstrip((separator + " ").encode())
        row = split(readable(text), separator)
        lacking = header.width - bool(origin.prefix) - len(row)
        padding = [] if separator == SPACES else [""] * lacking
        labels = added if index == header.names_line else [""] * len(added)
        if separator == SPACES and index != header.names_line:
            labels = ["-"] * len(added)
        quoted = [f'"{label}"' if separator in label else label for label in labels]
        lines[index] = text + separator.join(["", *padding, *quoted]).encode() + end
    return lines


def _plain_cells(column: pa.Array, decimal: str, separator: str) -> pa.Array:
    """Return cells of another dialect without its quotes, its padding and its decimal commas.

    `decimal` is the input's mark, and `separator` the output's. If that is spaces, an empty cell
    becomes `nan`.
    """
    text = cells.unquoted(column)
    if decimal == ",":
        text = pc.replace_substring_regex(text, r"^([+-]?\d*),(\d+([eE][+-]?\d+)?)$", r"\1.\2")
    return pc.replace_substring_regex(text, "^$", "nan") if separator == SPACES else text


def _spelled(column: pa.Array) -> pa.Array:
    """Return a column of any type as text. Lists, structs and bytes become JSON."""
    try:
        return column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        values = _as_objects(column)
        text = arrow.strings([json.dumps(value, default=_as_json_string) for value in values])
        return arrow.where(np.array([v is None for v in values], bool), arrow.literal(""), text)


def _as_objects(column: pa.Array) -> list[object]:
    """Return a column as Python objects. Times become text if one is beyond Python's years."""
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):
        texts = retyped(column.type, lambda k: pa.string() if pa.types.is_temporal(k) else k)
        return list(column.cast(texts).to_pylist())


def _as_json_string(value: object) -> str:
    """Spell a value that JSON has no type for. Bytes become hexadecimal."""
    return value.hex() if isinstance(value, bytes) else str(value)
