"""Find the columns that `apply` is to move with rotors: points, or the blades of a grade.

These are called elements. A slot is a column or one part of a packed column, and a run is a list of
slots that may be one element.

The `preview` has the table's column names and the numbers of its first rows. A track is the slots
of one element, and a role is what a slot means in it, such as `e1`. `algebra` is that of the
rotors. A track's `found_by` says what told its roles: `header`, `data` or a flag.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rotortool.algebras.points import WITH_POINTS
from rotortool.algebras.signature import Signature
from rotortool.layouts.blades import Blades, is_odd, unordered
from rotortool.layouts.elements import POINT, Elements
from rotortool.layouts.layout import PGA3, POSITION
from rotortool.layouts.libraries import all_grades, blade_order
from rotortool.tracks import families, libraries, meaning
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

_BLADE = re.compile(r"e[0-6]+")
_BY_CHANCE = 5
"""So many random numbers are in order once in 120 times."""
_NOT_LENGTHS = {"v", "a", "g", "m", "w", "r", "n", "f", "normal", "rot", "rotvec"}
"""Words before x, y and z that are commonly those of a velocity, a force, a normal or an angle."""


def element_tracks(
    preview: TablePreview,
    algebra: Signature,
    stated: Sequence[str],
    grade: int | None,
    library: str | None,
) -> list[Track]:
    """Return the tracks that `stated` spells out, or else that the names or the width show.

    `stated` has the values of `--element-columns`, `grade` is `--grade`, and `library` is the one
    whose order unnamed columns have. It is an error if there are no elements.
    """
    if grade is not None and grade > algebra.dimension:
        raise preview.error(f"--grade: {algebra.name} has the grades 1 to {algebra.dimension}")
    if stated:
        tracks = [track for spec in stated for track in _stated(preview, algebra, spec)]
    else:
        tracks = _by_name(preview, algebra) if preview.has_names else []
        tracks = tracks or _by_width(preview, algebra, grade, library)
    tracks = [track for track in tracks if grade in (None, grade_of(track))]
    if not tracks:
        blades = algebra.names((grade or 1,))
        points = "x y z, or " if algebra in WITH_POINTS and not grade else ""
        whole = libraries.width_advice(preview, algebra)
        raise preview.error(
            f"found nothing for {algebra.name} rotors to move ({preview.listing()}). Name the "
            f"columns {points}as the blades of one grade, such as {' '.join(blades)}; or say which "
            f"they are, as in --element-columns {blades[0]}=COLUMN,…{whole}"
        )
    used = [slot for track in tracks for slot in track.columns]
    if len(set(used)) < len(used):
        raise preview.error(f"column {preview.reference(max(used, key=used.count))} has two roles")
    names = [track.name or track.layout.name for track in tracks]
    return [
        replace(track, name=name if names.count(name) == 1 else f"{name}_{index + 1}")
        for index, (track, name) in enumerate(zip(tracks, names, strict=True))
    ]


def grade_of(track: Track) -> int | None:
    """Return the grade of a track's elements, or None for points."""
    return track.layout.grade if isinstance(track.layout, Elements) else 2


def _points(name: str, algebra: Signature, slots: Sequence[int], found_by: str) -> Track:
    """Return the track of a point whose x, y and z are these three slots."""
    # What is `assumed` goes into no metadata, which lists only rotors and bivectors.
    roles = dict(zip(POINT, slots, strict=True))
    return Track(name, Elements(algebra, None), roles, found_by, assumed=True)


def _blades(
    preview: TablePreview, name: str, algebra: Signature, slots: Mapping[str, int], found_by: str
) -> list[Track]:
    """Return a track for each grade among these blades, which must be complete.

    The scalar gets none, since no rotor changes it. `slots` has the slot of each blade as the file
    spells it, and every track gets this `name`.
    """
    tracks = []
    for grade in sorted({len(blade) - 1 for blade in slots} - {0}):
        of_grade = [blade for blade in slots if len(blade) - 1 == grade]
        layout = Blades(algebra, bivector=True) if grade == 2 else Elements(algebra, grade)
        if sorted(map(unordered, of_grade)) != sorted(map(unordered, layout.roles)):
            raise preview.error(
                f"the columns {' '.join(of_grade)} are not the blades of grade {grade} in "
                f"{algebra.name}, which are {' '.join(layout.roles) or 'none'}"
            )
        written = {unordered(blade): blade for blade in of_grade}
        blades = {role: written[unordered(role)] for role in layout.roles}
        roles = {role: slots[blade] for role, blade in blades.items()}
        factors = {role: -1.0 for role, blade in blades.items() if is_odd(role) != is_odd(blade)}
        tracks.append(Track(name, layout, roles, found_by, factors, assumed=grade != 2))
    return tracks


