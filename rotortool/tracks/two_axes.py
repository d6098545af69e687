"""Find 6D rotations by their numbers: two unit vectors at right angles.

One of the vectors and a small number beside it, such as a gripper's, would pass for a quaternion,
so `by_data` and `column_runs` let these readings displace such a one.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. A track is the slots that
hold one body's rotor or bivector. A role is what a slot means, such as `qw`. A `Fit` measures how
near a candidate track's first rows are to unit rotors, and `typical` is its median misfit.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rotortool.layouts import rot6d
from rotortool.layouts.rot6d import ROT6D, ROT6D_ROWS
from rotortool.tracks import spelling
from rotortool.tracks.fit import NEAR_UNIT, Fit
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

ORDERS = (ROT6D.roles, ("r11", "r12", "r21", "r22", "r31", "r32"))
"""Two columns one after the other, and a 3 × 2 array row by row. The numbers tell these apart."""
_CLEARLY = 30
"""How many times smaller a quaternion's misfit must be: it has one condition to meet, not three."""
_SCREENED_ROWS = 50


def readings(slots: Sequence[int]) -> list[Track]:
    """Return a track of six slots for each of the usual `ORDERS`."""
    return [Track("", ROT6D, spelling.assign(order, slots), "data") for order in ORDERS]


def among(preview: TablePreview, slots: Sequence[int]) -> list[Fit]:
    """Return a fit for each run of six of these slots that is a 6D rotation, and not by chance."""
    fits = (Fit(preview, track) for track in _screened(preview, slots))
    return [fit for fit in fits if fit.fits and fit.is_evidence]


def displace(sixes: Sequence[Fit], fit: Fit) -> bool:
    """Whether a reading as a quaternion takes a part of a 6D rotation, and is no better.

    `fit` is that reading, and `sixes` are the 6D rotations that were found.
    """
    slots = set(fit.track.rotation_slots)
    rivals = (six for six in sixes if slots.intersection(six.track.columns))
    return fit.track.layout.linear and any(six.typical <= _CLEARLY * fit.typical for six in rivals)


def doubt(preview: TablePreview, track: Track) -> str:
    """Return the warning for a track whose names do not say that its vectors are columns."""
    rows = spelling.assign(ROT6D_ROWS.roles, track.rotation_slots)
    position = {role: slot for role, slot in track.slots.items() if role not in ROT6D.roles}
    (flag,) = spelling.choices(preview, [Track("", ROT6D_ROWS, rows | position)])
    return (
        f"{preview.span(track.rotation_slots)} were taken as the first two columns of a matrix. "
        f"If they are its rows, as in PyTorch3D, this track is {flag}"
    )


def _screened(preview: TablePreview, slots: Sequence[int]) -> Iterator[Track]:
    """Yield the runs of six neighbours that are near a 6D rotation in many of a few rows."""
    values = preview.samples(slots)
    if values is None or len(slots) < len(ROT6D.roles):
        return
    thinned = values[:, :: values.shape[1] // _SCREENED_ROWS + 1]
    windows = np.moveaxis(sliding_window_view(thinned, len(ROT6D.roles), axis=0), 2, 0)
    for order in ORDERS:
        with np.errstate(all="ignore"):
            near = rot6d.drift(windows[[order.index(role) for role in ROT6D.roles]]) <= NEAR_UNIT
        filled = (abs(windows) > 0).any(axis=0)
        for start in np.flatnonzero(3 * near.sum(axis=1) > filled.sum(axis=1)).tolist():
            run = slots[start : start + len(order)]
            if run[-1] - run[0] == len(order) - 1:
                yield Track("", ROT6D, spelling.assign(order, run), "data")
