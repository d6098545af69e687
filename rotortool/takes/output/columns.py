"""The columns of an output: those of the input that stay, and those of the tracks' products."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pyarrow as pa

from rotortool.files.formats import Format
from rotortool.files.packed import Whole
from rotortool.takes import provenance
from rotortool.takes.block import Block, Product, places_of
from rotortool.takes.table import Known, Table
from rotortool.tracks.track import Track


class Output(NamedTuple):
    """Where results go."""

    name: str
    format: Format
    is_table: bool = False
    """They stay in memory, as an Arrow table."""


class Role(NamedTuple):
    """A role of a product of a track of a block, each of the three by its index."""

    block: int
    track: int
    product: int
    name: str


@dataclass
class Column:
    """A column of the output: one of the input's, one slot of it, or a role of a product."""

    field: pa.Field
    holds: list[int | Role] = field(default_factory=list)
    """For each of its parts, the input's slot or the product's role."""
    column: int | None = None
    """The input's column, if it is that whole."""


class Columns:
    """Without products each track keeps its layout.

    It keeps its cells too, wherever the output's format can hold them and still say what they are.
    """

    def __init__(
        self, table: Table, output: Output, products: Sequence[Sequence[Product]], only_tracks: bool
    ) -> None:
        self._table, self._output, self._slots = table, output, table.reader.slots
        self.converts = output.format.name != table.reader.format
        self._keeps_layout = not any(products)
        self.products = list(map(self._own_again, table.blocks)) if self._keeps_layout else products
        self._places = places_of(table.blocks)
        self.all = self._lay_out(only_tracks)

    def metadata(self) -> dict[bytes, bytes]:
        """The record of the input's tracks that remain, and of the products."""
        packings, names = self._table.reader.packings, []
        for column in self.all:
            packing = Whole() if column.column is None else packings[column.column]
            names += [column.field.name + suffix for suffix in packing.suffixes()]
        sure = (track for track in self._tracks(self._slots_of(0)) if not _is_unsure(track))
        return provenance.record([provenance.entry(track, names.__getitem__) for track in sure])

    def known(self, first: int, last: int) -> Known:
        """What the output's columns are, once so many have been added before and after them."""
        places, named = self._slots_of(first), self._table.named_slots
        tracks = sorted(self._tracks(places), key=lambda track: track.columns)
        if self._output.format.name in ("parquet", "feather"):  # which store the `metadata`
            tracks = [t if _is_unsure(t) else replace(t, found_by="metadata") for t in tracks]
        kept = {n: places[named[n]] for n in ("time", "group_by") if named.get(n, -1) in places}
        return Known(first + len(places) + last, [replace(t, warnings=()) for t in tracks], kept)

    def _slots_of(self, first: int) -> dict[int | Role, int]:
        """The output's slot for each of the input's that stays, and for each role of a product."""
        held = (each for column in self.all for each in column.holds)
        return {each: slot for slot, each in enumerate(held, first)}

    def _tracks(self, places: dict[int | Role, int]) -> list[Track]:
        """The input's tracks that remain, and then the products, in the slots of the output."""
        table = self._table
        used = {slot for track in table.all_tracks for slot in track.slots.values()}
        others = [track for track in table.recorded if used.isdisjoint(track.slots.values())]
        tracks = [
            t.moved(places) for t in table.all_tracks + others if places.keys() >= {*t.columns}
        ]
        for track in table.tracks:
            for number, product in enumerate(self._products_of(track)):
                slots = {role: places[self._role(track, number, role)] for role in product.roles}
                new = Track(self._product_name(track, product), product.layout, slots)
                roles = {slot: role for role, slot in track.slots.items()}
                doubts = tuple(
                    {role: slots.get(roles[slot], slot) for role, slot in doubt.items()}
                    for doubt in track.doubts
                )
                tracks.append(replace(new, doubts=doubts, assumed=track.assumed))
        return tracks

    def _own_again(self, block: Block) -> Sequence[Product]:
        """The block's tracks as products, if another format would lose what their columns mean."""
        # Without names a pose is known by its values, but blades only by their order.
        bare = self._output.format.bare
        unknown = not block.layout.is_pose if bare else not self._table.reader.named
        rebuilt = self.converts and (block.packed or unknown)
        return [Product(block.layout, block.has_position)] if rebuilt else []

    def _products_of(self, track: Track) -> Sequence[Product]:
        return self.products[self._places[track.name][0]]

    def _role(self, track: Track, product: int, name: str) -> Role:
        return Role(*self._places[track.name], product, name)

    def _lay_out(self, only_tracks: bool) -> list[Column]:
        table, reader = self._table, self._table.reader
        owners = {slot: t for t in table.tracks for slot in (*t.slots.values(), *t.constants)}
        rebuilt = {slot for slot, track in owners.items() if self._products_of(track)}
        opened = {self._slots[slot].column for slot in rebuilt}
        wanted = {self._slots[slot].column for slot in owners} - opened
        titled = not reader.named and (self.converts or not self._keeps_layout)
        columns: list[Column] = []
        for index, slot in enumerate(self._slots):
            if index in rebuilt:
                if index == min(owners[index].slots.values()):
                    columns += self._product_columns(owners[index])
            elif only_tracks and slot.column not in wanted:
                continue
            elif slot.column in opened:
                columns.append(Column(pa.field(slot.name, pa.null()), [index]))
            elif slot.part:
                columns[-1].holds.append(index)
            else:
                own = reader.schema[slot.column]
                own = own.with_name("time") if titled and index == table.time_slot else own
                columns.append(Column(own, [index], slot.column))
        return columns

    def _product_columns(self, track: Track) -> list[Column]:
        columns = []
        for number, product in enumerate(self._products_of(track)):
            roles, names, prefix = product.roles, product.names, self._prefix(track, product)
            if self._keeps_layout and track.layout.is_pose:
                roles = tuple(sorted(roles, key=track.slots.__getitem__))
            for role in roles:
                name = "_".join(filter(None, [prefix, product.label, names[role]]))
                if self._keeps_layout and _is_unsure(track):
                    name = self._slots[track.slots[role]].name
                columns.append(Column(pa.field(name, pa.null()), [self._role(track, number, role)]))
        return columns

    def _prefix(self, track: Track, product: Product) -> str:
        """The track's name, unless the bare roles tell its columns from all others."""
        if len(self._table.all_tracks) > 1:
            return track.name
        own = set(track.slots.values())
        others = {slot.name.lower() for i, slot in enumerate(self._slots) if i not in own}
        return "" if others.isdisjoint(product.names.values()) else track.name

    def _product_name(self, track: Track, product: Product) -> str:
        if product.label and len(self._table.all_tracks) > 1:
            return f"{track.name}_{product.label}"
        return product.label or track.name


def _is_unsure(track: Track) -> bool:
    """What was only assumed is not passed on as a fact."""
    return bool(track.doubts) or track.assumed
