"""Tracks of one kind, which are parsed, computed, tallied and printed together.

A `Table` sorts its tracks into blocks, so that 50 bodies cost as many NumPy calls as one.

A track is the columns of one rotor or pose. Each of its numbers has a role, such as "qw" or "x",
and stands in a slot: a column, or one item of a column of lists. The head is a file's first batch
of rows. A channel is one row of an array (channels, n) that holds n poses. A layout is a way to
write a rotor as numbers, such as a quaternion or a matrix. A motor is a `pga3` rotor, which holds a
rotation and a translation in one.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from rotortool.array_types import Floats
from rotortool.files.batch import Batch
from rotortool.layouts.blades import Blades
from rotortool.layouts.layout import PGA3, POSITION, Layout
from rotortool.motion.poses import Poses
from rotortool.tracks.track import Track


class Product(NamedTuple):
    """A new track that a command writes in place of an input track, such as its logarithm."""

    layout: Layout
    positioned: bool = False
    """Whether x, y and z follow the roles of the layout."""
    label: str = ""
    """A word for its columns' names, which tells it from the other products of the same track."""
    prefixed: bool = False
    """Its columns start with the track's name even if it is alone, unless it has no name."""

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles of its columns, in order."""
        return self.layout.roles + (POSITION if self.positioned else ())

    @property
    def names(self) -> dict[str, str]:
        """The name of each role's column."""
        return dict(zip(self.roles, self.layout.column_names + POSITION, strict=False))


class Block:
    """Tracks that differ only in their names and slots.

    An array of a block has the rows of its first track, then those of the second, and so on. `head`
    shows the type in which each slot is stored.
    """

    def __init__(self, tracks: Sequence[Track], head: Batch) -> None:
        first = tracks[0]
        self.tracks, self.layout, self.signature = tracks, first.layout, first.signature
        self.has_position, self.factors = first.has_position, first.factors
        self.slots = {role: [track.slots[role] for track in tracks] for role in first.slots}
        """For each role, the slot of each track."""
        position = POSITION if self.has_position else ()
        self.roles = tuple(dict.fromkeys(self.layout.roles + position))
        """The roles of the rotation, and then those of the position."""
        self.channels = len(self.layout.signature.blades) + len(position)
        """How many numbers a pose has: the blades of its rotor, and then any position."""
        self.channels_apart = 7 if self.layout.signature == PGA3 else self.channels
        """How many numbers a pose has once a motor is taken apart into a rotation and a
        position."""
        places = zip(*(track.constants for track in tracks), strict=True)
        self.constants = list(zip(places, first.constants.values(), strict=True))
        """For each entry of the last row of a 4 × 4 matrix: its slot in each track, and its
        value."""
        self.packed = _is_packed(first, head)
        """Whether some of its slots are items of a column, and no columns of their own."""
        self.storage = {role: head.storage(slot) for role, slot in first.slots.items()}
        """The type in which each role stores results."""
        self.dtype = min(
            (self.storage[role] for role in self.layout.roles), key=lambda t: t.itemsize
        )
        """The type to which the rotor's results are rounded."""

    def __len__(self) -> int:
        return len(self.tracks)

    def poses_in(self, channels: Floats) -> Poses:
        """Return a view of an array (channels, n) as n poses of this block."""
        return Poses.of_channels(channels, len(self.layout.signature.blades))

    def as_blades(self, *, bivector: bool) -> Product:
        """Return the product that holds the block's whole poses, or their bivectors, as blades."""
        return Product(Blades(self.signature, bivector))

    def as_poses(self, layout: Layout) -> Product:
        """Return the product that holds the block's poses in another layout, with any position."""
        moves = self.has_position or self.layout.signature == PGA3
        return Product(layout, layout.positioned and moves)


def kind_of(track: Track, head: Batch) -> Hashable:
    """Return a key that is equal for tracks that can share a block."""
    storage = frozenset((role, head.storage(slot)) for role, slot in track.slots.items())
    numbers = frozenset(track.factors.items()), tuple(track.constants.values())
    packed = _is_packed(track, head)
    return track.layout, track.signature, storage, numbers, packed, track.meaning.frame


def blocks_of(
    tracks: Sequence[Track], head: Batch, apart: Callable[[Track], Hashable] = lambda track: None
) -> list[Block]:
    """Sort tracks into as few blocks as possible. Tracks for which `apart` differs share none."""
    kinds: dict[Hashable, list[Track]] = {}
    for track in tracks:
        kinds.setdefault((kind_of(track, head), apart(track)), []).append(track)
    return [Block(alike, head) for alike in kinds.values()]


def places_of(blocks: Sequence[Block]) -> dict[str, tuple[int, int]]:
    """Map the name of each track to the index of its block, and to its index in that block."""
    return {t.name: (b, i) for b, block in enumerate(blocks) for i, t in enumerate(block.tracks)}


def _is_packed(track: Track, head: Batch) -> bool:
    return any(head.reader.slots[slot].part is not None for slot in track.slots.values())
