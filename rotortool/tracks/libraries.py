"""Read columns from kingdon and clifford when told to, and warn when they seem to be there.

Those libraries order and sign their blades in other ways than ours, and their arrays have no names.
`finding` and `elements` call this, and the layout itself is in `layouts/libraries.py`.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. A track is the slots that
hold one body's rotor or bivector. A role is what a slot means, such as `qw`. A layout is a way in
which columns hold a rotor, such as a quaternion or a matrix. Drift is a row's distance from a unit
rotor, and a whole multivector has the blades of all grades.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import EVEN, NAMED, Signature, signature
from rotortool.array_types import Floats
from rotortool.layouts.blades import Blades
from rotortool.layouts.layout import Layout
from rotortool.layouts.libraries import LIBRARIES, LibraryBlades
from rotortool.tracks import families
from rotortool.tracks.blade_names import blade_track
from rotortool.tracks.by_data import counts_up
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track, are_placeholders

_SUSPECT = 1e-6
"""Up to this median drift, float32 explains it, and no other reading is tried."""
_CLEARLY = 20
"""Another reading explains a drift if it leaves so many times less."""
_SAMPLED_ROWS = 64


def named_in(columns: Sequence[str]) -> str | None:
    """Return the library that some value of `--columns` names, if any."""
    return next((spec.lower() for spec in columns if spec.lower() in LIBRARIES), None)


def lacks_names(preview: TablePreview) -> bool:
    """Whether no columns are named as blades or a quaternion. Names outrank a library's order."""
    slots = range(len(preview.slots)) if preview.has_names else ()
    blades = families.families(preview, slots, families.blades)
    axes = families.families(preview, slots, families.axes)
    return not (any(len(f.members) > 1 for f in blades) or any(len(f.members) > 3 for f in axes))


def numeric_runs(preview: TablePreview) -> list[list[int]]:
    """Return a list of all numeric slots and, if the first may be a clock, a list without it."""
    slots = [slot for slot in range(len(preview.slots)) if preview.sample(slot) is not None]
    return [slots, slots[1:]] if len(slots) > 1 and counts_up(preview, slots[0]) else [slots]


def library_track(
    preview: TablePreview, library: str, algebra: Signature | None, bivector: bool | None
) -> Track:
    """Return the track that all numeric columns make, in a library's order.

    `library` is `kingdon` or `clifford`, and `algebra` is `--alg`, which is needed. `bivector` says
    which kind is wanted, and None takes both. It is an error if no width fits.
    """
    if algebra is None:
        raise preview.error(f"--columns {library} needs the algebra too: add --alg")
    kinds = (False, True) if bivector is None else (bivector,)
    layouts = [LibraryBlades(algebra, k, library, whole) for whole in (False, True) for k in kinds]
    tracks = [
        Track("", layout, dict(zip(layout.roles, run, strict=True)), "--columns")
        for run in numeric_runs(preview)
        for layout in layouts
        if len(layout.roles) == len(run)
    ]
    if not tracks:
        widths = " or ".join(dict.fromkeys(str(len(layout.roles)) for layout in layouts))
        what = " or ".join("bivector" if kind else "rotor" for kind in kinds)
        raise preview.error(
            f"--columns {library}: a {algebra.name} {what} has {widths} columns, "
            f"but {preview.listing()}"
        )
    # As wide as the whole algebra, only the numbers tell a bivector from a rotor.
    alike = [track for track in tracks if track.columns == tracks[0].columns]
    return alike[-1] if len(alike) > 1 and _holds_bivectors(preview, alike[-1]) else alike[0]


def _holds_bivectors(preview: TablePreview, track: Track) -> bool:
    """Whether the first rows of whole multivectors have only noise outside a track's bivector."""
    values = preview.samples(track.rotation_slots)
    assert values is not None
    return not np.isinf(track.layout.to_blades(values)[0]).any()


def in_our_blades(track: Track) -> Track:
    """Return the track as metadata can state it: our blades with signs, and zeros beside them."""
    layout = track.layout
    if not isinstance(layout, LibraryBlades):
        return track
    slots = dict(track.slots)
    used = {role: slots.pop(role) for role in layout.own_roles}
    plain = blade_track(TablePreview("", [], lambda slot: None), track.name, used, layout.signature)
    return replace(plain, constants=dict.fromkeys(slots.values(), 0.0))


