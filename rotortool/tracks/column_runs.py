"""Find rotations in runs of neighbouring columns, among others that may be near-unit by chance.

`finding` comes here when neither the names nor one reading of the whole row gives a track. A run is
some consecutive slots (columns, or parts of a packed cell), and a `Fit` is one reading of a run
with the measure of how near it is to unit rotors.

The `preview` has the table's column names and the numbers of its first rows. A track is the slots
that hold one body's rotor or bivector. A layout is a way in which columns hold a rotor, such as a
quaternion or a matrix. A fit's `typical` is its median misfit, and it is evidence unless something
trivial explains it, such as a column that stays at 1.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import by_data, duals, meaning, positions, two_axes
from rotortool.tracks.by_data import AMONG_OTHERS
from rotortool.tracks.fit import Fit
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

_SIZES = (16, 12, 9, 4)
"""The widths of a 4 × 4, a 3 × 4 and a 3 × 3 matrix, and of a quaternion."""
_SCREENED_ROWS = 200
_AT_REST = "{} never change, and were taken as a rotation for want of another"


def near_unit(preview: TablePreview, slots: Sequence[int]) -> list[Fit]:
    """Return a fit for each near-unit run of these slots that its names do not rule out."""
    slots = [
        slot for slot in slots if not (preview.has_names and meaning.is_measure(preview, slot))
    ]
    slots = [slot for slot in slots if preview.sample(slot) is not None]
    fits: list[Fit] = []
    for size in _SIZES:
        matrices = {slot for fit in fits for slot in fit.track.columns}
        free = [slot for slot in slots if slot not in matrices]
        for run in _screened(preview, free, size):
            tracks = [t for t in by_data.shaped(preview, run) if size < 12 or not t.doubts]
            fits += [
                Fit(preview, track) for track in tracks if by_data.has_last_row(preview, track)
            ]
        fits = [fit for fit in fits if fit.typical <= AMONG_OTHERS and not are_switches(fit)]
        fits = [fit for fit in fits if not _borrows_a_row(fit, fits)]
    sixes = [
        six for six in two_axes.among(preview, free) if _keeps_to_cells(preview, six.track.columns)
    ]
    fits = [fit for fit in fits if not two_axes.displace(sixes, fit)] + sixes
    return [fit for fit in fits if not meaning.rule_out_rotation(preview, fit.track.rotation_slots)]


def tracks_among(preview: TablePreview, slots: Sequence[int], *, told: bool) -> list[Track]:
    """Return the rotations among these slots, with their dual parts or positions.

    `told` is the user's word that there is a quaternion, which then needs no other evidence.
    Without that or any evidence, unnamed runs that stay at the identity are taken with a warning.
    """
    fits = near_unit(preview, slots)
    earned = [f for f in fits if f.is_evidence and meaning.are_related(preview, f.track.columns)]
    resting = [fit for fit in fits if fit.is_identity and not preview.has_names]
    if resting and not (earned or told):
        _refuse_a_likely_covariance(preview, resting, fits)
    fits = earned or (fits if told else resting)
    best = min(fits, key=lambda fit: fit.typical, default=None)
    fits = [fit for fit in fits if best and (not best.beats(fit) or fit.is_beyond_chance)]
    tracks = [fit.track for fit in _apart(preview, fits)]
    if earned:
        tracks += [fit.track for fit in resting if is_like_its_neighbours(preview, fit, tracks)]
        tracks.sort(key=lambda track: track.columns)
    if not (earned or told):
        tracks = [track.warned(_AT_REST.format(preview.span(track.columns))) for track in tracks]
    free = set(slots).difference(*(track.columns for track in tracks))
    tracks = [_with_dual_part(preview, track, free) for track in tracks]
    return _with_positions(preview, tracks, free.difference(*(track.columns for track in tracks)))


def is_like_its_neighbours(preview: TablePreview, fit: Fit, tracks: Sequence[Track]) -> bool:
    """Whether a rotation at rest has the same place in its cell as some track has in another.

    Outside cells, it must fill the room between two tracks of its layout. `fit` is the rotation at
    rest, and `tracks` are those that were found already.
    """
    columns = fit.track.columns
    if not fit.fits or any(set(columns).intersection(track.columns) for track in tracks):
        return False
    alike = [track.columns for track in tracks if track.layout is fit.track.layout]
    if preview.slots[columns[0]].part is None:
        return any(c[-1] + 1 == columns[0] for c in alike) and any(
            c[0] - 1 == columns[-1] for c in alike
        )
    widths = Counter(slot.column for slot in preview.slots)

    def place(slots: list[int]) -> list[tuple[int | None, int]]:
        return [(preview.slots[s].part, widths[preview.slots[s].column]) for s in slots]

    return place(columns) in map(place, alike)


def outdo(preview: TablePreview, slots: Sequence[int], whole: Track) -> bool:
    """Whether a reading of all these slots rests on a status, while others are clearly a rotation.

    A status is one column that stays near 1, and so makes any three small ones look unit. `whole`
    is that reading.
    """
    if whole.layout is not QUATERNION or len(slots) < 2 * len(whole.rotation_slots):
        return False
    if Fit(preview, whole).is_evidence:
        return False
    others = near_unit(preview, [slot for slot in slots if slot not in whole.rotation_slots])
    return any(fit.is_evidence and fit.is_beyond_chance for fit in others)


def unbeaten(fits: list[Fit]) -> list[Fit]:
    """Return the fits that are not beaten by one that overlaps them."""
    return [fit for fit in fits if not any(_overlap(o, fit) and o.beats(fit) for o in fits)]


def are_switches(fit: Fit) -> bool:
    """Whether columns hold only 0 and 1, and are not the identity of a body at rest."""
    assert fit.values is not None
    return bool(np.isin(fit.values[~np.isnan(fit.values)], (0, 1)).all()) and not fit.is_identity


def _borrows_a_row(fit: Fit, fits: list[Fit]) -> bool:
    """Whether a constant matrix overlaps one that moves.

    A turn about z ends in 0 0 1, and makes an exact matrix with two rows of an identity after it.
    """
    if fit.track.layout is not MATRIX or not fit.is_constant:
        return False
    return any(_overlap(fit, other) and not other.is_constant for other in fits)


def _refuse_a_likely_covariance(preview: TablePreview, resting: list[Fit], fits: list[Fit]) -> None:
    """Ask, if all that rests is identity matrices, and other columns may be a slight turn.

    `fits` are all the near-unit runs, and `resting` those of them that stay at the identity.
    """
    rivals = [fit for fit in unbeaten(fits) if fit not in resting]
    if rivals and all(fit.track.layout is not QUATERNION for fit in resting):
        raise by_data.undecided(preview, [fit.track for fit in (*rivals[:3], *resting)])


def _screened(preview: TablePreview, slots: list[int], size: int) -> Iterator[list[int]]:
    """Yield the runs of `size` slots that start, in many rows, with a unit quaternion or vector.

    This is a quick test of all runs at once, which spares most of them a `Fit`.
    """
    values = preview.samples(slots)
    if values is None or len(slots) < size:
        return
    with np.errstate(all="ignore"):
        squares = values[:, :: values.shape[1] // _SCREENED_ROWS + 1] ** 2
        norms = sliding_window_view(squares, size, axis=0)[..., : 4 if size == 4 else 3].sum(axis=2)
        hopeful = 3 * (abs(norms - 1) <= AMONG_OTHERS).sum(axis=1) > (norms > 0).sum(axis=1)
    for start in np.flatnonzero(hopeful):
        run = slots[start : start + size]
        if run[-1] - run[0] == size - 1 and _keeps_to_cells(preview, run):
            yield run


def _keeps_to_cells(preview: TablePreview, run: list[int]) -> bool:
    """Whether a run lies within one packed column, or takes all of each column that it touches."""
    first, last = preview.slots[run[0]], preview.slots[run[-1]]
    ends = run[-1] + 1 == len(preview.slots) or not preview.slots[run[-1] + 1].part
    return first.column == last.column or (not first.part and ends)


def _overlap(one: Fit, other: Fit) -> bool:
    """Whether the spans of two fits' columns overlap."""
    mine, theirs = one.track.columns, other.track.columns
    return mine[0] <= theirs[-1] and theirs[0] <= mine[-1]


