"""Tracks of one kind, which are parsed, computed, tallied and printed together."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from rotortool.array_types import Floats
from rotortool.files.batch import Batch
from rotortool.layouts.blades import Blades
from rotortool.layouts.layout import PGA3, POSITION, Layout
from rotortool.motion.poses import Poses
from rotortool.tracks.track import Track


class Product(NamedTuple):
    """One of the tracks that an input track turns into."""

    layout: Layout
    positioned: bool = False
    label: str = ""
    prefixed: bool = False
    """Its columns start with the track's name even if it is alone, unless it has no name."""

    @property
    def roles(self) -> tuple[str, ...]:
        """Its columns, in order."""
        return self.layout.roles + (POSITION if self.positioned else ())

    @property
    def names(self) -> dict[str, str]:
        """The name of each role's column."""
        return dict(zip(self.roles, self.layout.column_names + POSITION, strict=False))


class Block:
    """Tracks that differ only in their names and slots.

    An array of a block has the rows of its first track, then those of the second, and so on.
    """

    def __init__(self, tracks: Sequence[Track], head: Batch) -> None:
        first = tracks[0]
        self.tracks, self.layout, self.signature = tracks, first.layout, first.signature
        self.has_position, self.factors = first.has_position, first.factors
        self.slots = {role: [track.slots[role] for track in tracks] for role in first.slots}
        """For each role, the slot of each track."""
        self.roles = tuple(dict.fromkeys(self.layout.roles + POSITION * self.has_position))
        """The roles of the rotation, and then those of the position."""
        self.channels = len(self.layout.signature.blades) + 3 * self.has_position
        """How many numbers one of its `Poses` has."""
        self.channels_apart = 7 if self.layout.signature == PGA3 else self.channels
        """The same, once a motor has been taken apart into a rotation and a position."""
        places = zip(*(track.constants for track in tracks), strict=True)
        self.constants = list(zip(places, first.constants.values(), strict=True))
        """For each value of the last row of a 4 × 4 matrix, the slot of each track, and it."""
        self.packed = _is_packed(first, head)
        self.storage = {role: head.storage(slot) for role, slot in first.slots.items()}
        """The type in which each role stores results."""
        self.dtype = min(
            (self.storage[role] for role in self.layout.roles), key=lambda t: t.itemsize
        )
        """The type to which the rotor's results are rounded."""

    def __len__(self) -> int:
        return len(self.tracks)

    def poses_in(self, channels: Floats) -> Poses:
        """A view of an array (channels, n) as n of its poses."""
        return Poses.of_channels(channels, len(self.layout.signature.blades))

    def as_blades(self, *, bivector: bool) -> Product:
        """Its whole poses, or their bivectors, as blades."""
        return Product(Blades(self.signature, bivector))

    def as_poses(self, layout: Layout) -> Product:
        """Its poses in another layout, with a position if they have one."""
        moves = self.has_position or self.layout.signature == PGA3
        return Product(layout, layout.positioned and moves)


def kind_of(track: Track, head: Batch) -> Hashable:
    """What the tracks of a block have in common."""
    storage = frozenset((role, head.storage(slot)) for role, slot in track.slots.items())
    numbers = frozenset(track.factors.items()), tuple(track.constants.values())
    packed = _is_packed(track, head)
    return track.layout, track.signature, storage, numbers, packed, track.meaning.frame


def blocks_of(
    tracks: Sequence[Track], head: Batch, apart: Callable[[Track], Hashable] = lambda track: None
) -> list[Block]:
    """As few blocks as can hold the tracks. Those for which `apart` differs do not share one."""
    kinds: dict[Hashable, list[Track]] = {}
    for track in tracks:
        kinds.setdefault((kind_of(track, head), apart(track)), []).append(track)
    return [Block(alike, head) for alike in kinds.values()]


def places_of(blocks: Sequence[Block]) -> dict[str, tuple[int, int]]:
    """By a track's name, the index of its block and its own index in that."""
    return {t.name: (b, i) for b, block in enumerate(blocks) for i, t in enumerate(block.tracks)}


def _is_packed(track: Track, head: Batch) -> bool:
    return any(head.reader.slots[slot].part is not None for slot in track.slots.values())
