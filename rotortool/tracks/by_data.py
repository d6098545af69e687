"""Find tracks where names do not help: a reading fits if it gives near-unit rotors.

A reading is one way to give some slots (columns, or parts of them) their roles in a layout. This
file tries the readings that use all the slots given, for `finding` and `names.numbered`;
`column_runs` looks among other columns. `fit.Fit` measures how well the first rows agree.

The `preview` has the table's column names and the numbers of its first rows. A track is the slots
that hold one body's rotor or bivector. A layout is a way in which columns hold a rotor, such as a
quaternion or a matrix. A role is what a slot means, such as `qw`. A track's doubts are other ways
to give its slots their roles, which the file cannot rule out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from rotortool.algebras import matrices
from rotortool.algebras.signature import NAMED, Signature
from rotortool.layouts.blades import Blades
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.layout import PGA3, POSITION, VGA3, Layout
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.rot6d import ROT6D
from rotortool.tracks import duals, meaning, spelling, two_axes
from rotortool.tracks.fit import NEAR_UNIT, Fit
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track, are_placeholders

_WXYZ, _XYZW = "qw qx qy qz", "qx qy qz qw"
_ROW_MAJOR, _COLUMN_MAJOR = " ".join(MATRIX.roles), "r11 r21 r31 r12 r22 r32 r13 r23 r33"
_KITTI = " ".join(spelling.PRESETS["kitti"])
_OPEN_GL = "r11 r21 r31 _ r12 r22 r32 _ r13 r23 r33 _ x y z _"

SHAPES: list[tuple[Layout, list[str]]] = [
    (MATRIX, [f"{_KITTI} _ _ _ _"]),
    (MATRIX, [_OPEN_GL]),
    (MATRIX, [_KITTI]),
    (MATRIX, [f"x y z {_ROW_MAJOR}", f"x y z {_COLUMN_MAJOR}"]),
    (MATRIX, [f"{_ROW_MAJOR} x y z", f"{_COLUMN_MAJOR} x y z"]),
    (MATRIX, [_ROW_MAJOR, _COLUMN_MAJOR]),
    (DUAL_QUATERNION, [f"{_WXYZ} dw dx dy dz", f"{_XYZW} dx dy dz dw"]),
    (QUATERNION, [f"x y z {_XYZW}", f"x y z {_WXYZ}"]),
    (QUATERNION, [f"{_WXYZ} x y z", f"{_XYZW} x y z"]),
    (QUATERNION, [_WXYZ, _XYZW]),
]
"""The usual orders of a pose's numbers. No data can tell the orders of one entry apart."""

LAST_ROW = (0.0, 0.0, 0.0, 1.0)
"""The last row of a 4 × 4 matrix that turns column vectors."""
NO_TRANSLATION = 1e-6
"""What float32 may leave of a zero in a product of 4 × 4 matrices."""

AMONG_OTHERS = 0.01
"""The misfit allowed to a few columns out of many, some of which are near-unit by chance."""
_MARKS = np.arange(128)
"""The values that a column from `repair --mark` may hold."""


def reading(slots: Sequence[int]) -> Track:
    """Read four, eight or nine slots as a quaternion, a dual one or a matrix, in doubtful order."""
    layout, orders = next(shape for shape in SHAPES if len(shape[1][0].split()) == len(slots))
    return _track(layout, orders, slots)


def whole_reading(
    preview: TablePreview,
    slots: Sequence[int],
    algebra: Signature | None,
    *,
    bivector: bool | None,
    quaternions: bool,
    timed: bool = True,
) -> Track | None:
    """Return the one track that uses all of these slots or, if `timed`, all but a leading clock.

    An array's last column may be marks instead. `bivector` says which kind is wanted, and None
    takes both. `quaternions` is the user's word that four slots are one, whatever they hold. The
    result is None if no reading fits, and an error offers the choices if several do. `algebra` is
    `--alg`, if given, and marks are the codes that `repair --mark` adds.
    """
    find = partial(
        _whole, preview, algebra, bivector=bivector, quaternions=quaternions, timed=timed
    )
    whole = find(slots)
    if not _ends_in_marks(preview, slots):
        return whole
    if whole and (whole.layout.bivector or _fits(preview, whole)):
        return whole
    marked = find(slots[:-1])
    return marked if marked and _fits(preview, marked) else whole


