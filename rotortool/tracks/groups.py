"""Detect several bodies whose rows take turns in one track, and the column that tells them apart.

`takes.table.Table` asks this, so that a rule does not blend such bodies into one motion. The sign
is that a row lies much closer to the last row with its label than to the row before it.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
track is the slots that hold one body's rotor or bivector. A label is the text or whole number by
which a row says which body it is of.
"""

from collections.abc import Collection

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track, are_placeholders

_CANDIDATES = 24
"""A file with a row for each body has few other columns, and its labels come early or last."""
_TURNS = 0.1
"""The least share of rows in which the label changes. With fewer, it names trials or states."""
_CLOSER = 3
"""How many times closer a row must be to the last one of its label than to the row before it.

For a single body the row before is the closer one, or as close if it is all noise."""
_MOSTLY, _NEARLY_ALL = 0.75, 0.9
"""The shares of rows that must bear out a column of labels, and a period with no labels."""
_PERIODS = range(2, 7)
_LOOK_BACK, _SCREENED = 2 * _PERIODS[-1], 40
"""So many rows, spread over the sample, are each compared with so many before them."""
_FEWEST = 4
"""The rows that have to show it. Each does so by chance once in thirty times."""


class Interleaving:
    """A test of whether the first rows of a track are those of several bodies that take turns.

    `preview` has the numbers and the labels of the table's first rows.
    """

    def __init__(self, preview: TablePreview, track: Track) -> None:
        self._preview, self._signed = preview, track.layout.linear
        position = track.position_slots
        samples = (preview.samples(slots) for slots in (track.rotation_slots, position) if slots)
        parts = [part for part in samples if part is not None] or [np.empty((1, 0))]
        lost = np.logical_and.reduce([are_placeholders(part) for part in parts])
        self._posed = np.isfinite(np.vstack(parts)).all(axis=0) & ~lost
        """A mask of the first rows that have a pose."""
        self._parts = [part[:, self._posed] for part in parts]
        """The rotations in those rows, (roles, n), and then the positions if there are any."""

    def column(self, taken: Collection[int]) -> int | None:
        """Return the slot whose labels split the rows into smooth motions, other than a `taken`.

        `taken` are the slots that have another use. The result is None if no slot splits them so.
        """
        slots = self._preview.slots if self._posed.any() else []
        free = [i for i, slot in enumerate(slots) if i not in taken and slot.part is None]
        shares = {
            slot: self._share_closer(codes[self._posed])
            for slot in dict.fromkeys([*free[:_CANDIDATES], *free[-3:]])
            if (codes := _codes(self._preview, slot)) is not None
        }
        best = max(shares, key=shares.__getitem__, default=None)
        return best if best is not None and shares[best] >= _MOSTLY else None

    def period(self) -> int | None:
        """Return how many bodies there are if they always come in the same order, or None."""
        rows = np.flatnonzero(self._posed)
        if not self._leaps_and_returns():
            return None
        return next((n for n in _PERIODS if self._share_closer(rows % n) >= _NEARLY_ALL), None)

    def _leaps_and_returns(self) -> bool:
        """Whether many rows are much nearer to one of the last few than to the one before them.

        No period can fit otherwise, and this is quick to see, where trying each is not.
        """
        for part, signed in zip(self._parts, (self._signed, False), strict=False):
            rows = np.arange(_LOOK_BACK, part.shape[1], max(part.shape[1] // _SCREENED, 1))
            earlier = part[:, rows - np.arange(1, _LOOK_BACK + 1)[:, None]]
            apart = _apart(part[:, None, rows], earlier, signed=signed)
            if 2 * np.count_nonzero(_CLOSER * apart[1:].min(axis=0) < apart[0]) >= len(rows):
                return True
        return False

    def _share_closer(self, codes: Indices) -> float:
        """Return the share of rows, where the label changes, that go on from its last row.

        `codes` has a label for each row with a pose. The share is 0 if too few rows take turns.
        """
        order = np.argsort(codes, kind="stable")
        rows, last_alike = order[1:], order[:-1]
        turns = (codes[rows] == codes[last_alike]) & (last_alike != rows - 1)
        rows, last_alike = rows[turns], last_alike[turns]
        if len(rows) < max(_FEWEST, _TURNS * len(codes), np.count_nonzero(np.diff(codes)) / 2):
            return 0.0
        shares = []
        for part, signed in zip(self._parts, (self._signed, False), strict=False):
            here = part[:, rows]
            near, far = (
                _apart(here, part[:, other], signed=signed) for other in (last_alike, rows - 1)
            )
            shares.append(float(np.mean(_CLOSER * near < far)))
        return max(shares)


def _codes(preview: TablePreview, slot: int) -> Indices | None:
    """Return a number for each first row's label, if the slot holds text or whole numbers.

    The result is (n,), with equal numbers for equal labels, or None for any other slot.
    """
    values = preview.sample(slot)
    if values is not None and not (values == np.rint(values)).all():
        return None
    labels = np.array(preview.labels(slot)) if values is None else values
    return np.unique(labels, return_inverse=True)[1] if len(labels) else None


def _apart(these: Floats, those: Floats, *, signed: bool) -> Floats:
    """Return the distances between rows, whose values run along axis 0. If `signed`, R is −R.

    `these` and `those` broadcast together, and the result has their shape without axis 0.
    """
    with np.errstate(all="ignore"):
        squares = np.square(these - those).sum(axis=0)
        if signed:
            squares = np.minimum(squares, np.square(these + those).sum(axis=0))
        return np.asarray(np.sqrt(squares))
