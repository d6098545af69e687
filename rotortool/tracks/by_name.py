"""Find tracks by the names of their columns, from the most telling kind to the least.

`finding` calls this first. Each search in `names` proposes tracks with a level of `Trust`, and this
file decides which to take, by that and by how near their first rows are to unit rotors.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
track is the slots that hold one body's rotor or bivector. A `Search` holds the table's names and
first rows (its preview), what the user asked for, and the free slots, which no track has yet. A
`Named` is a proposed track, with its body's name and the trust that its column names deserve.
"""

import math

from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import angles, by_data, column_runs
from rotortool.tracks.fit import Fit
from rotortool.tracks.names import blades, matrices, numbered, quaternions, rotvecs
from rotortool.tracks.names.search import Named, Search, Trust

SEARCHES = (
    rotvecs.of_vendors,
    blades.tracks,
    matrices.tracks,
    quaternions.tracks,
    numbered.tracks,
    rotvecs.tracks,
)


def rotations(search: Search, *, has_others: bool) -> list[Named]:
    """Take the tracks that the names show, and return them as yet without their positions.

    `has_others` says that the file's metadata lists tracks, so that no doubtful one is needed.
    """
    spare = _take_earned(search) if search.preview.has_names else []
    numbered.settle_undecided(search)
    if search.found:
        for named in filter(search.has_room_for, spare):
            if _rests_like_the_others(search, named):
                search.take(named)
    elif not has_others:
        for named in filter(search.has_room_for, spare):
            if not _is_misnamed(search, named):
                _take_for_want_of_others(search, named)
    search.passed_over = [named.track for named in spare if named.trust is Trust.NAMED]
    return search.found


def _take_earned(search: Search) -> list[Named]:
    """Take what is a track whatever else the table has, and return what may yet be one.

    The result has the proposals that were not taken, other than those of `Trust.WEAK`.
    """
    spare = []
    for tracks in SEARCHES:
        for named in filter(search.has_room_for, tracks(search)):
            if _has_earned(search, named):
                search.take(named)
            elif named.trust is not Trust.WEAK:
                spare.append(named)
    return spare


def _rests_like_the_others(search: Search, named: Named) -> bool:
    """Whether a doubtful track stays at the identity, in a cell like that of a track found.

    A cell here is a packed one, which holds several numbers.
    """
    if named.trust is not Trust.DOUBTFUL or named.track.found_by != "data":
        return False
    fit = Fit(search.preview, named.track)
    is_cell = search.preview.slots[named.track.columns[0]].part is not None
    if not (fit.fits and is_cell and fit.is_identity):
        return False
    found = [other.track for other in search.found]
    return column_runs.is_like_its_neighbours(search.preview, fit, found)


def _has_earned(search: Search, named: Named) -> bool:
    """Whether names and numbers together make it a track, whatever else the table has."""
    if named.trust in (Trust.SURE, Trust.SPARE):
        return named.trust is Trust.SURE
    fit = Fit(search.preview, named.track)
    if named.trust is Trust.NAMED:
        return fit.fits or math.isnan(fit.typical)  # a body may come into view late
    return fit.fits and (named.trust is Trust.LIKELY or fit.is_evidence)


def _take_for_want_of_others(search: Search, named: Named) -> None:
    """Take a doubtful track with a warning, unless it is a status or the table has angles.

    A status is a column that stays near 1, and so makes three small ones look like a quaternion. A
    proposal of any other trust is taken with no warning.
    """
    preview, track = search.preview, named.track
    alone = len(search.free) <= len(track.columns) + 1
    if named.trust is not Trust.DOUBTFUL:
        search.take(named)
    elif track.found_by == "data" and angles.on_their_own(preview, search.free - {*track.columns}):
        return
    elif alone or track.found_by != "data" or Fit(preview, track).is_beyond_chance:
        warning = (
            f"{preview.span(track.columns)} were taken as a rotation for want of another; "
            "--columns says which columns are one"
        )
        search.take(named._replace(track=track.warned(warning)))


def _is_misnamed(search: Search, named: Named) -> bool:
    """Whether one of its slots starts a better quaternion, as the w of `x y z w p q r` does."""
    last = max(named.track.slots.values())
    run = range(last, last + len(QUATERNION.roles))
    if named.track.layout is not QUATERNION or not search.free.issuperset(run):
        return False
    rival = Fit(search.preview, by_data.reading(run))
    return rival.fits and rival.beats(Fit(search.preview, named.track))
