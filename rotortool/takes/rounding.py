"""What the rounding of a block's cells explains of its drift, and how to round new values alike.

It serves `check --tol auto` and `--digits keep`. Drift is a rotor's distance from unit length. A
block is the tracks of one layout, and its arrays have the rows of each track in turn. A role is one
number of a track, such as "qw", and a slot is the column that holds it. The head is the first batch
of the file. A precision is the decimals or the significant digits to which a column was rounded,
and `EXACT` is no rounding. A linear layout is the blades themselves, up to order and sign.
"""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np

from rotortool.algebras.api import algebra
from rotortool.algebras.signature import Signature
from rotortool.array_types import Floats, Indices, Mask
from rotortool.files.batch import Batch
from rotortool.files.precision import Precision, sampled
from rotortool.layouts.layout import POSITION
from rotortool.takes.block import Block
from rotortool.takes.values import BlockValues

EXACT = Precision()

_SAMPLED_ROWS = 48
"""Nine in ten numbers show all their decimals even where zeros at the end are left out."""
_SINGLE = 2 * float(np.finfo(np.float32).eps)
"""Most devices work in float32 before they round, and a few roundings of that add up to this."""
_FEWEST_DECIMALS = 2
"""Coefficients with fewer were not rounded to that: they are exact, or on another scale."""

_HEADS: WeakKeyDictionary[Block, dict[int, Precision | None]] = WeakKeyDictionary()
"""For each block, the precision that the head of the file shows in each slot."""