def order_warning(given: Layout, made: Sequence[Layout]) -> str | None:
    """Return a warning if the input was in a library's order, and an output's order differs.

    `given` is the input's layout, and `made` has those of the output's tracks.
    """
    if not isinstance(given, LibraryBlades):
        return None
    for layout in made:
        if (
            type(layout) is Blades
            and layout.roles != replace(given, bivector=layout.bivector).roles
        ):
            return f"the output has the columns {' '.join(layout.roles)}, and not {given.library}'s"
    return None


def width_advice(preview: TablePreview, algebra: Signature) -> str:
    """Return the advice to add to an error if the table is as wide as the whole algebra, or ""."""
    whole = any(len(run) == 2**algebra.dimension for run in numeric_runs(preview))
    flags = " or ".join(f"--columns {library}" for library in LIBRARIES)
    return f"\nIf they are whole multivectors, add {flags}" if whole else ""


def doubted(preview: TablePreview, track: Track) -> Track:
    """Return the track, with a warning if another order, sign or signature explains its drift."""
    layout = track.layout
    if track.found_by == "data" and not preview.has_names:
        return _doubted_pose(preview, track)
    if not isinstance(layout, Blades) or layout.bivector or track.is_recorded:
        return track
    values = preview.samples(track.rotation_slots)
    if values is None:
        return track
    values = values * np.array([[track.factors.get(role, 1.0)] for role in layout.roles])
    values = values[:, np.isfinite(values).all(axis=0) & values.any(axis=0)]
    values = values[:, :: 1 + values.shape[1] // _SAMPLED_ROWS]
    if not values.size:
        return track
    as_read = _median_drift(layout, values)
    if not as_read > _SUSPECT:
        return track
    for other, flags in _other_readings(track):
        drift = _median_drift(other, values)
        if drift * _CLEARLY < as_read:
            return track.warned(
                f"as {layout.signature.name} rotors, {preview.span(track.columns)} have a median "
                f"drift of {as_read:.2g}, but of {drift:.2g} if they are read with {flags}"
            )
    return track


def _doubted_pose(preview: TablePreview, track: Track) -> Track:
    """Return a pose from unnamed columns, with a warning if they may be whole multivectors."""
    wide = (a for a in NAMED if a.dimension > 2 and 2**a.dimension == len(preview.slots))
    for algebra in wide:
        values = preview.samples(range(len(preview.slots)))
        if values is None or not values.size or are_placeholders(values).all():
            break
        layout = LibraryBlades(algebra, whole=True)
        if _median_drift(layout, values[:, :_SAMPLED_ROWS]) <= _SUSPECT:
            return track.warned(
                f"its {len(preview.slots)} columns also fit the whole multivectors of kingdon or "
                f"clifford; if they are those, add --alg {algebra.name} --columns kingdon"
            )
    return track


def _other_readings(track: Track) -> Iterator[tuple[Blades, str]]:
    """Yield the layouts of a track's width, each with the flags that would choose it.

    The track's own algebra comes first, then the named ones, and then the other signatures.
    """
    layout, n = track.layout, track.layout.signature.dimension
    others = (signature((p, q, n - p - q)) for p in range(n, -1, -1) for q in range(n - p, -1, -1))
    named = (algebra for algebra in NAMED if algebra.dimension == n)
    for algebra in dict.fromkeys([layout.signature, *named, *others]):
        flags = [] if algebra == layout.signature else [f"--alg {algebra.name}"]
        if isinstance(layout, LibraryBlades):
            yield replace(layout, signature=algebra), " ".join(flags)
        elif track.found_by == "--alg":
            yield Blades(algebra), " ".join(flags)
            orders: dict[tuple[str, ...], list[str]] = {}
            for library in LIBRARIES:
                orders.setdefault(LibraryBlades(algebra, False, library).roles, []).append(library)
            for first, *alike in orders.values():
                same = "".join(f" (or {library})" for library in alike)
                flag = f"--columns {first}{same}"
                yield LibraryBlades(algebra, False, first), " ".join([*flags, flag])
        elif algebra.blades == layout.roles:
            yield Blades(algebra), " ".join(flags)


def _median_drift(layout: Blades, values: Floats) -> float:
    """Return the median of |X X̃ − 1| over some rows.

    On so few rows, tracing a program for each algebra would not pay. `values` is (roles, n), and
    `layout` says which blades they are.
    """
    with np.errstate(all="ignore"):
        x = Multivector.of(layout.signature, EVEN, layout.to_blades(values))
        drifts = np.sort(np.sqrt((x.times_reverse() - 1).size()), axis=None)
    return float(drifts[len(drifts) // 2])
