"""Put results into a batch: into the tracks' own cells, or into new columns in their place.

Nearly every command that writes rows makes one `OutputAssembly`, and gives it each batch's results.

A block is the tracks of one layout. A role is one number of a track, such as "qw", and a slot is
the column, or the item of a column of lists, that holds it. Products are new tracks that replace a
block's own; a block with none keeps its columns. A revision is a batch with the numbers and cells
that change in it. A singular row has numbers, but no answer. The picked tracks are those that
`--track` selects. Tallies are the counts and statistics for the report. The plan tells the writer
how the output relates to the input.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rotortool.array_types import Mask
from rotortool.files import arrow
from rotortool.files import compute as pc
from rotortool.files.base import Plan, distinct
from rotortool.files.batch import LazyBatch, Numbers
from rotortool.files.edited import for_writer
from rotortool.files.formats import FORMATS
from rotortool.files.revision import Revision
from rotortool.files.text.dialect import SPACES
from rotortool.options import Writing
from rotortool.report.tallies import Observations
from rotortool.takes import provenance
from rotortool.takes.block import Product
from rotortool.takes.frame_batch import BatchResult, FrameBatch, Task
from rotortool.takes.output.columns import Columns, Role
from rotortool.takes.output.header_change import HeaderChange
from rotortool.takes.output.lists import list_like
from rotortool.takes.output.skeleton import SkeletonClock, refuse_other_columns
from rotortool.takes.report_builder import ReportBuilder
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import KnownColumns
from rotortool.takes.take import Conclude, Step, Take
from rotortool.takes.values import Values
from rotortool.tracks import conventions, libraries

BlockOutput = tuple[Observations, Sequence[Values]]
"""A block's result: its figures for the report, and the values of its roles or each product's."""
Results = Sequence[Sequence[Values]]
"""For each block, the values of its own roles or of each product's."""