def _apart(preview: TablePreview, fits: list[Fit]) -> list[Fit]:
    """Return the most fits that share no column. Stop and ask if there are two ways to choose."""
    fits = sorted(unbeaten(fits), key=lambda fit: fit.track.columns[0])
    fits = [
        fit for i, fit in enumerate(fits) if not i or fit.track.columns != fits[i - 1].track.columns
    ]
    from_left, from_right = _without_overlaps(fits), _without_overlaps(fits[::-1])[::-1]
    if from_left != from_right:
        disputed = next(a for a, b in zip(from_left, from_right, strict=False) if a is not b)
        rivals = sorted((f for f in fits if _overlap(f, disputed)), key=lambda fit: fit.typical)
        raise by_data.undecided(preview, [fit.track for fit in rivals])
    return from_left


def _without_overlaps(fits: list[Fit]) -> list[Fit]:
    """Go through the fits in order, and keep each that does not overlap the last one kept."""
    taken: list[Fit] = []
    for fit in fits:
        if not taken or not _overlap(fit, taken[-1]):
            taken.append(fit)
    return taken


def _with_dual_part(preview: TablePreview, track: Track, free: set[int]) -> Track:
    """Make a quaternion a dual one, if its products with the next four slots mostly cancel.

    Those four must be among the `free` slots, which no track has. Otherwise the track stays as it
    is.
    """
    first = track.columns[0]
    run = range(first, first + len(DUAL_QUATERNION.roles))
    if track.layout is not QUATERNION or not free.issuperset(run[4:]):
        return track
    if meaning.rule_out_position(preview, run[4:]):
        return track  # in a body at rest, the products of any four may cancel by chance
    values = preview.samples(run)
    assert values is not None
    with np.errstate(all="ignore"):
        products = values[:4] * values[4:]
        remainder = abs(products.sum(axis=0)) / abs(products).sum(axis=0)
    cancel, known = (
        np.count_nonzero(remainder < AMONG_OTHERS),
        np.count_nonzero(~np.isnan(remainder)),
    )
    both = by_data.reading(run)
    return both if cancel > max(0.9 * known, 1) and not duals.is_chance(preview, both) else track


