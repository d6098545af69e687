"""The columns of an output: those of the input that stay, and those of the tracks' products.

`OutputAssembly` lays them out once, before any row is written. A product is a new track that
replaces an input track, such as its logarithm. A block is the tracks of one layout, which have the
same products. A role is one number of a track, such as "qw", and a slot is the column, or the item
of a column of lists, that holds it. The preview is the names and first rows of the input. A bare
format has no names for its columns. A track has doubts if the file does not settle the order of its
columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pyarrow as pa

from rotortool.files.formats import Format
from rotortool.files.packed import Whole
from rotortool.layouts.layout import POSITION
from rotortool.layouts.rates import Rates
from rotortool.options import Writing
from rotortool.takes import provenance
from rotortool.takes.block import Block, Product, places_of
from rotortool.takes.output.header_change import HeaderChange, length_roles
from rotortool.takes.output.lists import is_list_of_numbers
from rotortool.takes.table import KnownColumns, Table
from rotortool.tracks import lengths, words
from rotortool.tracks.track import Track

_UNNAMED = {"rotor", "bivector"} | words.TURNING | words.EULER
"""The words in the name of a track whose columns say what they hold, and not whose it is."""


class Output(NamedTuple):
    """The file or table that results go to."""

    name: str
    format: Format
    is_table: bool = False
    """Whether they stay in memory, as an Arrow table."""


class Role(NamedTuple):
    """One number of the output: the role `name` of a product of a track of a block, by indices."""

    block: int
    track: int
    product: int
    name: str


@dataclass
class Column:
    """A column of the output: one of the input's, one slot of it, or a role of a product."""

    field: pa.Field
    holds: list[int | Role] = field(default_factory=list)
    """For each of its own slots, the input's slot or the product's role that fills it."""
    column: int | None = None
    """The input's column, if it is that whole."""
    in_list: int | None = None
    """The input's column of lists that it replaces, if it is a list of all that it holds."""


