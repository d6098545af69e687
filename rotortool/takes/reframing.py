"""Put the tracks of a take into other axes and another unit of length, for `convert`.

A pose maps a body's frame into the world's, and the axes of either side can change. A track's
meaning says which frames those are, and its unit. A block is the tracks of one layout. A slot is a
column, or one item of a column of lists. A role is what a slot is to its track, such as "qw". An
outcome is a block's new values, with the rows that have none. A skeleton's loose channels are its
columns that are in no track.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rotortool.array_types import Floats
from rotortool.files.pose_meaning import Frame, Meaning
from rotortool.layouts.layout import PGA3, VGA3, Arrays
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.rotvec import ROTVEC
from rotortool.motion.axes import SAME_AXES, AxisChange
from rotortool.motion.comparison.rigid_poses import nearest_rotor
from rotortool.motion.poses import Poses, motors
from rotortool.motion.spaces import space_of
from rotortool.takes.block import Block
from rotortool.takes.outcome import Outcome
from rotortool.takes.output.header_change import HeaderChange, length_roles, length_unit
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import Table
from rotortool.tracks import lengths
from rotortool.tracks.track import Track
from rotortool.tracks.units import unit_of

_NOT_LENGTHS = re.compile(r"gyr|ang|omega|mag|rot|euler|\bb?w\b|rad|deg", re.IGNORECASE)
"""In the name of a vector that a new unit of length leaves true."""
_UNCERTAINTY = re.compile(r"\b(cov|covariance|info|information)\b \d")
"""In the name of an entry of a matrix that says how sure a pose is."""
_NAMES_SHOWN = 3


class Reframing:
    """A change of axes on one `side` of each pose or on both, and a new unit of length.

    `side` is "world", "body" or "both". `meanings` are those of the poses that it is given, by the
    tracks' names. `axes` is the change, and `table` gives the tracks that it applies to.
    """

    def __init__(
        self, table: Table, meanings: Mapping[str, Meaning], axes: AxisChange, side: str
    ) -> None:
        self._table, self._axes, self._side = table, axes, side
        self.meanings = dict(meanings)
        """What the tracks mean afterwards."""
        self._factors: dict[str, Fraction] = {}
        self._skeleton_factor = Fraction(1)
        self._old_units: set[str] = set()
        if axes != SAME_AXES:
            self._require_axes()
        if side != "both":
            self._require_turnable_roots()

    def set_unit(self, new: str | None, unstated: str | None) -> None:
        """Have lengths converted to the unit `new`. `unstated` is theirs if the file gives none.

        If `new` is None, the lengths keep their unit, which the output then states.
        """
        table = self._table
        for track in table.tracks:
            self._require_space(track, "a unit of length")
            stated = length_unit(table, track)
            if stated and unstated and stated != unstated:
                raise table.preview.error(
                    f'--length-unit {unstated}: "{track.name}" is in {stated}'
                )
            if not (length_roles(track.layout, track.has_position) or table.joint_of(track)):
                continue
            if not (old := stated or unstated):
                raise table.preview.error(
                    f'--to-unit needs the unit of "{track.name}", and the file does not give it: '
                    f"add --length-unit with one of {', '.join(lengths.METRES)}"
                )
            factor = self._factors[track.name] = lengths.METRES[old] / lengths.METRES[new or old]
            self._skeleton_factor = factor
            self._old_units |= {old} - {new or old}
            self.meanings[track.name] = self.meanings[track.name]._replace(length_unit=new or old)
        if not self._factors:
            table.warn("has no positions, so a unit of length changes nothing")

    @property
    def moves(self) -> bool:
        """Whether any number changes."""
        return self._axes != SAME_AXES or bool(self._old_units)

    def turns(self, block: Block) -> bool:
        """Whether the rotations of a block change."""
        return self._sides(block) != (SAME_AXES, SAME_AXES)

    def restated(self) -> HeaderChange:
        """Return the change that makes the output's header true."""
        tracks = self._table.tracks
        new = {t.name: m for t in tracks if (m := self.meanings[t.name]) != t.meaning}
        return HeaderChange(new, self._axes, float(self._skeleton_factor), self._side)

    def of_poses(self, block: Block, poses: Poses) -> Poses:
        """Return the rotations and positions of a block in the new axes and unit."""
        outer, inner = self._sides(block)
        rotors = _sandwiched(VGA3.blades, poses.rotors.T, outer, inner)
        positions = poses.positions.T
        if poses.has_positions:
            positions = self._scaled(block, outer.vectors(positions))
        return Poses(np.array(rotors).T, positions.T)

    def of_cells(self, rotors: RotorBatch) -> Outcome:
        """Convert a block within its own layout.

        Numbers that only change places and signs stay exact. `rotors` is the block's input, and the
        values are its layout's roles, and then any position.
        """
        block, layout = rotors.block, rotors.layout
        outer, inner = self._sides(block)
        outcome, given = rotors.unchanged(), np.array(rotors.values)
        if not self.turns(block):
            values = given
        elif layout.linear:
            names = layout.signature.bivector_blades if layout.bivector else layout.signature.blades
            values = np.array(
                layout.from_blades(_sandwiched(names, layout.to_blades(given), outer, inner))
            )
        elif layout == MATRIX:
            rows = outer.vectors(given.reshape(3, 3, -1))
            values = inner.vectors(rows.swapaxes(0, 1)).swapaxes(0, 1).reshape(9, -1)
        elif layout == ROTVEC and outer == inner:
            values = outer.axial_vectors(given)
        else:
            outcome = rotors.normalized()
            blades = _sandwiched(VGA3.blades, layout.to_blades(outcome.values), outer, inner)
            values = np.array(layout.from_blades(blades))
        if layout.signature == PGA3:
            dual = np.isin(layout.roles, length_roles(layout, positioned=False))
            values[dual] = self._scaled(block, values[dual])
        position = outer.vectors(rotors.positions()) if block.has_position else None
        return replace(
            outcome,
            values=[*values, *(() if position is None else self._scaled(block, position))],
            measures={n: m for n, m in outcome.measures.items() if n == "drift_before"},
            passing=np.zeros(len(rotors), bool),
        )

    def warn_of_other_columns(self, kept: Sequence[int]) -> None:
        """Warn of those `kept` slots, which stay as they are, that seem to need the change too."""
        table = self._table
        for caveat in dict.fromkeys(filter(None, (t.meaning.caveat for t in table.tracks))):
            table.warn(caveat)
        if table.reader.is_skeleton:  # its loose channels follow
            kept = [slot for slot in kept if slot in table.taken]
        free = [slot for slot in kept if slot not in table.taken]
        spreads = [slot for slot in free if _UNCERTAINTY.search(_words(table, slot))]
        vectors = _vectors_among(table, free) + spreads[:1]
        others = [t for t in table.all_tracks if t not in table.tracks and t.columns[0] in kept]
        if self._axes != SAME_AXES:
            self._warn_of([*(t.columns[0] for t in others), *vectors], "axes")
        if self._old_units:
            labelled = [
                s for s in free if unit_of(table.preview, s).split("/")[0] in self._old_units
            ]
            plain = [s for s in vectors if not _NOT_LENGTHS.search(_words(table, s))]
            placed = [t.slots["x"] for t in others if t.has_position]
            self._warn_of(sorted({*placed, *plain, *labelled}), "unit of length")

    def _warn_of(self, slots: Sequence[int], what: str) -> None:
        """Warn that some slots, if there are any, stay in the old `what`, such as "axes"."""
        if slots:
            names = ", ".join(f'"{self._table.reader.slots[s].name}"' for s in slots[:_NAMES_SHOWN])
            self._table.warn(
                f"columns that belong to no converted track stay in the old {what}: "
                f"{names} and the like. If they are places, --markers converts them"
            )

    def _require_axes(self) -> None:
        """Refuse the tracks that have no axes to change on the side that was asked for."""
        table, side = self._table, self._side
        for track in table.tracks:
            self._require_space(track, "a change of axes")
            if track.layout.bivector and side != "both":
                raise table.preview.error(f"--axes-of {side}: a bivector has only one set of axes")

    def _require_turnable_roots(self) -> None:
        """Refuse a skeleton whose root has no track, which a change of one side has to turn."""
        table = self._table
        tracked = {track.joint for track in table.all_tracks}
        for index, joint in enumerate(table.reader.joints):
            if joint.parent is None and index not in tracked:
                problem = f'the root "{joint.name}" needs three rotation channels to be turned'
                raise table.preview.error(f"--axes-of {self._side}: {problem}")

    def _require_space(self, track: Track, what: str) -> None:
        """Refuse a track that is not of three-dimensional space, which `what` needs."""
        if track.signature not in (VGA3, PGA3):
            problem = f'{what} needs vga3 or pga3, and "{track.name}" holds {track.kind}'
            raise self._table.preview.error(problem)

    def _sides(self, block: Block) -> tuple[AxisChange, AxisChange]:
        """Return the changes of the frame that a block's poses map into, and of the one from."""
        world = SAME_AXES if self._side == "body" else self._axes
        body = SAME_AXES if self._side == "world" else self._axes
        sides = {Frame.WORLD: (world, body), Frame.INVERSE: (body, world)}
        return sides.get(self.meanings[block.tracks[0].name].frame, (body, body))

    def _scaled(self, block: Block, values: Floats) -> Floats:
        """Return lengths (k, rows of the block) in the new unit. Dividing by 1000 rounds once."""
        factors = [self._factors.get(track.name, Fraction(1)) for track in block.tracks]
        if all(factor == 1 for factor in factors):
            return values
        numerators, denominators = np.array([f.as_integer_ratio() for f in factors], float).T[
            :, :, None
        ]
        by_track = values.reshape(len(values), len(block), -1)
        return np.asarray(by_track * numerators / denominators).reshape(values.shape)


