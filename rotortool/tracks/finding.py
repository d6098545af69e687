"""Find a table's tracks: from what the user says, else from its names, else from its numbers.

A track is the columns of one body's rotor or bivector, and `takes.table.Table` asks for them once
for each input. A slot is a column, or one part of a packed column.

The `preview` has the table's column names and the numbers of its first rows. A role is what a slot
means, such as `qw`. A layout is a way in which columns hold a rotor, such as a quaternion or a
matrix. A `Search` holds the table's names and first rows (its preview), what the user asked for,
and the free slots, which no track has yet. `algebra` is always `--alg`, or None if that was not
given.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rotortool.algebras.signature import Signature
from rotortool.files.section import matches
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.layouts.libraries import LIBRARIES
from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import (
    angles,
    by_data,
    by_name,
    column_runs,
    families,
    libraries,
    positions,
    spelling,
    suggestions,
    unused,
    validity_columns,
    vendors,
)
from rotortool.tracks.conventions import AngleOptions, Conventions
from rotortool.tracks.names.search import Named, Search
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track


def find_tracks(
    preview: TablePreview,
    algebra: Signature | None = None,
    columns: Sequence[str] = (),
    *,
    bivector: bool | None = False,
    recorded: Sequence[Track] = (),
    told: AngleOptions = AngleOptions(),  # noqa: B008
) -> tuple[list[Track], int | None]:
    """Return the tracks, and the time slot if `columns` names one.

    `columns` has the values of `--columns`; without them, tracks come from left to right.
    `bivector` says which kind is wanted, and None takes both. `recorded` are the tracks that the
    file's metadata lists, and `told` is what the user says of angles.
    """
    orders = [spec.lower() for spec in columns if spec.lower() in spelling.ORDERS]
    specs = [spec for spec in columns if spec.lower() not in (*orders, *LIBRARIES)]
    stated = [spelling.parse(preview, spec, algebra) for spec in specs]
    tracks = [track for track, _ in stated]
    library = libraries.named_in(columns)
    if library and not recorded and libraries.lacks_names(preview):
        tracks = tracks or [libraries.library_track(preview, library, algebra, bivector)]
    if not tracks:
        known = [t for t in recorded if algebra in (None, t.signature) or t.layout.is_pose]
        # An order of quaternions says that four columns are not the blades of vga3.
        sought = None if orders and algebra in (VGA3, PGA3) else algebra
        free = set(range(len(preview.slots))).difference(*(t.slots.values() for t in known))
        free -= vendors.other_slots(preview)
        search = Search(preview, free, sought, bivector, bool(orders), told.unit == "deg")
        tracks = _detect(search, known, euler_asked=bool(told.sequence))
    for order in orders:
        if not any(track.layout in (QUATERNION, DUAL_QUATERNION) for track in tracks):
            raise preview.error(f"--columns {order}: no quaternion was found ({preview.listing()})")
        tracks = [_reordered(track, order) for track in tracks]
    tracks = [_in_algebra(preview, track, algebra) for track in _of_kind(preview, tracks, bivector)]
    tracks = list(map(Conventions(preview, told, tracks).settled, tracks))
    used = Counter(slot for track in tracks for slot in track.slots.values())
    busiest, uses = used.most_common(1)[0]
    if uses > 1:
        raise preview.error(f"--columns: column {preview.reference(busiest)} has two roles")
    tracks = [
        libraries.doubted(preview, track) for track in validity_columns.with_flags(preview, tracks)
    ]
    return _with_names(tracks), next((time for _, time in stated if time is not None), None)


def pick(tracks: list[Track], name: str, *, loosely: bool = True) -> list[Track]:
    """Return the tracks that `--track` means: those of that name, or else of that pattern.

    A pattern has the shell's wildcards, as in `Left*`. Loosely, the name also means the one track
    that contains it, and `rotor_2` is the second track. The list is empty if no track matches.
    """
    exact = [track for track in tracks if track.name == name]
    alike = [track for track in tracks if track.name.casefold() == name.casefold()]
    partial = [track for track in tracks if name.casefold() in track.name.casefold()]
    matching = [track for track in tracks if matches(track.name, name)]
    if exact or alike or matching or not loosely:
        return exact or alike or matching
    return numbered(tracks, name) or (partial if len(partial) == 1 else [])


def numbered(tracks: list[Track], name: str) -> list[Track]:
    """Return a list of the Nth track, from 1, if the name is `rotor_N`; else an empty one."""
    number = re.fullmatch(r"rotor_([1-9]\d{0,8})", name)
    return tracks[int(number[1]) - 1 :][:1] if number else []


def _detect(search: Search, known: list[Track], *, euler_asked: bool) -> list[Track]:
    """Return the `known` tracks and those that a search finds, each with its position.

    Names come first, then numbers, then angles. What is left over may be warned of. `known` are the
    tracks that the metadata lists, and `euler_asked` says that `--euler` was given. It is an error
    if there is no track at all.
    """
    if known and known[0].found_by == "hierarchy":  # which leaves nothing to be found
        return known
    preview = search.preview
    found = by_name.rotations(search, has_others=bool(known))
    if _seeks_poses(search) and preview.has_names:
        found = angles.among_others(preview, found, search.free, asked=euler_asked)
    if not found and not known:
        found = [Named(track, "") for track in _by_data(search)] or _angles(search)
    if not found and not known:
        raise suggestions.nothing_found(search)
    search.free -= {slot for named in found for slot in named.track.columns}
    triples = search.triples()
    # A table may have gained its positions since its metadata was written.
    found += [Named(t, _recorded_body(preview, t) if triples else "") for t in known]
    tracks = vendors.settled(preview, positions.with_positions(preview, found, triples))
    tracks = [by_data.doubted(preview, track, tracks) for track in tracks]
    return unused.with_warnings(preview, sorted(tracks, key=lambda track: track.columns), search)


def _seeks_poses(search: Search) -> bool:
    """Whether the flags allow rotations and rigid poses, and not only another algebra's blades."""
    return search.algebra in (None, VGA3, PGA3) and not search.bivector


