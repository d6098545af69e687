"""The column that tells apart several bodies whose rows take turns."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from rotortool.layouts.layout import POSITION
from rotortool.motion.poses import Floats
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Track, are_placeholders

_CANDIDATES = 24
"""A file with a row for each body has few other columns, and its labels come early or last."""
_TURNS = 0.1
"""The least share of rows in which the label changes. With fewer, it names trials or states."""
_CLOSER = 3
"""How many times closer a row must be to the last one of its label than to the row before it.

For a single body the row before is the closer one, or as close if it is all noise."""
_MOSTLY = 0.75
_FEWEST = 4
"""The rows that have to show it. Each does so by chance once in thirty times."""


def find_group(sheet: Sheet, track: Track, taken: Collection[int]) -> int | None:
    """The slot whose labels make a smooth motion each of rows that together are none."""
    free = [slot for slot in range(len(sheet.slots)) if slot not in taken]
    free = [slot for slot in free if sheet.slots[slot].part is None]
    if not free or (rotations := sheet.samples(track.rotation_slots)) is None:
        return None
    place = sheet.samples(track.slots[axis] for axis in POSITION) if track.has_position else None
    parts = [rotations] if place is None else [rotations, place]
    lost = np.logical_and.reduce([are_placeholders(part) for part in parts])
    posed = np.isfinite(np.vstack(parts)).all(axis=0) & ~lost
    parts = [part[:, posed] for part in parts]
    shares = {
        slot: _share_closer(codes[posed], parts, signed=track.layout.linear)
        for slot in dict.fromkeys([*free[:_CANDIDATES], *free[-3:]])
        if (codes := _codes(sheet, slot)) is not None
    }
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best is not None and shares[best] >= _MOSTLY else None


def _codes(sheet: Sheet, slot: int) -> NDArray[np.intp] | None:
    """A number for each label, if the column holds text or whole numbers."""
    values = sheet.sample(slot)
    if values is not None and not (values == np.rint(values)).all():
        return None
    labels = np.array(sheet.labels(slot)) if values is None else values
    return np.unique(labels, return_inverse=True)[1] if len(labels) else None


def _share_closer(codes: NDArray[np.intp], parts: list[Floats], *, signed: bool) -> float:
    """Of the rows where the label changes, the share that go on from their label's last row."""
    order = np.argsort(codes, kind="stable")
    rows, own = order[1:], order[:-1]
    turns = (codes[rows] == codes[own]) & (own != rows - 1)
    rows, own = rows[turns], own[turns]
    changes = np.count_nonzero(np.diff(codes))
    if len(rows) < max(_FEWEST, _TURNS * len(codes), changes / 2):
        return 0.0
    closer = [
        _CLOSER * _apart(part, rows, own, signed=signed and part is parts[0])
        < _apart(part, rows, rows - 1, signed=signed and part is parts[0])
        for part in parts
    ]
    return max(float(np.mean(rows)) for rows in closer)


def _apart(
    values: Floats, rows: NDArray[np.intp], others: NDArray[np.intp], *, signed: bool
) -> Floats:
    """The distances between rows. If `signed`, R is −R."""
    with np.errstate(all="ignore"):
        signs = (1, -1) if signed else (1,)
        distances = [np.linalg.norm(values[:, rows] - s * values[:, others], axis=0) for s in signs]
    return np.asarray(np.min(distances, axis=0))