def _sandwiched(
    names: Sequence[str], blades: Arrays, outer: AxisChange, inner: AxisChange
) -> Arrays:
    """Return the coefficients (blades, n) of C R Dᵀ, where C is `outer` and D is `inner`.

    `blades` are those of R, with these `names`. Either C is D, or one is the identity and the other
    a rotation.
    """
    if outer == inner:
        return outer.blades(names, blades)
    algebra = VGA3 if len(names) == len(VGA3.blades) else PGA3
    space, given = space_of(algebra.name), np.array(blades).T
    turn = nearest_rotor(outer.matrix @ inner.matrix.T)
    turn = turn if algebra == VGA3 else motors(Poses(turn, turn[:, :0]))
    turn = np.broadcast_to(turn, given.shape)
    turned = space.compose(turn, given) if inner == SAME_AXES else space.compose(given, turn)
    return turned.T + 0.0


def _words(table: Table, slot: int) -> str:
    """Return the words of a slot's name and its unit, with spaces between them."""
    name = table.preview.parsed(slot)
    return " ".join([*name.texts, name.unit])


def _vectors_among(table: Table, slots: Sequence[int]) -> list[int]:
    """Find the first slot of each vector: of each x, y and z, and of each list of three."""
    found = defaultdict[tuple[str, ...], dict[str, int]](dict)
    for slot in slots:
        words = table.preview.parsed(slot).texts
        is_item = table.reader.slots[slot].part is not None
        for index, word in enumerate(words):
            if word[-1] in "xyz" or (word in tuple("012") and is_item):
                found[*words[:index], word[:-1], *words[index + 1 :]].setdefault(word[-1], slot)
    triples = (axes for axes in found.values() if axes.keys() in ({*"xyz"}, {*"012"}))
    firsts = sorted(min(axes.values()) for axes in triples)
    return [slot for slot in firsts if table.preview.sample(slot) is not None]
