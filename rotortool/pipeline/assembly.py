"""Put results into a batch: into the track's own cells, or into new columns in their place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.files import arrow, cells
from rotortool.files.formats import extension
from rotortool.files.packed import Whole
from rotortool.files.stream import Batch, Plan, distinct, record_batch
from rotortool.files.text.dialect import SPACES
from rotortool.layouts.layout import POSITION, Layout
from rotortool.pipeline import provenance
from rotortool.pipeline.dataset import Dataset
from rotortool.pipeline.table import Frame
from rotortool.tracks.track import Track

Values = Mapping[str, NDArray[Any]]
"""The values of some roles of a track."""

_Role = tuple[int, int, str]
"""The indices of a track and of its product, and one of the product's roles."""

_SEPARATORS = {".tsv": "\t", ".sto": "\t", ".tum": SPACES, ".kitti": SPACES}


class Output(NamedTuple):
    """Where results go."""

    name: str
    format: str


class Product(NamedTuple):
    """One of the tracks that an input track turns into."""

    layout: Layout
    positioned: bool = False
    label: str = ""

    @property
    def roles(self) -> tuple[str, ...]:
        """Its columns, in order."""
        return self.layout.roles + (POSITION if self.positioned else ())


@dataclass
class _Column:
    """A column of the output: one of the input's, one slot of it, or a role of a product."""

    field: pa.Field
    column: int | None = None
    slot: int | None = None
    role: _Role | None = None
    holds: list[int | _Role] = field(default_factory=list)
    """For each of its parts, the input's slot or the product's role."""


