"""Find tracks by the names of their columns, from the most telling kind to the least."""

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
    """The tracks that the names show, as yet without their positions."""
    spare: list[Named] = []
    for tracks in SEARCHES if search.preview.has_names else ():
        for named in filter(search.has_room_for, tracks(search)):
            if _has_earned(search, named):
                search.take(named)
            elif named.trust is not Trust.WEAK:
                spare.append(named)
    numbered.settle_undecided(search)
    for named in filter(search.has_room_for, spare if search.found else ()):
        fit, found = Fit(search.preview, named.track), [other.track for other in search.found]
        if named.trust is Trust.DOUBTFUL and named.track.found_by == "data" and fit.fits:
            is_cell = search.preview.slots[named.track.columns[0]].part is not None
            if (
                is_cell
                and fit.is_identity
                and column_runs.is_like_its_neighbours(search.preview, fit, found)
            ):
                search.take(named)
    for named in () if search.found or has_others else spare:
        if search.has_room_for(named) and not _is_misnamed(search, named):
            _take_for_want_of_others(search, named)
    search.passed_over = [named.track for named in spare if named.trust is Trust.NAMED]
    return search.found


def _has_earned(search: Search, named: Named) -> bool:
    """Whether names and numbers together make it a track, whatever else the table has."""
    if named.trust in (Trust.SURE, Trust.SPARE):
        return named.trust is Trust.SURE
    fit = Fit(search.preview, named.track)
    if named.trust is Trust.NAMED:
        return fit.fits or math.isnan(fit.typical)  # a body may come into view late
    return fit.fits and (named.trust is Trust.LIKELY or fit.is_evidence)


def _take_for_want_of_others(search: Search, named: Named) -> None:
    """Take a doubtful track with a warning, unless it is a status or the table has angles."""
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