class OutputAssembly:
    """The maker of each batch of a command's output, and of the plan for its writer.

    `products` has those of each block. `first` and `last` name the columns that the command adds
    before and after the others. `same_rows` says whether each input row gives one output row, and
    `restated` what changes in the header. With `keeps_lists`, a column of lists stays one.
    """

    def __init__(
        self,
        take: Take,
        products: Sequence[Sequence[Product]] = (),
        *,
        same_rows: bool = True,
        first: Sequence[str] = (),
        last: Sequence[str] = (),
        restated: HeaderChange | None = None,
        keeps_lists: bool = False,
    ) -> None:
        table, options, output = take.table, take.options, take.output
        assert isinstance(options, Writing)
        if (output.format.text or output.format.bare) and not first:
            table.warn_of_lost_index()
        if any(products):
            table.refuse_picked_groups()
        if output.format.bare:
            for block, made in zip(table.blocks, products, strict=False):
                if warning := libraries.order_warning(block.layout, [p.layout for p in made]):
                    table.warn(warning)
        self.take, self.table, self.options = take, table, options
        self._format = output.format
        self._clock = SkeletonClock(table, options, output, first)
        first = self._clock.first
        self._header_change = restated = restated or HeaderChange()
        self._columns = Columns(table, output, products, options, restated, keeps_lists=keeps_lists)
        if options.only_tracks and not first:
            self._warn_of_dropped_clock()
        self._first, self._last = self._name_columns(first, last)
        columns, schema = self._columns.all, table.reader.schema
        adds = bool(first or last)
        in_place = [column.column for column in columns] == list(range(len(schema)))
        same_names = [column.field.name for column in columns] == schema.names
        self._revises = in_place and same_names and not first
        """Whether the input's columns keep their places and names, so that edits are enough."""
        if output.format.skeleton:
            refuse_other_columns(table, options, output, same=self._revises and not last)
        metadata = table.metadata
        if adds or not in_place:
            metadata = provenance.for_new_columns(metadata)
        keeps_rows = same_rows and options.on_singular != "drop" and not take.span
        names = schema.names
        held = {
            new: column.column
            for new, column in enumerate(columns, len(first))
            if column.column is not None and column.field.name == names[column.column]
        }
        is_copyable = keeps_rows and output.format.name == table.reader.format == "parquet"
        self.plan = Plan(
            output.name,
            restated.origin(table),
            same_columns=in_place and not first,
            adds_columns=adds,
            same_rows=same_rows,
            kept_columns=held if is_copyable else {},
            mends=options.name == "repair",
            moves_far=not options.stays_near,
            rate=self._clock.true_rate,
            labels=conventions.labels(table.preview, table.all_tracks, schema.names),
            metadata=metadata | self._columns.metadata(),
        )

    def new_take(
        self, tasks: Iterator[Task], conclude: Conclude | None = None, *, edits_cells: bool = False
    ) -> Take:
        """Return the take whose rows the tasks give. `edits_cells` if more than numbers change.

        `conclude` adds to the finished report.
        """
        plan, columns = self.plan, self._columns
        made = zip(self.table.blocks, columns.products, strict=True)
        written = {
            t.name: products[0].layout for block, products in made if products for t in block.tracks
        }
        builder = ReportBuilder(
            self.table, conclude=conclude, can_keep=plan.same_columns, written=written
        )
        in_place = self._revises and plan.same_columns and not (self._last or columns.converts)
        keeps_rows = plan.same_rows and self.options.on_singular != "drop"
        edits_cells = edits_cells or self._header_change.changes_header(self.table)
        edits_numbers = in_place and keeps_rows and not (edits_cells or any(columns.products))
        step = Step(self.table, tasks, builder, plan, self._known(), edits_numbers)
        return replace(self.take, step=step)

    def _known(self) -> KnownColumns | None:
        """Return what the next step of a chain is told of the output's columns.

        That is its tracks, and the slots of `--time` and `--group-by`. A subclass may say nothing,
        with None.
        """
        return self._columns.known(len(self._first), len(self._last))

    def _name_columns(
        self, first: Sequence[str], last: Sequence[str]
    ) -> tuple[list[str], list[str]]:
        """Make the columns' names differ if the format needs that, and return those to add.

        The result is `first` and `last`, each name changed if another column has it.
        """
        columns = self._columns.all
        names = [column.field.name for column in columns]
        if self._format.unique_names:
            for column, name in zip(columns, distinct(names), strict=True):
                column.field = column.field.with_name(name)
        added = distinct([*names, *first, *last])[len(names) :]
        return added[: len(first)], added[len(first) :]

    def _warn_of_dropped_clock(self) -> None:
        """Warn if the input has a time column, and `--only-tracks` leaves it out."""
        slot = self.table.time_slot
        if slot is not None and not any(slot in column.holds for column in self._columns.all):
            name = self.table.reader.slots[slot].name
            which = f'"{name}"' if self.table.reader.named else "column"
            self.table.warn(f"--only-tracks drops the clock {which} too")

    def other_slots(self) -> list[int]:
        """Return the input's slots that stay in the output, and belong to no picked track."""
        picked = {slot for track in self.table.tracks for slot in track.columns}
        held = (content for column in self._columns.all for content in column.holds)
        return [content for content in held if isinstance(content, int) and content not in picked]

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Return the take's rows. A subclass may note on the way what `result` will need."""
        return self.take.lazy_batches()

    def result(
        self,
        frames: FrameBatch,
        blocks: Iterable[BlockOutput],
        *,
        cells: Mapping[int, pa.Array] | None = None,
        added: Sequence[pa.Array] = (),
    ) -> BatchResult:
        """Return the output rows for a batch, and their tallies, given each block's result.

        Roles that have no values keep their cells. `cells` are those of other slots that change,
        and `added` the columns that were named as `first` and `last`.
        """
        seen, results = zip(*blocks, strict=True)
        added = self._clock.added(frames, added)
        revision = self._revised(frames, results, dict(cells or {}), added)
        singular = [observed.marks["singular"] for observed in seen]
        return frames.result(seen, self._thinned(revision, frames, results, singular))

    def marks(
        self, frames: FrameBatch, words: Sequence[str], blocks: Sequence[Mapping[str, Mask]]
    ) -> pa.Array:
        """Return the column of `--mark`: in each row, the words that apply to any track.

        `blocks` has each block's rows for each word. A format that holds only numbers gets a bit
        for each word. Otherwise the words are joined by "+", and a row with none says "unchanged".
        """
        found = [
            [rotors.in_any_track(rows[word]) for word in words]
            for rotors, rows in zip(frames.rotors, blocks, strict=True)
        ]
        marked = np.any(found, axis=0) & ~frames.passed_over
        codes = np.packbits(marked, axis=0, bitorder="little")[0]
        if self._format.bare:
            return arrow.wrap(codes)
        joined = [
            "+".join(word for bit, word in enumerate(words) if code >> bit & 1)
            for code in range(1 << len(words))
        ]
        return arrow.take(arrow.strings(["unchanged", *joined[1:]]), codes.astype(np.int16))

    def _thinned(
        self, revision: Revision, frames: FrameBatch, results: Results, singular: Sequence[Mask]
    ) -> Revision:
        """Return the revision without the singular rows, if those are to be dropped.

        `singular` has a mask (tracks × rows,) for each block, and one singular track drops the
        whole row. `results` is for a subclass that drops other rows too.
        """
        if self.options.on_singular != "drop":
            return revision
        dropped = np.any(list(map(RotorBatch.in_any_track, frames.rotors, singular)), axis=0)
        return for_writer(revision).keep(~dropped | frames.passed_over)

    def _revised(
        self,
        frames: FrameBatch,
        results: Results,
        cells: dict[int, pa.Array],
        added: Sequence[pa.Array],
    ) -> Revision:
        """Put the results into a batch: as edits if its columns stay, or else as new columns.

        `cells` has the new cells of other slots, by slot, and `added` the columns that were named
        as `first` and `last`.
        """
        numbers = list(self._header_change.numbers(self.table, frames.batch))
        gets_types = self._columns.converts and FORMATS[self.table.reader.format].text
        products = self._columns.products
        for rotors, made, values in zip(frames.rotors, products, results, strict=True):
            if not made:
                numbers += _numbers(rotors, rotors.roles() | values[0] if gets_types else values[0])
        if gets_types:
            for slots, _, new, *_ in numbers:
                cells |= zip(slots, map(arrow.wrap, np.split(new, len(slots))), strict=True)
            numbers = []
        if self._revises:
            return Revision(frames.batch, numbers, cells, dict(zip(self._last, added, strict=True)))
        edited = Revision(frames.batch, numbers, cells)
        arrays, split = list(self._arrays(frames, results, edited)), len(self._first)
        extra = [pa.field(name, pa.null()) for name in (*self._first, *self._last)]
        if self.plan.same_columns and self.table.reader.form.separator == SPACES:
            # Only names have changed. A cell has the spaces before it, and the writer adds one.
            arrays = [pc.ascii_trim(a, " \t") if arrow.is_string(a.type) else a for a in arrays]
        fields = [*extra[:split], *(column.field for column in self._columns.all), *extra[split:]]
        data = arrow.record_batch([*added[:split], *arrays, *added[split:]], fields)
        changed = for_writer(edited).changed_columns() if self.plan.kept_columns else ()
        return Revision(frames.batch.with_data(data), changed_already=changed)

    def _arrays(self, frames: FrameBatch, results: Results, edited: Revision) -> Iterator[pa.Array]:
        """Yield each column of the output, but for those that the command adds.

        The products' columns come from `results`. `edited` has the changes to the input's columns
        that stay.
        """
        batch, columns, cells = frames.batch, edited.new_columns(), edited.new_cells

        def cells_of(held: int | Role) -> pa.Array:
            if isinstance(held, Role):
                values = results[held.block][held.product]
                return self._role(frames.rotors[held.block], values, held)
            return cells[held] if held in cells else batch.cells(held)

        for column in self._columns.all:
            if column.in_list is not None:
                yield list_like(batch.column(column.in_list), list(map(cells_of, column.holds)))
            elif column.column is None:
                yield cells_of(column.holds[0])
            elif column.column in columns:
                yield columns[column.column]
            else:
                yield batch.column(column.column)

    def _role(self, rotors: RotorBatch, values: Values, role: Role) -> pa.Array:
        """Return the cells of one role of a product: its new values, or else the input's own.

        `values` has the product's arrays (tracks × rows,) by role, and `rotors` is the block's
        input. The cells are those of the one track that `role` names.
        """
        rows = slice(role.track * len(rotors.batch), (role.track + 1) * len(rotors.batch))
        if role.name in values:
            return arrow.wrap(values[role.name][rows])
        if self._columns.converts:
            kind = rotors.block.storage[role.name]
            return arrow.wrap(rotors.written(role.name)[rows].astype(kind))
        return rotors.batch.cells(rotors.block.slots[role.name][role.track])


def _numbers(rotors: RotorBatch, values: Values) -> Iterator[Numbers]:
    """Yield the old and the new numbers for the slots of a block that stays in its columns.

    A 4 × 4 matrix that has a pose gets its last row too, where that was blank or zero. `rotors` has
    the old numbers, and `values` the new arrays (tracks × rows,) by role.
    """
    block = rotors.block
    yield from (rotors.numbers(role, new) for role, new in values.items())
    if block.constants:
        present = np.abs([values[role] for role in block.layout.roles]).sum(axis=0) > 0
        olds = rotors.batch.block([slots for slots, _ in block.constants])
        for (slots, constant), old in zip(block.constants, olds, strict=True):
            unset = present & (~np.isfinite(old) | (old == 0))
            yield Numbers(slots, old, np.where(unset, constant, old))