class Assembly:
    """The columns of an output, and how each batch of them is made.

    Without `products` each track keeps its layout, and its cells too wherever the output's format
    can hold them and still say what they are.
    """

    def __init__(
        self,
        dataset: Dataset,
        output: Output,
        products: Sequence[Sequence[Product]] | None = None,
        *,
        same_rows: bool = True,
        first: Sequence[str] = (),
        last: Sequence[str] = (),
    ) -> None:
        self._dataset, self._output = dataset, output
        self._converts = output.format != dataset.reader.format
        self._made = [
            self._own_again(t) if products is None else list(products[i])
            for i, t in enumerate(dataset.tracks)
        ]
        self._keeps_layout = products is None
        self._columns = self._lay_out()
        names = [column.field.name for column in self._columns]
        fresh = distinct([*names, *first, *last])[len(names) :]
        self._first, self._last = fresh[: len(first)], fresh[len(first) :]
        if output.format == "parquet":
            for column, name in zip(self._columns, distinct(names), strict=True):
                column.field = column.field.with_name(name)
        in_place = [column.column for column in self._columns] == list(range(len(dataset.packings)))
        metadata = dataset.metadata
        if fresh or not in_place:
            metadata = provenance.for_new_columns(metadata)
        self.plan = Plan(
            output.name,
            dataset.reader,
            same_columns=in_place and not first,
            same_rows=same_rows,
            separator=_SEPARATORS.get(extension(output.name), ",") if self._converts else None,
            metadata=metadata | self._provenance(),
        )

    def batch(
        self,
        frame: Frame,
        results: Sequence[Sequence[Values]],
        *,
        slots: Mapping[int, pa.Array] | None = None,
        added: Sequence[pa.Array] = (),
    ) -> Batch:
        """The output rows for a frame, given the values of each product of each track.

        Roles that have no values keep their cells. `slots` are other cells to replace, and `added`
        the columns that were named as `first` and `last`.
        """
        edits = dict(slots or {})
        for track, made, values in zip(self._dataset.tracks, self._made, results, strict=True):
            if not made:
                edits |= self._edits(frame, track, values[0])
        arrays = [self._array(frame, column, results, edits) for column in self._columns]
        extra = [pa.field(name, pa.null()) for name in (*self._first, *self._last)]
        split, fields = len(self._first), [column.field for column in self._columns]
        arrays = [*added[:split], *arrays, *added[split:]]
        fields = [*extra[:split], *fields, *extra[split:]]
        return replace(frame.batch, data=record_batch(arrays, fields))

    def _own_again(self, track: Track) -> list[Product]:
        """The track as a product, if a change of format would lose what its columns mean."""
        dataset = self._dataset
        packed = any(dataset.slots[slot].part is not None for slot in track.slots.values())
        nameless = not dataset.reader.named and self._output.format != "npy"
        unordered = track.layout.name == "blades" and self._output.format == "npy"
        rebuilt = self._converts and (packed or nameless or unordered)
        return [Product(track.layout, track.has_position)] if rebuilt else []

    def _lay_out(self) -> list[_Column]:
        dataset = self._dataset
        schema, tracks = dataset.reader.head.data.schema, dataset.tracks
        owners = {s: i for i, t in enumerate(tracks) for s in (*t.slots.values(), *t.constants)}
        rebuilt = {slot for slot, index in owners.items() if self._made[index]}
        opened = {dataset.slots[slot].column for slot in rebuilt}
        wanted = {dataset.slots[slot].column for slot in owners} - opened
        titled = not dataset.reader.named and (self._converts or not self._keeps_layout)
        columns: list[_Column] = []
        for index, slot in enumerate(dataset.slots):
            if index in rebuilt:
                if index == min(tracks[owners[index]].slots.values()):
                    columns += self._product_columns(owners[index])
            elif dataset.options.only_tracks and slot.column not in wanted:
                continue
            elif slot.column in opened:
                columns.append(_Column(pa.field(slot.name, pa.null()), slot=index, holds=[index]))
            elif slot.part:
                columns[-1].holds.append(index)
            else:
                own = schema[slot.column]
                own = own.with_name("time") if titled and index == dataset.time_slot else own
                columns.append(_Column(own, slot.column, holds=[index]))
        return columns

    def _product_columns(self, index: int) -> list[_Column]:
        track, slots = self._dataset.tracks[index], self._dataset.slots
        columns = []
        for number, product in enumerate(self._made[index]):
            roles = product.roles
            if self._keeps_layout and track.layout.name != "blades":
                roles = tuple(sorted(roles, key=track.slots.__getitem__))
            for role in roles:
                name = "_".join(filter(None, [self._prefix(track, product), product.label, role]))
                if self._keeps_layout and track.doubts:
                    name = slots[track.slots[role]].name
                key = (index, number, role)
                columns.append(_Column(pa.field(name, pa.null()), role=key, holds=[key]))
        return columns

    def _prefix(self, track: Track, product: Product) -> str:
        """The track's name, unless the bare roles tell its columns from all others."""
        dataset, own = self._dataset, set(track.slots.values())
        if len(dataset.all_tracks) > 1:
            return track.name
        others = {slot.name.lower() for i, slot in enumerate(dataset.slots) if i not in own}
        return "" if others.isdisjoint(product.roles) else track.name

    def _provenance(self) -> dict[bytes, bytes]:
        """The metadata for the input's tracks that remain, and for the products."""
        dataset = self._dataset
        names: dict[int | _Role, str] = {}
        for column in self._columns:
            packing = Whole() if column.column is None else dataset.packings[column.column]
            suffixes = zip(column.holds, packing.suffixes(), strict=True)
            names |= {held: column.field.name + suffix for held, suffix in suffixes}
        used = {slot for track in dataset.all_tracks for slot in track.slots.values()}
        others = [track for track in dataset.recorded if used.isdisjoint(track.slots.values())]
        entries = [
            provenance.entry(track, lambda slot: names[slot])
            for track in dataset.all_tracks + others
            if not track.doubts and names.keys() >= {*track.slots.values(), *track.constants}
        ]
        for index, (track, made) in enumerate(zip(dataset.tracks, self._made, strict=True)):
            for number, product in enumerate(() if track.doubts else made):
                columns = [names[index, number, role] for role in product.roles]
                slots = {role: i for i, role in enumerate(product.roles)}
                new = Track(self._product_name(track, product), product.layout, slots)
                entries.append(provenance.entry(new, columns.__getitem__))
        return provenance.record(entries)

    def _product_name(self, track: Track, product: Product) -> str:
        if product.label and len(self._dataset.all_tracks) > 1:
            return f"{track.name}_{product.label}"
        return product.label or track.name

    def _edits(self, frame: Frame, track: Track, values: Values) -> dict[int, pa.Array]:
        """New cells for the slots of a track that stays in its columns."""
        new = {track.slots[role]: v for role, v in values.items()}
        for role in track.factors.keys() & values.keys():
            slot, factor = track.slots[role], track.factors[role]
            # Degrees to radians and back is not exact.
            same = new[slot] == frame.floats(slot) * factor
            new[slot] = np.where(same, frame.floats(slot), new[slot] / factor)
        if track.constants:
            present = np.abs([values[role] for role in track.layout.roles]).sum(axis=0) > 0
            for slot, constant in track.constants.items():
                old = frame.floats(slot)
                new[slot] = np.where(present & (np.isnan(old) | (old == 0)), constant, old)
        if self._converts and self._dataset.reader.format == "csv":
            return {
                slot: arrow.wrap(new[slot] if slot in new else frame.floats(slot))
                for slot in (*track.slots.values(), *track.constants)
            }
        return {slot: self._cells(frame, slot, v) for slot, v in new.items()}

    def _cells(self, frame: Frame, slot: int, new: NDArray[Any]) -> pa.Array:
        reader, part, old = self._dataset.reader, frame.part(slot), frame.floats(slot)
        own_cell = reader.format == "csv" and self._dataset.slots[slot].part is None
        if own_cell and cells.nothing_stays(part, old, new):
            return arrow.wrap(new)  # the writer spells whole rows faster than single cells
        return cells.replaced(part, old, new, frame.batch.decimal, reader.blank)

    def _array(
        self,
        frame: Frame,
        column: _Column,
        results: Sequence[Sequence[Values]],
        edits: Mapping[Any, pa.Array],
    ) -> pa.Array:
        if column.role is not None:
            index, number, role = column.role
            values, track = results[index][number], self._dataset.tracks[index]
            if role in values:
                return arrow.wrap(values[role])
            slot = track.slots[role]
            return frame.numbers(slot) if self._converts else frame.part(slot)
        if column.slot is not None:
            return edits[column.slot] if column.slot in edits else frame.part(column.slot)
        assert column.column is not None
        original = frame.batch.data.column(column.column)
        if edits.keys().isdisjoint(column.holds):
            return original
        parts = map(edits.get, column.holds, frame.parts(column.column))
        return self._dataset.packings[column.column].repack(original, parts)
