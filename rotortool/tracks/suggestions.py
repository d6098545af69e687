"""Build the error for a table in which no track was found, with the readings that are left open.

`finding` raises it. An offer is a few lines of that error: some columns, what they may be, and the
flags that would read them so.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
track is the slots that hold one body's rotor or bivector. A role is what a slot means, such as
`qw`. A `Search` holds the table's names and first rows (its preview), what the user asked for, and
the free slots, which no track has yet. A family is a set of slots whose names differ in one
component, as `hand_x` and `hand_y` do.
"""

from collections.abc import Iterator

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.layouts.layout import PGA3, POSITION, VGA3
from rotortool.layouts.rotvec import ROTVEC
from rotortool.layouts.vector_part import VECTOR_PART
from rotortool.tracks import column_runs, families, libraries, meaning, positions, spelling, words
from rotortool.tracks.fit import NEAR_UNIT
from rotortool.tracks.names.search import Named, Search
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track
from rotortool.tracks.units import written_unit

_SHOWN = 3


class NothingFound(RotortoolError):
    """The error for a table that has no columns that look like a rotation."""


def nothing_found(search: Search) -> Exception:
    """Return the error, with the flags for what the columns may be, the likelier first."""
    preview, algebra, bivector = search.preview, search.algebra, search.bivector
    kind = "bivector" if bivector else "rotor"
    searches = () if bivector else (_called_rotation_vectors, _rotvecs, _near_unit)
    offers = [offer for find in searches for offer in find(preview, search)][:_SHOWN]
    if algebra not in (None, VGA3, PGA3):  # the offers are all poses of three dimensions
        offers = []
    if offers:
        advice = "\n".join(["These may be meant:", *offers])
    elif algebra:
        roles = algebra.bivector_blades if bivector else algebra.blades
        advice = f"A {algebra.name} {kind} has the {len(roles)} columns {' '.join(roles)}"
        advice += "; --columns says which they are"
        if bivector:
            advice += ". Each must be there, even if it is all zeros"
        elif len(search.free) == len(algebra.bivector_blades):
            advice += ". If these are bivectors, `rotortool exp` makes rotors of them"
    elif bivector:
        advice = "Name the algebra with --alg"
    else:
        advice = (
            "Name them with --columns (as in qw=2,qx=3,qy=4,qz=5; or for Euler angles, "
            "a1=4,a2=3,a3=2 with --euler ZYX), or the algebra with --alg"
        )
    found = "; ".join([*search.remarks[:1], preview.listing()])
    advice += libraries.width_advice(preview, algebra) if algebra else ""
    return NothingFound(f"{preview.name}: found no {kind} columns ({found}). {advice}")


def _offer(preview: TablePreview, track: Track, reason: str) -> str:
    """Return the lines that give a track's columns, a `reason`, and the flags to read them."""
    flags = "".join(f"\n    {flag}" for flag in spelling.choices(preview, [track]))
    return f"  {preview.span(track.rotation_slots)}, {reason}:{flags}"


def _called_rotation_vectors(preview: TablePreview, search: Search) -> Iterator[str]:
    """Offer what is called a rotation vector: first as Android's, if it is never longer than 1."""
    for family, slots in search.triples():
        if family.stem >= words.ROTATION_VECTOR and (values := preview.samples(slots)) is not None:
            if not (np.square(values).sum(axis=0) > 1 + NEAR_UNIT).any():
                track = Track("", VECTOR_PART, spelling.assign(VECTOR_PART.roles, slots))
                yield _offer(
                    preview, track, "if they are a quaternion without its w, as on Android"
                )
            track = Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots))
            yield _offer(preview, track, "if they are an axis times an angle")


def _rotvecs(preview: TablePreview, search: Search) -> Iterator[str]:
    """Offer the rotation vectors that might as well be rates or Euler angles."""
    triples = search.triples()
    for family, slots in triples:
        texts, axis = family.name.texts, family.component.start
        follows_w = texts[axis - 1 : axis] == ("w",)
        is_rate = "/" in written_unit(preview, slots[0])
        if follows_w and not is_rate and not meaning.is_measure(preview, slots[0]):
            body = family.name.without({axis - 1, axis})
            named = Named(Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots)), body)
            (track,) = positions.with_positions(preview, [named], triples)
            yield _offer(preview, track, "if they are a rotation vector and not a rate")
    for six in _sixes(preview, search):
        track = Track("", ROTVEC, spelling.assign(POSITION + ROTVEC.roles, six))
        yield _offer(preview, track, "if they are a rotation vector and not Euler angles")


def _sixes(preview: TablePreview, search: Search) -> Iterator[list[int]]:
    """Yield the runs of six slots that are named as a pose, or that end a short unnamed row."""
    free = sorted(search.free)
    if not preview.has_names and len(free) in (6, 7) and preview.samples(free[-6:]) is not None:
        yield free[-6:]
    for family in families.families(preview, free, families.indices):
        slots = list(family.members.values())
        posed = family.stem & words.POSE and not meaning.is_measure(preview, slots[0])
        if len(slots) == 6 and posed:
            yield slots


def _near_unit(preview: TablePreview, search: Search) -> Iterator[str]:
    """Offer the runs of unit length that were passed over for one reason only.

    Either their names are unrelated, or not all of them add to the length.
    """
    fits = column_runs.unbeaten(column_runs.near_unit(preview, sorted(search.free)))
    for fit in sorted(fits, key=lambda fit: fit.typical):
        related = meaning.are_related(preview, fit.track.columns)
        if fit.is_evidence and not related:
            yield _offer(preview, fit.track, "which have unit length, but unrelated names")
        elif related:
            yield _offer(preview, fit.track, "which have unit length, but do not all add to it")