class Columns:
    """The columns of an output, which `all` has in order.

    Without products each track keeps its layout. It keeps its cells too, wherever the output's
    format can hold them and still say what they are. With `keeps_lists`, a list of numbers stays
    one list in a format that has lists. `products` has those of each block of the input's `table`,
    and `restated` is the step's change of frames and units.
    """

    def __init__(
        self,
        table: Table,
        output: Output,
        products: Sequence[Sequence[Product]],
        options: Writing,
        restated: HeaderChange,
        *,
        keeps_lists: bool = False,
    ) -> None:
        self._table, self._output, self._slots = table, output, table.reader.slots
        self._header_change = restated
        self._stores_tracks = output.format.name in ("parquet", "feather")
        kinds = table.reader.schema.types if keeps_lists and self._has_lists else []
        self._lists = {index for index, kind in enumerate(kinds) if is_list_of_numbers(kind)}
        self.converts = output.format.name != table.reader.format
        self._keeps_layout = not any(products)
        self.products = list(map(self._own_again, table.blocks)) if self._keeps_layout else products
        self._places = places_of(table.blocks)
        self.all = self._lay_out(options)

    @property
    def _has_lists(self) -> bool:
        """Whether the output can hold a column of lists."""
        return self._stores_tracks or self._output.is_table

    def metadata(self) -> dict[bytes, bytes]:
        """Return the metadata that lists the input's tracks that remain, and the products."""
        packings, names = self._table.reader.packings, []
        for column in self.all:
            packing = Whole() if column.column is None else packings[column.column]
            items = [f"[{i}]" for i in range(len(column.holds))]
            suffixes = packing.suffixes() if column.in_list is None else items
            names += [column.field.name + suffix for suffix in suffixes]
        tracks = self._tracks(self._slots_of(0))
        # Rates are known by their names, and only to the command that wants them.
        sure = (t for t in tracks if not (_is_unsure(t) or isinstance(t.layout, Rates)))
        return provenance.record([provenance.entry(track, names.__getitem__) for track in sure])

    def known(self, first: int, last: int) -> KnownColumns:
        """Tell the next step what the columns are, with so many added `first` and `last`."""
        places, named = self._slots_of(first), self._table.named_slots
        tracks = sorted(self._tracks(places), key=lambda track: track.columns)
        if self._stores_tracks:
            tracks = [t if _is_unsure(t) else replace(t, found_by="metadata") for t in tracks]
        kept = {n: places[named[n]] for n in ("time", "group_by") if named.get(n, -1) in places}
        return KnownColumns(
            first + len(places) + last, [replace(t, warnings=()) for t in tracks], kept
        )

    def _slots_of(self, first: int) -> dict[int | Role, int]:
        """Map each input slot that stays, and each role of a product, to its slot in the output.

        `first` columns are added before them all.
        """
        held = (content for column in self.all for content in column.holds)
        return {content: slot for slot, content in enumerate(held, first)}

    def _tracks(self, places: dict[int | Role, int]) -> list[Track]:
        """Return the input's tracks that remain, and then the products, in the output's slots.

        `places` maps each input slot that stays, and each role of a product, to its slot in the
        output.
        """
        table = self._table
        used = {slot for track in table.all_tracks for slot in track.slots.values()}
        others = [track for track in table.recorded if used.isdisjoint(track.slots.values())]
        tracks = [
            replace(track.moved(places), meaning=self._header_change.meaning(track))
            for track in table.all_tracks + others
            if places.keys() >= {*track.columns}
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
                meaning = self._header_change.meaning(track)
                tracks.append(replace(new, doubts=doubts, assumed=track.assumed, meaning=meaning))
        return tracks

    def _own_again(self, block: Block) -> Sequence[Product]:
        """Return a block's own layout as its product, if it needs new columns, or else none.

        It does if the output's format would lose what the old columns mean.
        """
        # Without names a pose is known by its values, but blades only by their order.
        bare = self._output.format.bare
        unknown = not block.layout.is_pose if bare else not self._table.reader.named
        columns = {self._slots[slot].column for slots in block.slots.values() for slot in slots}
        rebuilt = self.converts and (block.packed or unknown) and not columns <= self._lists
        return [Product(block.layout, block.has_position)] if rebuilt else []

    def _products_of(self, track: Track) -> Sequence[Product]:
        """Return the products that replace a track; none if it keeps its columns."""
        return self.products[self._places[track.name][0]]

    def _role(self, track: Track, product: int, name: str) -> Role:
        """Return the role `name` of a track's product with the index `product`."""
        return Role(*self._places[track.name], product, name)

    def _lay_out(self, options: Writing) -> list[Column]:
        """Go through the input's slots in order, and return the columns that they become."""
        table, reader = self._table, self._table.reader
        owners = {slot: t for t in table.tracks for slot in (*t.slots.values(), *t.constants)}
        # The slots that products replace, and the columns that are taken apart for that.
        rebuilt = {slot for slot, track in owners.items() if self._products_of(track)}
        opened = {self._slots[slot].column for slot in rebuilt}
        # The whole columns that stay under --only-tracks.
        wanted = {self._slots[slot].column for slot in owners} - opened
        if options.keep_clock:
            wanted |= {self._slots[slot].column for slot in table.clock.slots}
        names = self._header_change.names(table, keeps_hierarchy=self._output.format.skeleton)
        titled = not reader.named and (self.converts or not self._keeps_layout)
        columns: list[Column] = []
        for index, slot in enumerate(self._slots):
            if slot.column in opened and slot.column in self._lists:
                if not slot.part:
                    name = names.get(slot.column, reader.schema[slot.column].name)
                    columns.append(Column(pa.field(name, pa.null()), in_list=slot.column))
                if index in rebuilt:
                    columns[-1].holds += self._roles_in_place_of(owners[index], index)
                elif not options.only_tracks or index in owners:
                    columns[-1].holds.append(index)
            elif index in rebuilt:
                columns += self._columns_in_place_of(owners[index], index)
            elif options.only_tracks and slot.column not in wanted:
                continue
            elif slot.column in opened:
                columns.append(Column(pa.field(slot.name, pa.null()), [index]))
            elif slot.part:
                columns[-1].holds.append(index)
            else:
                named = reader.schema[slot.column]
                named = named.with_name(names[slot.column]) if slot.column in names else named
                named = named.with_name("time") if titled and index == table.time_slot else named
                columns.append(Column(named, [index], slot.column))
        return [column for column in columns if column.holds]

    def _columns_in_place_of(self, track: Track, slot: int) -> list[Column]:
        """Return the products' columns that stand where one slot of a track stood.

        All stand where the track began, unless a part of it is in a list.
        """
        if self._lists.isdisjoint(self._slots[other].column for other in track.slots.values()):
            return self._product_columns(track) if slot == min(track.slots.values()) else []
        roles = self._roles_in_place_of(track, slot)
        return [column for column in self._product_columns(track) if column.holds[0] in roles]

    def _roles_in_place_of(self, track: Track, slot: int) -> list[Role]:
        """Return the roles of a track's one product that stand where one of its slots stood.

        A position stays where it is, and all else stands where the rotation began.
        """
        (product,), first = self._products_of(track), min(track.rotation_slots)
        places = {role: track.slots.get(role, first) for role in POSITION}
        return [self._role(track, 0, r) for r in product.roles if places.get(r, first) == slot]

    def _product_columns(self, track: Track) -> list[Column]:
        """Return a named column for each role of each product of a track."""
        columns = []
        for number, product in enumerate(self._products_of(track)):
            roles, names, prefix = product.roles, product.names, self._prefix(track, product)
            if self._keeps_layout and track.layout.is_pose:
                roles = tuple(sorted(roles, key=track.slots.__getitem__))
            unit = self._unit_label(track)
            with_unit = length_roles(product.layout, product.positioned)
            for role in roles:
                name = "_".join(filter(None, [prefix, product.label, names[role]]))
                if role in with_unit and not product.layout.bivector:
                    name += unit
                if self._keeps_layout and _is_unsure(track):
                    name = self._slots[track.slots[role]].name
                columns.append(Column(pa.field(name, pa.null()), [self._role(track, number, role)]))
        return columns

    def _unit_label(self, track: Track) -> str:
        """Return what follows the name of a length, such as " [mm]", if the input named a unit."""
        preview, roles = self._table.preview, length_roles(track.layout, track.has_position)
        if not roles or not (old := lengths.unit(preview, track.slots[roles[0]])):
            return ""
        unit = self._header_change.new_unit(track, old)
        # Metres are what a reader assumes, so they are named only where the column named them.
        is_above = not lengths.unit(replace(preview, preamble=""), track.slots[roles[0]])
        return "" if unit is None or (unit == "m" and is_above) else f" [{unit}]"

    def _prefix(self, track: Track, product: Product) -> str:
        """Return the start of a product's columns' names: the track's name, or "" if not needed."""
        if len(self._table.all_tracks) > 1 or (product.prefixed and has_name(track)):
            return track.name
        if product.prefixed and product.label:
            return ""
        track_slots = set(track.slots.values())
        others = {slot.name.lower() for i, slot in enumerate(self._slots) if i not in track_slots}
        return "" if others.isdisjoint(product.names.values()) else track.name

    def _product_name(self, track: Track, product: Product) -> str:
        """Return the name of a product as a track, for the metadata and the next step."""
        if product.label and len(self._table.all_tracks) > 1:
            return f"{track.name}_{product.label}"
        # A name that only says its kind follows the kind, unless flags or columns spell it.
        old, new = ("bivector" if x.layout.bivector else "rotor" for x in (track, product))
        if track.name == old and not (self._table.options.track or self._prefix(track, product)):
            return product.label or new
        return product.label or track.name


def has_name(track: Track) -> bool:
    """Whether a track's name is a body's, and not a word such as `q` or `orientation`."""
    return not _UNNAMED.issuperset(words.parse(track.name).texts)


def _is_unsure(track: Track) -> bool:
    """Whether a track's layout was only assumed, and so must not be passed on as a fact."""
    return bool(track.doubts) or track.assumed