def _fits(preview: TablePreview, track: Track) -> bool:
    """Whether a track is a rotor, and most of its first rows are near-unit."""
    return not track.layout.bivector and Fit(preview, track).fits


def _ends_in_marks(preview: TablePreview, slots: Sequence[int]) -> bool:
    """Whether the last column of an array may be the codes that `repair --mark` adds."""
    last = preview.sample(slots[-1]) if slots and preview.cell_shape and not preview.named else None
    return last is not None and len(last) > 0 and bool(np.isin(last, _MARKS).all())


def _whole(
    preview: TablePreview,
    algebra: Signature | None,
    slots: Sequence[int],
    *,
    bivector: bool | None,
    quaternions: bool,
    timed: bool,
) -> Track | None:
    """Return the one track that uses these slots or, if `timed`, all but a leading clock.

    The blades of a stated `algebra` go first if they fit, and are also the last resort. The usual
    shapes of poses compete by their fit. `bivector` says which kind is wanted (None takes both),
    and `quaternions` is the user's word that four slots are one. The result is None if no reading
    fits, and an error offers the choices if several do.
    """
    if quaternions and len(slots) == 4:
        return reading(slots)
    _refuse_stacked_matrices(preview, slots)
    clocked = timed and len(slots) > 1 and counts_up(preview, slots[0])
    runs = [slots, slots[1:]] if clocked else [slots]
    stated = [t for run in runs for t in _as_blades(run, algebra, bivector)] if algebra else []
    if stated and stated[0].layout.bivector:
        return stated[0]
    if stated and Fit(preview, stated[0]).fits and not preview.cell_shape[1:]:
        return stated[0]
    tracks = [track for run in runs for track in shaped(preview, run)]
    fits = [Fit(preview, t) for t in tracks if _names_allow(preview, t, told=quaternions)]
    if fits and not len(fits[0].misfits):  # no rows, so no reading can be wrong
        return stated[0] if stated else fits[0].track
    fits += [Fit(preview, track) for track in stated[1:]]
    fits = [fit for fit in fits if has_last_row(preview, fit.track)]
    if not (stated or any(fit.fits for fit in fits)) and (scaled := _scaled_matrix(preview, fits)):
        return scaled
    fits = [fit for fit in fits if fit.fits]
    if algebra in (None, VGA3, PGA3) and not any(f.track.layout is MATRIX for f in fits):
        sixes = [] if quaternions else two_axes.among(preview, slots)
        fits = [fit for fit in fits if not two_axes.displace(sixes, fit)]
        if sixes and not (fits or stated):
            return _whole_six(preview, sixes, runs)
    fits = [fit for fit in fits if fit.is_evidence] or fits
    if algebra is None:
        _refuse_unnamed_blades(preview, slots, fits)
        fits = [fit for fit in fits if not duals.is_chance(preview, fit.track)]
    elif algebra not in (VGA3, PGA3):
        fits = [fit for fit in fits if not fit.track.layout.is_pose]
    fits = _unbeaten(fits)
    if len(fits) > 1 and not _same_but_for_doubts(fits):
        raise undecided(preview, [fit.track for fit in sorted(fits, key=lambda fit: fit.typical)])
    return fits[0].track if fits else next(iter(stated), None)


def _whole_six(
    preview: TablePreview, sixes: list[Fit], runs: Sequence[Sequence[int]]
) -> Track | None:
    """Return a 6D rotation that is all of a run of slots, or all but a position before it.

    `sixes` are the 6D rotations that the numbers show, and `runs` the lists of slots to fill. The
    result is None if none of them fills a run.
    """
    for run, six in product(runs, _unbeaten(sixes)):
        position = spelling.assign(POSITION, run[:-6])
        track = replace(six.track, slots={**six.track.slots, **position})
        fills = len(run) in (6, 9) and six.track.columns == list(run[-6:])
        if fills and _names_allow(preview, track, told=False):
            return track
    return None