def _stated(preview: TablePreview, algebra: Signature, spec: str) -> list[Track]:
    """Return the tracks of one value of `--element-columns`.

    `spec` is that value, such as `x=2,y=3,z=4` or `e1=A,e2=B,e3=C`.
    """
    items = [item.partition("=") for item in re.split(r",(?=[^=,]+=)", spec)]
    roles = [role.strip().lower() for role, _, _ in items]
    is_point = sorted(roles) == [*POSITION]
    are_blades = all(map(_BLADE.fullmatch, roles)) and len(set(roles)) == len(roles)
    if not (is_point or are_blades):
        raise preview.error(
            f'--element-columns: "{spec}" is neither x=COLUMN,y=COLUMN,z=COLUMN, '
            "nor a column for each blade of a grade, as in e1=COLUMN,e2=COLUMN,…"
        )
    places = [preview.find(column.strip(), "--element-columns") for _, _, column in items]
    slots = dict(zip(roles, places, strict=True))
    if is_point and algebra not in WITH_POINTS:
        raise preview.error(
            f"--element-columns: {algebra.name} has no points x y z; name its blades"
        )
    if is_point:
        return [_points("", algebra, [slots[axis] for axis in POSITION], "--element-columns")]
    return _blades(preview, "", algebra, slots, "--element-columns")


def _any_blades(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the place and the name of each blade, of any grade, among the words of a name."""
    for i in range(1, len(texts)):
        if texts[i - 1] == "e" and _BLADE.fullmatch("e" + texts[i]):
            yield range(i - 1, i + 1), "e" + texts[i]


def _by_name(preview: TablePreview, algebra: Signature) -> list[Track]:
    """Return the columns named as blades or as x, y and z, with warnings of those left unmoved."""
    numeric = libraries.numeric_runs(preview)[0]
    tracks = [
        track
        for family in families.families(preview, numeric, _any_blades)
        if len(family.members) > 1
        for track in _blades(preview, family.title, algebra, family.members, "header")
    ]
    if algebra not in WITH_POINTS:
        return tracks
    points, others = [], []
    for family, slots in families.triples(preview, numeric):
        if family.members.keys() != {*POSITION}:
            continue
        if meaning.rule_out_position(preview, slots) or family.stem & _NOT_LENGTHS:
            others.append(slots)
        else:
            points.append(_points(family.title, algebra, slots, "header"))
    tracks += points
    if not tracks:
        return []
    for slots in others:
        tracks[0] = tracks[0].warned(
            f"{preview.span(slots)} seem to be no points, and were not moved; "
            "--element-columns names all that are to be"
        )
    if points and any(
        len(f.members) > 3 for f in families.families(preview, numeric, families.axes)
    ):
        tracks[0] = tracks[0].warned("its quaternions were not turned; `compose` moves whole poses")
    return tracks


def _unnamed_runs(preview: TablePreview) -> list[list[int]]:
    """Return the runs of a table without names, or its only list or set of numbered columns."""
    runs = libraries.numeric_runs(preview)
    if not preview.has_names:
        return runs
    numbered = [
        [*f.members.values()] for f in families.families(preview, runs[0], families.indices)
    ]
    lists = [run for run in numbered if len(run) > 1]
    return lists if len(lists) == 1 else []


def _rises(preview: TablePreview, slot: int) -> bool:
    """Whether a column rises in every row, and in more than chance would have it."""
    values = preview.sample(slot)
    return (
        values is not None and len(values) > _BY_CHANCE and bool((values[1:] > values[:-1]).all())
    )


def _by_width(
    preview: TablePreview, algebra: Signature, grade: int | None, library: str | None
) -> list[Track]:
    """Read three columns as a point, and any others as the lowest grade with so many blades.

    `grade` is `--grade`, and `library` is the one whose order the columns have, if any. The result
    is empty if no width fits.
    """
    grades = [(grade,)] if grade else [(k,) for k in range(1, algebra.dimension)]
    runs = _unnamed_runs(preview)
    seeks_points = algebra in WITH_POINTS and grade is None
    may_be_timed_point = seeks_points and algebra == PGA3 and [*map(len, runs)] == [4, 3]
    if may_be_timed_point and _rises(preview, runs[0][0]):
        warning = (
            "its 4 columns were taken as a time and a point; "
            "if they are blades, add --grade 1 or --grade 3"
        )
        return [_points("", algebra, runs[1], "data").warned(warning)]
    for run in runs:
        if seeks_points and len(run) == len(POSITION):
            if meaning.rule_out_position(preview, run):
                return []
            return [_points("", algebra, run, "data")]
        choices = [*grades, all_grades(algebra)] if library else grades
        orders = [
            blade_order(library, algebra, g) if library else algebra.names(g) for g in choices
        ]
        if fitting := [order for order in orders if len(order) == len(run)]:
            tracks = _blades(preview, "", algebra, dict(zip(fitting[0], run, strict=True)), "data")
            for other in fitting[1:]:
                tracks[0] = tracks[0].warned(
                    f"its {len(run)} columns were taken as {' '.join(fitting[0])}; "
                    f"if they are {' '.join(other)}, add --grade {len(other[0]) - 1}"
                )
            return tracks
    return []
