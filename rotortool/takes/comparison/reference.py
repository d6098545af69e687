"""Where two files meet: which flags are for which, and one unit of length for both.

Every command that reads a second file of poses uses it. "Ours" is the take, and "theirs" its
reference. A `Table` is the meaning of a file's columns under some flags. A track is the columns of
one pose, and has doubts if the file does not settle their order. The naming flags are `--track`,
`--group-by` and `--time`.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations

from rotortool.errors import RotortoolError, counted
from rotortool.files.base import Reader
from rotortool.files.tables import open_reader
from rotortool.layouts.layout import POSITION
from rotortool.options import Reading
from rotortool.takes.block import blocks_of
from rotortool.takes.comparison.shared_time import lacks_a_unit
from rotortool.takes.table import KnownColumns, Table
from rotortool.takes.take import Take
from rotortool.tracks import finding, lengths
from rotortool.tracks.track import Track

_NAMING_FLAGS = ("track", "group_by", "time")
"""Flags that name something in a file, which the other file need not have."""


def with_reference(take: Take, path: str) -> tuple[Take, Take]:
    """Open the reference at `path`, and return the take and it, each with the flags that suit it.

    A flag that only one of the files needs, or has a use for, is for that one. `--ref-track` and
    `--ref-columns` are for the reference, and leave `--track` and `--columns` to the take. Only the
    poses and the times of the reference are read.
    """
    options = take.options
    ref_flags = {
        n: given for n in ("track", "columns") if (given := getattr(options, f"ref_{n}", ()))
    }
    for_theirs = options.but(**ref_flags)
    reading = for_theirs.for_reader()._replace(images=False)
    reader = take.files.enter_context(open_reader(path, reading))
    ours = theirs = None
    if "columns" not in ref_flags:
        ours, theirs = (
            _plain(take.reader, options, ref_flags),
            _plain(reader, for_theirs, ref_flags),
        )
    if ours and theirs and options.columns:
        ours = theirs = None
    if take.known or not ours:
        ours = _suited(take.reader, options, ref_flags, take.known)
    try:
        theirs = theirs or _suited(reader, for_theirs, ref_flags)
    except RotortoolError as error:
        spelled = re.sub(rf"--({'|'.join(ref_flags)})\b", r"--ref-\1", str(error))
        raise (RotortoolError(spelled) if ref_flags else error) from None
    if "track" in ref_flags:
        _pair_as_listed(ours, theirs)
    for name in _NAMING_FLAGS:
        if getattr(options, name) and not any(getattr(t.options, name) for t in (ours, theirs)):
            Table(ours.reader, options)  # for its error
    if options.time_unit and lacks_a_unit(ours) != lacks_a_unit(theirs):
        sure = theirs if lacks_a_unit(ours) else ours
        sure.options = sure.options.but(time_unit=None)
    reference = Take(theirs.reader, options, take.output, take.pool, take.files)
    return take.read_as(ours), reference.read_as(theirs)


def row_by_row(take: Take, other: Take) -> Take:
    """Return the reference with the take's `--start` and `--end`, for rows that pair by number."""
    return replace(other, span=take.span).read_as(other.table)


def require_comparable(ours: Table, theirs: Table, a: Track, b: Track) -> None:
    """Refuse tracks of different kinds, and warn if only one has a position.

    `a` is a track of `ours`, and `b` its partner in `theirs`.
    """
    if {a.kind, b.kind} == {"vga3 rotors", "pga3 rotors"}:
        warning = f'{ours.reader.name}: only one file has a position for "{a.name}"; it is left out'
        if warning not in ours.warnings:
            ours.warnings.append(warning)
    elif a.kind != b.kind:
        raise ours.preview.error(f"holds {a.kind}, and {theirs.reader.name} {b.kind}")


def unequal_rows(ours: Table, theirs: Table, our_rows: int, their_rows: int) -> RotortoolError:
    """Return the error for takes that cannot be paired row by row."""
    return RotortoolError(
        f"{ours.reader.name} has {counted(our_rows, 'row')} "
        f"and {theirs.reader.name} has {their_rows:,}; "
        "--match nearest or --match interpolated pairs them by time"
    )


def in_our_lengths(ours: Table, theirs: Table) -> list[Track]:
    """Return their tracks, made to read in our unit of length if both files state theirs."""
    our_unit, their_unit = _length_unit(ours), _length_unit(theirs)
    if our_unit == their_unit or not all(_has_positions(table) for table in (ours, theirs)):
        return theirs.tracks
    if not (our_unit and their_unit):
        stated, silent = (ours, theirs) if our_unit else (theirs, ours)
        if (unit := our_unit or their_unit) != "m":
            ours.warnings.append(
                f"{stated.reader.name} is in {unit}, and {silent.reader.name} does not give its "
                "unit of length; the positions are compared as they are"
            )
        return theirs.tracks
    ours.warn(f"lengths are in its {our_unit}; {theirs.reader.name} is converted from {their_unit}")
    factor = float(lengths.METRES[their_unit] / lengths.METRES[our_unit])
    return [_stretched(track, factor) for track in theirs.tracks]


def _pair_as_listed(ours: Table, theirs: Table) -> None:
    """Give the Nth `--ref-track` the name of the Nth `--track`, since bodies pair by name."""
    mine, other = (
        [t for name in table.options.track for t in finding.pick(table.all_tracks, name)]
        for table in (ours, theirs)
    )
    if len(mine) == len(other) == len(theirs.tracks) == len(ours.tracks) > 1:
        theirs.tracks = [replace(b, name=a.name) for a, b in zip(mine, other, strict=True)]
        theirs.blocks = blocks_of(theirs.tracks, theirs.reader.head)


def _plain(reader: Reader, options: Reading, binding: Collection[str]) -> Table | None:
    """Return a file's table without `--columns`, or None if that fails or leaves a doubt.

    The naming flags in `binding` must apply to this file. The others may be left out.
    """
    try:
        table = _suited(reader, options.but(columns=()), binding)
    except RotortoolError:
        return None
    return None if any(track.doubts for track in table.tracks) else table


def _suited(
    reader: Reader, options: Reading, binding: Collection[str], known: KnownColumns | None = None
) -> Table:
    """Return a file's table, leaving out as few of the naming flags as it takes to get one.

    The flags that are `binding` are never left out. If nothing helps, raise the first error.
    `known` is what an earlier step of the chain has found the columns to be.
    """
    given = [name for name in _NAMING_FLAGS if getattr(options, name) and name not in binding]
    errors = []
    for count in range(len(given) + 1):
        for left_out in combinations(given, count):
            try:
                defaults = {name: options.flags[name].default for name in left_out}
                return Table(reader, options.but(**defaults), known)
            except RotortoolError as error:
                errors.append(error)
    raise errors[0]


def _has_positions(table: Table) -> bool:
    return any(track.has_position for track in table.tracks)


def _length_unit(table: Table) -> str | None:
    """Return the unit of a table's positions, if all state the same.

    Otherwise return None.
    """
    units = {table.length_unit(t) for t in table.tracks if t.has_position}
    return units.pop() if len(units) == 1 else None


def _stretched(track: Track, factor: float) -> Track:
    """Return a track whose position is multiplied by a factor as it is read."""
    roles = POSITION if track.has_position else ()
    factors = {role: track.factors.get(role, 1.0) * factor for role in roles}
    return replace(track, factors={**track.factors, **factors})