def _scaled_matrix(preview: TablePreview, fits: list[Fit]) -> Track | None:
    """Return a matrix track that is far from rotations, with a warning, if it is one with a scale.

    The shape of its array or its last row must say that it is a matrix. `fits` are the readings
    that were tried, and the result is None if none is such a matrix.
    """
    for fit in fits:
        track, is_array = fit.track, bool(preview.cell_shape[1:])
        if track.layout is not MATRIX or fit.values is None or not (is_array or track.constants):
            continue
        with np.errstate(all="ignore"):
            unscaled = matrices.drift(fit.values / np.cbrt(matrices.determinant(fit.values)))
        corner = preview.samples(list(track.constants)[3:]) if track.constants else None
        is_affine = is_array and corner is not None and bool((corner == 1).any())
        if is_affine or 2 * np.count_nonzero(unscaled <= NEAR_UNIT) > len(unscaled):
            return track.warned(
                f"the matrices in {preview.span(track.columns)} are far from rotations; "
                "if they have a scale, a command that rewrites them takes it out"
            )
    return None


def doubted(preview: TablePreview, track: Track, tracks: Sequence[Track]) -> Track:
    """Return one of a table's `tracks`, with a warning if its numbers allow another reading."""
    if track.layout is ROT6D and track.found_by == "data":
        is_first = track is next(t for t in tracks if t.layout is ROT6D and t.found_by == "data")
        return track.warned(two_axes.doubt(preview, track)) if is_first else track
    if track.sided or track.found_by not in ("data", "header"):
        return track
    if track.found_by == "header" or not duals.is_unsure(preview, track):
        return _sided(preview, track, tracks)
    real, dual = track.columns[:4], track.columns[4:]
    return track.warned(
        f"{preview.span(dual)} were taken as a dual part, which a body at rest cannot show. "
        f"If they are none, {spelling.advice(preview, reading(real), tracks)}"
    )


def _sided(preview: TablePreview, track: Track, tracks: Sequence[Track]) -> Track:
    """Return the track, with a warning if it is a 4 × 4 matrix that may be for row vectors.

    Only a translation would show which side it is for. `tracks` are all the table's tracks, which
    the flags in the warning must name too.
    """
    values = preview.samples(track.position_slots)
    is_square = len(track.constants) >= len(LAST_ROW)
    if not is_square or values is None or (np.abs(values) > NO_TRANSLATION).any():
        return track
    across = {f"r{role[2]}{role[1]}": track.slots[role] for role in MATRIX.roles}
    other = replace(track, slots=across | spelling.assign(POSITION, list(track.constants)))
    warning = (
        f"the 4 × 4 matrix in {preview.span(track.columns)} has no translation that would tell its "
        "rows from its columns. It was taken to turn column vectors; if it turns row vectors, as "
        f"in DirectX and .NET, {spelling.advice(preview, other, tracks)}"
    )
    return track.warned(warning)


def _names_allow(preview: TablePreview, track: Track, *, told: bool) -> bool:
    """Whether the column names leave a reading open. Unrelated ones do only if `told`.

    `told` is the user's word that the columns are a quaternion.
    """
    parts = [track.rotation_slots, track.position_slots]
    if meaning.rule_out_rotation(preview, parts[0]) or meaning.rule_out_position(preview, parts[1]):
        return False
    return told or all(meaning.are_related(preview, part) for part in parts if part)


def _as_blades(run: Sequence[int], algebra: Signature, bivector: bool | None) -> Iterator[Track]:
    """Yield the readings of some slots as an algebra's rotor or bivector, if the count fits.

    `bivector` says which kind is wanted, and None takes both.
    """
    for kind in (False, True):
        layout = Blades(algebra, bivector=kind)
        if len(layout.roles) == len(run) and bivector in (None, kind):
            yield Track("", layout, dict(zip(layout.roles, run, strict=True)), "--alg")


def shaped(preview: TablePreview, run: Sequence[int]) -> Iterator[Track]:
    """Yield a track for each of the usual `SHAPES` that has as many slots as this run."""
    for layout, orders in SHAPES:
        if len(orders[0].split()) == len(run):
            if not preview.cell_shape[1:]:
                yield _track(layout, orders, run)
            elif orders[0].startswith("r11 r12") and orders[0] != f"{_ROW_MAJOR} x y z":
                yield _track(layout, orders[:1], run)  # an array's shape says what a row is