def _by_data(search: Search) -> list[Track]:
    """Return the tracks that the numbers show: one of all free slots, or else runs among them."""
    # Three columns called x, y and z do say something, and it is not "rotor".
    lettered = ((f, s) for f, s in search.triples() if len(f.members) == 3 and not f.numbered)
    telling = {slot for family, slots in lettered if not family.name.guessed for slot in slots}
    preview, told = search.preview, search.told_quaternions
    slots = [slot for slot in sorted(search.free - telling) if preview.sample(slot) is not None]
    whole = by_data.whole_reading(
        preview, slots, search.algebra, bivector=search.bivector, quaternions=told
    )
    if whole and not (_seeks_poses(search) and column_runs.outdo(preview, slots, whole)):
        return [whole]
    return column_runs.tracks_among(preview, slots, told=told) if _seeks_poses(search) else []


def _angles(search: Search) -> list[Named]:
    """Return the tracks of a table whose names show only angles, or quaternions with no w."""
    named = search.preview.has_names and _seeks_poses(search)
    return angles.on_their_own(search.preview, search.free) if named else []


def _recorded_body(preview: TablePreview, track: Track) -> str:
    """Return the body that the column names of a track from the metadata speak of, or ""."""
    slots = track.rotation_slots
    for components in (families.axes, families.index_pairs, families.indices):
        for family in families.families(preview, slots, components):
            if len(family.members) == len(slots):
                return family.body
    return ""


def _reordered(track: Track, order: str) -> Track:
    """Return the track with its quaternions in the order of `--columns wxyz` or `xyzw`."""
    new = spelling.ordered(track, order)
    return track if new is track else replace(new, found_by="--columns")


def _of_kind(preview: TablePreview, tracks: list[Track], bivector: bool | None) -> list[Track]:
    """Return the rotors or the bivectors, whichever are wanted, and stop if there are none.

    `bivector` says which kind is wanted, and None takes both.
    """
    wanted = [track for track in tracks if bivector in (None, track.layout.bivector)]
    if not wanted and bivector:
        raise preview.error("holds rotors, and this command takes bivectors (`log` makes them)")
    if not wanted:
        raise preview.error(
            "holds bivectors, with no scalar column s, "
            "and this command takes rotors (`exp` makes them)"
        )
    return wanted


def _in_algebra(preview: TablePreview, track: Track, algebra: Signature | None) -> Track:
    """Apply `--alg` to a track: pga3 embeds a rotation, and an algebra with no poses refuses it."""
    layout = track.layout.name
    if algebra and algebra not in (VGA3, PGA3) and track.layout.is_pose:
        raise preview.error(f"holds a {layout} track, which is not {algebra.name}; leave out --alg")
    return replace(track, embedded=True) if algebra == PGA3 and track.layout.positioned else track


def _with_names(tracks: list[Track]) -> list[Track]:
    """Return the tracks, each with a name of its own. Names that repeat are numbered."""
    names = [track.name or ("bivector" if track.layout.bivector else "rotor") for track in tracks]
    totals, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] = f"{name}_{seen[name]}" if totals[name] > 1 else name
    return [replace(track, name=name) for track, name in zip(tracks, names, strict=True)]
