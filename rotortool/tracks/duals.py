"""Tell whether four columns are a dual part, where a body at rest leaves that to chance.

A dual part is orthogonal to its quaternion. As long as neither moves, so are many other columns: an
upright body's w is 1, and the first axis of its accelerometer reads 0. The searches by data drop a
reading that `is_chance`, and warn of one that `is_unsure`.

A track is the columns of one body's rotor, and the `preview` has the numbers of the table's first
rows. A track that is no dual quaternion is neither chance nor unsure.
"""

import numpy as np

from rotortool.array_types import Floats
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.tracks.fit import last_place
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

_CLEARLY = 3
"""How many times larger one median must be than another, for noise not to explain it."""
_RARE = 1e-3
"""A cosine that about one in a thousand directions have to a given one."""


def is_chance(preview: TablePreview, track: Track) -> bool:
    """Whether a body at rest has a dual part that is much less exact than its quaternion."""
    if (values := _at_rest(preview, track)) is None:
        return False
    real, dual = values[:4], values[4:]
    with np.errstate(all="ignore"):
        error = max(np.median(abs((real * real).sum(axis=0) - 1)), last_place(values))
        explained = error * (1 + np.median(np.linalg.norm(dual, axis=0)))
        return bool(_skew(real, dual) > _CLEARLY * explained)


def is_unsure(preview: TablePreview, track: Track) -> bool:
    """Whether a body at rest has a dual part that is no more exact than chance may make it."""
    if (values := _at_rest(preview, track)) is None:
        return False
    real, dual = values[:4], values[4:]
    with np.errstate(all="ignore"):
        return bool(_skew(real, dual) > _RARE * np.median(np.linalg.norm(dual, axis=0)))


def _at_rest(preview: TablePreview, track: Track) -> Floats | None:
    """Return the first rows, (8, n), of a dual quaternion at rest, and None for any other track.

    It is at rest if each dual part suits another row's quaternion about as well as its own.
    """
    values = preview.samples(track.rotation_slots) if track.layout is DUAL_QUATERNION else None
    if values is None:
        return None
    values = values[:, np.isfinite(values).all(axis=0) & values[:4].any(axis=0)]
    real, dual, half = values[:4], values[4:], values.shape[1] // 2
    if not half:
        return None
    with np.errstate(all="ignore"):
        moves = _skew(real, np.roll(dual, half, axis=1)) > _CLEARLY * _skew(real, dual)
    return None if moves else values


def _skew(real: Floats, dual: Floats) -> float:
    """Return the median size of the dot product of two (4, n) arrays, which is 0 for a motor."""
    return float(np.median(abs((real * dual).sum(axis=0))))