class Rounding:
    """The precision of each role of each track of a block, in one batch.

    `rotors` has the block's numbers, and `batch` their cells. The `head` sets the precision, unless
    the batch is finer.
    """

    def __init__(self, rotors: BlockValues, batch: Batch, head: Batch) -> None:
        # A cycle would keep each batch until the collector runs.
        self._rotors: BlockValues = proxy(rotors)
        self._batch, self._head = batch, head
        self._heads = _HEADS.setdefault(rotors.block, {})

    def of(self, role: str) -> list[Precision]:
        """Return the precision of a role in each track.

        A role that the block lacks is as fine as the finest of its kind.
        """
        known = self._positions if role in POSITION else self._rotations
        if role in known:
            return known[role]
        if self._rotors.layout.is_angles and known is not self._positions:
            return [EXACT] * len(self._rotors.block)
        return [
            _finest(of_track) for of_track in zip(*(known or self._rotations).values(), strict=True)
        ]

    def padding(self, role: str) -> list[int]:
        """For each track, the decimals that all its numbers show, or −1 if zeros are left out."""
        return [p.decimals if p.padded and p.decimals is not None else -1 for p in self.of(role)]

    def rounded(self, role: str, values: Floats) -> Floats:
        """Round values as they would be written in a role's cells."""
        result = np.empty_like(values)
        for precision, rows in self._alike(self.of(role)):
            result[rows] = precision.rounded(values[rows])
        return result

    def kept(self, values: Mapping[str, Floats]) -> dict[str, Floats]:
        """Round new values as the cells were rounded.

        A rotor that was only normalized keeps its old numbers, if rounding explains their drift.
        """
        rotors, result = self._rotors, {}
        for role, new in values.items():
            factor = rotors.block.factors.get(role, 1.0)
            result[role] = self.rounded(role, new / factor) * factor
            if role in rotors.block.slots:
                np.copyto(result[role], new, where=new == rotors.role(role))
        roles = rotors.layout.roles
        if values.keys() >= set(roles) and not rotors.layout.bivector:
            signs = self._as_they_were([values[role] for role in roles])
            for role, old in zip(roles, rotors.values, strict=True):
                result[role] = np.where(signs, signs * old + 0.0, result[role])
        return result

    def _as_they_were(self, new: list[Floats]) -> Floats:
        """Return the sign with which each row can keep its old numbers, or 0 if it cannot.

        A row can if the `new` values are its nearest rotor (1) or the negative of that (−1), and
        rounding explains its drift.
        """
        unit = self._rotors.unit
        same, negated = (
            np.logical_and.reduce([a == sign * b for a, b in zip(new, unit.values, strict=True)])
            for sign in (1, -1)
        )
        sound = self.explains(np.where(same | negated, unit.measures["drift_before"], 0))
        return np.where(sound, np.where(same, 1.0, -1.0), 0.0)

    def explains(self, drift: Floats, beyond: float = 0.0) -> Mask:
        """Which rows have a drift above `beyond`, and no more than their rounding allows.

        `drift` and the mask are (n,), for all the block's rows.
        """
        explained = drift > beyond
        if len(rows := np.flatnonzero(explained)):
            explained[rows] = drift[rows] <= self._most_drift(rows)
        return explained

    def _most_drift(self, rows: Indices) -> Floats:
        """Return the most drift that the rounding of their cells can give some rows."""
        layout = self._rotors.layout
        errors = [self._errors(role, rows) for role in layout.roles]
        if not layout.linear:
            size: Floats = np.linalg.norm(errors, axis=0)
            return size * (2 + size)
        values = [column[rows] for column in self._rotors.values]
        sizes, deviations = (np.abs(layout.to_blades(each)) for each in (values, errors))
        # Some trackers cut digits off, which may take twice as much, and only ever shortens.
        deviations *= np.where(np.linalg.norm(sizes, axis=0) < 1, 2, 1)
        bounds = np.zeros_like(sizes)
        for i, j, blade in _square_terms(layout.signature):
            bounds[blade] += (2 * sizes[i] + deviations[i]) * deviations[j]
        return np.asarray(np.linalg.norm(bounds, axis=0))

    def _errors(self, role: str, rows: Indices) -> Floats:
        """Return the most that rounding may have changed a role's value in some rows."""
        rotors = self._rotors
        values, errors = rotors.written(role)[rows], np.empty(len(rows))
        single = rotors.block.dtype != np.float64
        for precision, block_rows in self._alike(self.of(role)):
            alike = block_rows if isinstance(block_rows, slice) else block_rows[rows]
            errors[alike] = precision.errors(values[alike])
            errors[alike] += _SINGLE * np.abs(values[alike]) * (single or precision != EXACT)
        return errors * abs(rotors.block.factors.get(role, 1))

    @cached_property
    def _rotations(self) -> dict[str, list[Precision]]:
        """For each role of the rotation, its precision in each track."""
        layout = self._rotors.layout
        fewest = 0 if layout.is_angles else _FEWEST_DECIMALS
        return self._settled({role: self._shown(role) for role in layout.roles}, fewest)

    @cached_property
    def _positions(self) -> dict[str, list[Precision]]:
        """For each role of the position, its precision in each track; empty if there is none."""
        roles = POSITION if self._rotors.block.has_position else ()
        return self._settled({role: self._shown(role) for role in roles}, 0)

    def _settled(
        self, shown: dict[str, list[Precision | None]], fewest: int
    ) -> dict[str, list[Precision]]:
        """Give a precision to each role of each track, from what their cells have `shown`.

        A column that shows none, or fewer decimals than `fewest`, is as fine as the finest other
        column of its track.
        """

        def tells(precision: Precision | None) -> bool:
            decimals = -1 if precision is None else precision.decimals
            return decimals is None or decimals >= fewest

        tracks = zip(*shown.values(), strict=True)
        finest = [_finest(tuple(p for p in track if p and tells(p))) for track in tracks]
        return {
            role: [
                p if p and tells(p) else other for p, other in zip(by_track, finest, strict=True)
            ]
            for role, by_track in shown.items()
        }

    def _shown(self, role: str) -> list[Precision | None]:
        """Return the precision that a role's cells show in each track, or None if they show none.

        It is that of the head of the file, unless this batch has finer numbers.
        """
        rotors = self._rotors
        slots, head, batch = rotors.block.slots[role], self._head, self._batch
        for slot in set(slots) - self._heads.keys():
            self._heads[slot] = Precision.of(_sample(head, slot, np.arange(len(head))))
        shown = [self._heads[slot] for slot in slots]
        values, finer = rotors.written(role), np.zeros(len(rotors), np.bool_)
        noise = np.finfo(rotors.block.storage[role]).eps * np.abs(values)
        for precision, rows in self._alike([p or Precision(0) for p in shown]):
            finer[rows] = np.abs(precision.rounded(values[rows]) - values[rows]) > noise[rows]
        by_track = finer.reshape(len(slots), len(batch))
        for track in np.flatnonzero(by_track.any(axis=1)):
            slot = slots[track]
            texts = _sample(batch, slot, np.flatnonzero(by_track[track]))
            shown[track] = Precision.of(texts + _sample(batch, slot, np.arange(len(batch))))
        return shown

    def _alike(self, precisions: list[Precision]) -> Iterator[tuple[Precision, Mask | slice]]:
        """Yield each distinct one of the tracks' precisions, with the block's rows that have it."""
        if len(set(precisions)) == 1:
            yield precisions[0], slice(None)
            return
        for precision in set(precisions):
            tracks = [each == precision for each in precisions]
            yield precision, np.repeat(tracks, len(self._batch))


def _sample(batch: Batch, slot: int, rows: Indices) -> list[str]:
    """Return the texts of a slot's cells in a few of some rows, evenly spread."""
    return sampled(batch.cells(slot), batch.decimal, rows[:: len(rows) // _SAMPLED_ROWS + 1])


def _finest(precisions: tuple[Precision, ...]) -> Precision:
    """Return the precision with the most digits; `EXACT` if that is among them, or if none is."""
    if not precisions or EXACT in precisions:
        return EXACT
    return max(precisions, key=lambda p: p.significant or p.decimals or 0)


@cache
def _square_terms(signature: Signature) -> list[tuple[int, int, int]]:
    """List each i, j and blade for which X X̃ has an uncancelled term ±xᵢ xⱼ in that blade."""
    alg = algebra(signature, backend="numpy")
    blades = np.eye(len(alg.blades))
    products = alg.compose(blades[:, None], alg.reverse(blades))
    return [(i, j, k) for i, j, k in np.argwhere(products + products.swapaxes(0, 1)).tolist()]