def _with_positions(preview: TablePreview, tracks: list[Track], free: set[int]) -> list[Track]:
    """Give the tracks the three slots before each, or after each, if all have room on that side.

    `free` has the slots that no track uses. If neither side will do, the tracks stay as they are.
    """
    bare = [track for track in tracks if track.layout.positioned and not track.has_position]
    before = [range(track.columns[0] - 3, track.columns[0]) for track in bare]
    after = [range(track.columns[-1] + 1, track.columns[-1] + 4) for track in bare]

    def have_room(side: list[range]) -> bool:
        return all(free.issuperset(r) and not meaning.rule_out_position(preview, r) for r in side)

    if have_room(before) and _open_poses(preview, tracks, before):
        side = before
    elif (
        have_room(after) and not have_room(before) and _are_evenly_spaced(after) and len(after) > 1
    ):
        side = after
    else:
        return tracks
    placed = [positions.placed(track, list(run)) for track, run in zip(bare, side, strict=True)]
    if placed and not preview.named and preview.slots[side[0][0]].part is None:
        warning = (
            f"{preview.span(side[0])} were taken as a position, since they stand beside a "
            "rotation; --columns says what they are"
        )
        placed[0] = placed[0].warned(warning)
    return placed + [track for track in tracks if track not in bare]


def _open_poses(preview: TablePreview, tracks: list[Track], triples: list[range]) -> bool:
    """Whether the three slots before each rotation are its position, as in EuRoC and its like.

    They are if they open a numbered run (`state[0]`), are a cell of their own or, without names,
    follow only clocks, labels or the previous body. `triples` has those three slots for each of the
    `tracks` that lacks a position.
    """

    def opens(slot: int) -> bool:
        if preview.named:
            stems = [
                s.name.rstrip("0123456789]") for s in preview.slots[max(slot - 1, 0) : slot + 4]
            ]
            return len(set(stems[-4:])) == 1 and (slot == 0 or stems[0] != stems[1])
        if slot == 0:  # these three may as well be a counter and two clocks
            return len(tracks) > 1 or preview.slots[0].part == 0
        start = max((t.columns[-1] + 1 for t in tracks if t.columns[-1] < slot), default=0)
        return slot == max(start, 1) or all(
            by_data.counts_up(preview, s) for s in range(start, slot)
        )

    return all(
        opens(triple[0]) for triple in (triples[:1] if _are_evenly_spaced(triples) else triples)
    )


def _are_evenly_spaced(triples: list[range]) -> bool:
    """Whether the bodies' runs of three slots start at equal distances."""
    return len({b[0] - a[0] for a, b in pairwise(triples)}) <= 1
