"""The search of `by_name` for the entries of matrices: `r12`, `Mat[1][2]`, `columns.0.x`.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
`Search` holds the table's names and first rows (its preview), what the user asked for, and the free
slots, which no track has yet. A family is a set of slots whose names differ only in a row and a
column, and its stem is their other words. A `Named` is a proposed track, with its body's name and
the trust that its column names deserve.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from rotortool.layouts.layout import POSITION
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.rot6d import ROT6D, ROT6D_ROWS
from rotortool.tracks import by_data, families, meaning, words
from rotortool.tracks.families import Family
from rotortool.tracks.names.search import Named, Search, Trust
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

Entries = dict[tuple[int, int], int]
"""The slot of each row and column, counted from 1."""

_ROTATION = list(product((1, 2, 3), repeat=2))


def tracks(search: Search) -> Iterator[Named]:
    """Yield the 3 × 3, 3 × 4 and 4 × 4 matrices, and the 6D rotations: two columns or two rows."""
    preview = search.preview
    vectors = [f for f in search.families(families.vector_columns) if len(f.members) == 16]
    for family in search.families(families.index_pairs) + vectors:
        shift = 1 if "00" in family.members else 0
        entries = {(int(k[0]) + shift, int(k[1]) + shift): s for k, s in family.members.items()}
        roles = {f"r{i}{j}": slot for (i, j), slot in entries.items()}
        for layout in (ROT6D, ROT6D_ROWS):
            if roles.keys() == set(layout.roles) and not family.numbers_bodies:
                yield Named.after(family, Track("", layout, roles), _trust(family))
        if not entries.keys() >= set(_ROTATION):
            continue
        if family.numbers_bodies and not family.says(words.MATRIX):
            continue
        entries = _for_column_vectors(preview, entries)
        # `rot1_0` to `rot3_3` may be three quaternions, and `X_r11` the x of a body `r11`.
        unsure = family in vectors or (1, 0) in entries or family.numbers_bodies
        trust = Trust.WEAK if unsure else _trust(family)
        if trust is Trust.WEAK and _is_measure(preview, family):
            continue  # a covariance may well be the identity
        yield Named.after(family, replace(_matrix(entries), sided=family in vectors), trust)


def _for_column_vectors(preview: TablePreview, entries: Entries) -> Entries:
    """Return the entries, transposed if the last row holds a translation.

    A 4 × 4 matrix that turns row vectors has its translation there, and ours turn column vectors.
    """
    last_row = preview.samples(entries[4, j] for j in (1, 2, 3) if (4, j) in entries)
    across = last_row is not None and (np.abs(last_row) > by_data.NO_TRANSLATION).any()
    return {(j, i): slot for (i, j), slot in entries.items()} if across else entries


def _matrix(entries: Entries) -> Track:
    """Return the track of a matrix. A fourth column is its position, and a fourth row constant."""
    slots = {f"r{i}{j}": entries[i, j] for i, j in _ROTATION}
    if entries.keys() >= {(1, 4), (2, 4), (3, 4)}:
        slots |= {axis: entries[i, 4] for i, axis in enumerate(POSITION, 1)}
    constants = {entries[4, j]: v for j, v in enumerate(by_data.LAST_ROW, 1) if (4, j) in entries}
    return Track("", MATRIX, slots, constants=constants)


def _trust(family: Family) -> Trust:
    """Return how surely the name of a family of entries says that it is a rotation."""
    named = family.says(words.MATRIX | (words.ROTATION - words.QUATERNION))
    if not named or family.stem & words.NOT_A_POSE:
        return Trust.WEAK
    return Trust.SURE if family.says(words.TURNING - words.ANY_MATRIX) else Trust.NAMED


def _is_measure(preview: TablePreview, family: Family) -> bool:
    """Whether a family is named as some other quantity than a pose, such as a covariance."""
    first = min(family.members.values())
    return bool(family.stem & words.NOT_A_POSE) or meaning.is_measure(preview, first)