def _track(layout: Layout, orders: list[str], run: Sequence[int]) -> Track:
    """Return a track in the first of some orders, with the others as its doubts.

    Each order lists a role for each slot of `run`. Those marked `_` are a matrix's last row.
    """
    first, *others = (spelling.assign(order.split(), run) for order in orders)
    skipped = [slot for slot in run if slot not in first.values()]
    constants = dict(zip(skipped, LAST_ROW, strict=False))
    return Track("", layout, first, "data", doubts=tuple(others), constants=constants)


def has_last_row(preview: TablePreview, track: Track) -> bool:
    """Whether the numbers that a 4 × 4 reading skips start with three zeros."""
    values = preview.samples(track.constants)
    return values is None or not (np.abs(values[:3][np.isfinite(values[:3])]) > AMONG_OTHERS).any()


def counts_up(preview: TablePreview, slot: int) -> bool:
    """Whether a slot may be a clock: text, or numbers that mostly rise or stay."""
    values = preview.sample(slot)
    if values is None:
        return True
    steps = np.diff(values[np.isfinite(values)])
    falls, rises = int(np.sum(steps < 0)), int(np.sum(steps > 0))
    return falls <= 0.1 * len(steps) or (falls == 1 and rises > 2)


def _unbeaten(fits: list[Fit]) -> list[Fit]:
    """Return the fits that no other is clearly better than."""
    return [fit for fit in fits if not any(other.beats(fit) for other in fits)]


def _same_but_for_doubts(fits: list[Fit]) -> bool:
    """Whether several readings differ only in what stands beside one rotation."""
    rotations = {(fit.track.layout.name, *sorted(fit.track.rotation_slots)) for fit in fits}
    return len(rotations) == 1


def _refuse_stacked_matrices(preview: TablePreview, slots: Sequence[int]) -> None:
    """Stop at matrices that have a line for each of their rows, which may pass for quaternions."""
    if len(slots) not in (3, 4) or preview.has_names:
        return
    values = preview.samples(slots)
    if values is None:
        return
    for lines in (3, 4):
        stacked = values[:3, : values.shape[1] // lines * lines].T.reshape(-1, lines, 3)
        entries = stacked[:, :3].reshape(-1, 9).T
        with np.errstate(all="ignore"):
            rotations = (matrices.drift(entries) <= AMONG_OTHERS) & ~are_placeholders(entries)
        if 2 * rotations.sum() > len(rotations):
            raise preview.error(
                f"every {lines} lines are one matrix, and a pose must have one line: join them, "
                f"as NumPy's loadtxt(…).reshape(-1, {lines * len(slots)}) does"
            )


def _refuse_unnamed_blades(preview: TablePreview, slots: Sequence[int], poses: list[Fit]) -> None:
    """Ask for `--alg` where the blades of some algebra fit as well as any pose does.

    `poses` are the readings of these slots as a rotation or a rigid pose that fit.
    """
    rivals = [Fit(preview, t) for a in NAMED if a != VGA3 for t in _as_blades(slots, a, False)]
    rivals = [rival for rival in rivals if _names_allow(preview, rival.track, told=False)]
    rivals = [r for r in _unbeaten(rivals) if r.fits and not any(pose.beats(r) for pose in poses)]
    if rivals:
        choices = [f"--alg {rival.track.signature.name}" for rival in rivals]
        choices += [flag for pose in poses for flag in spelling.choices(preview, [pose.track])]
        raise preview.error(
            "the columns have no telling names. Say what they are:\n  " + "\n  ".join(choices)
        )


def undecided(preview: TablePreview, tracks: list[Track]) -> Exception:
    """Return the error that offers the flags for several readings."""
    flags = [flag for track in tracks[:4] for flag in spelling.choices(preview, [track])]
    return preview.error(
        "the first rows fit several readings. Choose one:\n  " + "\n  ".join(flags)
    )
