"""A take and its reference, both held: body beside body, on one clock, fitted and compared.

`align`, `anchor` and `diff` use it. "Ours" is the take, and "theirs" the reference. A body is one
track in one group of rows, and its partner is the reference's body that it is held against. Pairs
are the poses of both that belong to the same time or row. An alignment is a change of the world, of
the body's mount and of the scale. A track is the columns of one pose, and a marker is a track with
a position and no rotation. A joint is relative to a parent, and a copy repeats another track's
pose. A tally is the counts and statistics of one body in the report.
"""

from collections.abc import Sequence
from typing import Any

from rotortool.errors import RotortoolError
from rotortool.motion.comparison import fits, mismatches, pairs, rigid_poses
from rotortool.motion.comparison.offset import time_offset
from rotortool.motion.comparison.rigid_poses import Alignment
from rotortool.motion.comparison.series import PoseSeries, spread
from rotortool.motion.markers.alignment import PointAlignment, fit_markers
from rotortool.takes.block import blocks_of
from rotortool.takes.comparison import reference
from rotortool.takes.comparison.comparing import Marks, compared
from rotortool.takes.comparison.shared_time import SameTimes, SharedTimeAxis, shared_time
from rotortool.takes.comparison.whole_take import Body, WholeTake
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks.markers import is_marker

_NAMES_LISTED = 8
_BODIES_TRIED = 3
"""For the time offset, those that turn most. A skeleton has dozens, all on one clock."""
_POSES_FOR_TURNING = 1000
_OFFSET_PLACES = 6
"""A microsecond is finer than any motion settles, and keeps the times that are written short."""


class Association:
    """A take and its reference, with each body's partner, time offset and alignment.

    The caller reads `ours`, and then calls `associate`. `match` is a choice of `--match`, or
    "slower" for `pairs.at_the_slower`. `max_dt` is in seconds. `other` is the reference, and
    `max_dt` is how far apart in time a "nearest" pair may be.
    """

    def __init__(self, take: Take, other: Take, match: str, max_dt: float | None = None) -> None:
        ours, theirs = take.table, other.table
        for table in (ours, theirs):
            if any(track.layout.bivector for track in table.tracks):
                raise table.preview.error("holds bivectors, which only a plain diff can compare")
            table.require_order()
        theirs.tracks = reference.in_our_lengths(ours, theirs)
        theirs.blocks = blocks_of(theirs.tracks, theirs.reader.head)
        clocks: Sequence[SharedTimeAxis | None] = [None, None]
        if match == "row":
            other = reference.row_by_row(take, other)
        else:
            # As seconds since the epoch, times round as evo's do, and break ties alike.
            clocks = shared_time(ours, theirs, epoch=match == "nearest")
        self.ours, self.theirs = map(WholeTake, (take, other), clocks)
        self.ours.subject += f" against {theirs.reader.name}"
        self._match, self._max_dt = match, pairs.MAX_DT if max_dt is None else max_dt
        self.partners: dict[Body, Body] = {}
        self.offset = 0.0
        """The seconds that are added to our times."""
        self.alignments: dict[Body, Alignment] = {}

    def associate(self, offset: str | float | None, fit_on: str | None = None) -> None:
        """Read the reference, find each body's partner, and settle `--time-offset`.

        `offset` is the seconds to add to our times, "auto" to estimate them, or None for none.
        `fit_on` names our body that gets the reference's only one, if no name is shared.
        """
        ours, theirs = self.ours.table, self.theirs.table
        by_batch = self.theirs.read(lambda frames: frames.batch.warnings)
        of_rows = [warning for warnings in by_batch for warning in warnings]
        ours.warnings += theirs.warnings + of_rows + theirs.remarks_of_reading()
        self.partners = self._paired(fit_on)
        for body, partner in self.partners.items():
            reference.require_comparable(ours, theirs, body.track, partner.track)
        if self._match == "row":
            self._require_same_rows()
        self.offset = self._found_offset() if offset == "auto" else float(offset or 0)
        if offset is not None:
            for body in self.ours.bodies.values():
                body.alignment = as_reported(Alignment(), self.offset)

    def singles(self) -> str:
        """List our bodies that have no partner, for a message; empty if there are none."""
        return _listed([name for name, b in self.ours.bodies.items() if b not in self.partners])

    def leaders(self) -> int:
        """How many of our bodies have a partner, and are neither a joint nor a copy."""
        if all(is_marker(body.track) for body in self.partners):
            return 1  # markers share one fit
        return sum(not _follows_another(body) for body in self.partners) or len(self.partners)

    def warn_of_singles(self, fate: str) -> None:
        """Warn of the bodies that have no partner. `fate` says what becomes of them."""
        if singles := self.singles():
            self.ours.table.warn(f"{self.theirs.take.reader.name} lacks {singles}, {fate}")

    def series(self, body: Body) -> tuple[PoseSeries, PoseSeries]:
        """Return the poses in time of a body and of its partner, on the reference's clock."""
        ours = self.ours.load(body).series.delayed(self.offset)
        return ours, self.theirs.load(self.partners[body]).series

    def fit(self, kind: str, only: str | None) -> None:
        """Fit each body to its partner, or `only` one, whose world and scale all others then get.

        `kind` is the value of `--fit`. A joint follows its root, and gets only the scale. A copy
        gets the fit of its original. The results go into `alignments`.
        """
        require_poses(self.ours.table, "--fit")
        fitted = [body for body in self.partners if only in (None, body.name)]
        if not fitted:
            names = _listed([body.name for body in self.partners])
            raise RotortoolError(f'--fit-on: the files share no body "{only}" (they share {names})')
        fitted = [body for body in fitted if not _follows_another(body)] or fitted
        if len({body.entry for body in fitted}) < len(fitted):
            raise self.ours.table.preview.error(
                "the bodies of an array take one fit: choose one by its number, as --fit-on 0"
            )
        markers = [body for body in fitted if is_marker(body.track)]
        fitted = [body for body in fitted if body not in markers]
        if markers and len(fitted) != 1:  # beside a single pose, they follow that
            with self.ours.about(markers[0]):
                shared = fit_markers(kind, map(self._pairs, markers))
            self.alignments = dict.fromkeys(self.ours.bodies.values(), shared)
        for body in fitted:
            with self.ours.about(body):
                self.alignments[body], caveat = fits.fit(kind, self._pairs(body))
            if caveat:
                self.ours.warn(body, caveat)
        by_name = {body.name: self.alignments[body] for body in fitted}
        for body in self.ours.bodies.values():
            if alignment := by_name.get(body.name) or by_name.get(body.track.meaning.copy_of or ""):
                self.alignments[body] = alignment
            elif len(fitted) == 1:
                world, _, scale = self.alignments[fitted[0]]
                is_local = body.track.meaning.is_local
                self.alignments[body] = Alignment(
                    rigid_poses.IDENTITY if is_local else world, scale=scale
                )
        for body, alignment in self.alignments.items():
            if is_marker(body.track):
                self.alignments[body] = PointAlignment(*alignment)
            body.alignment = as_reported(alignment, self.offset)

    def compare(self, marks: Marks = lambda error: {}, relative: int | None = None) -> None:
        """Tally how far each aligned body is from its partner.

        `marks` gives the pairs to count, from their errors. `relative` is the value of
        `--relative`.
        """
        for body in self.ours.bodies.values():
            body.counts["pairs"] = 0
        for body, partner in self.partners.items():
            with self.ours.about(body):
                paired, alignment = self._pairs(body), self.alignments.get(body, Alignment())
                body.tally = compared(self.ours.take, paired, alignment, marks, relative)
                hint = self._hint(body, paired) if body.track.is_pose else ""
            if hint:
                self.ours.warn(body, hint)
            body.counts["pairs"] = len(paired)
            ours, theirs = self.ours.load(body), self.theirs.load(partner)
            for side, name in ((ours, "take"), (theirs, "reference")):
                if row := side.clock_reset():
                    where = f"at row {row:,} of the {name}"
                    self.ours.warn(body, f"time runs backwards {where}; its rows were sorted")
            if self._match == "row":
                good = len(ours.series) + len(theirs.series)
                body.tally.counts["unmatched"] = good - 2 * len(paired)

    def _hint(self, body: Body, paired: pairs.Pairs) -> str:
        """Say why a body may be further from its partner than its errors make it, or return "".

        `paired` has the poses of both, before any alignment.
        """
        if is_marker(body.track) and is_marker(self.partners[body].track):
            return ""
        ours, theirs = fits.sample(paired)
        if mismatches.lacks_attitude(ours, theirs):
            return f"{mismatches.NEVER_TURNS}: its angles, and any --relative, mean nothing"
        alignment = self.alignments.get(body)
        aligned, is_fitted = (alignment or Alignment()).applied(ours), alignment is not None
        if _follows_another(body):
            return ""
        return mismatches.of_paths(ours, theirs) or mismatches.of_angles(
            aligned, theirs, is_fitted=is_fitted
        )

    def _pairs(self, body: Body) -> pairs.Pairs:
        """Pair the poses of a body with those of its partner, as `--match` says."""
        if self._match == "nearest":
            return pairs.nearest(*self.series(body), self._max_dt)
        matches = {"row": pairs.by_row, "interpolated": pairs.interpolated}
        return matches.get(self._match, pairs.at_the_slower)(*self.series(body))

    def _paired(self, fit_on: str | None) -> dict[Body, Body]:
        """Find each body's partner by name or, if none is shared and counts agree, in order.

        If `fit_on` names one of our bodies and the reference has only one, just those two pair.
        """
        ours, theirs = self.ours.bodies, self.theirs.bodies
        if shared := [name for name in ours if name in theirs]:
            return {ours[name]: theirs[name] for name in shared}
        if fit_on in ours and len(theirs) == 1:
            return dict.fromkeys([ours[fit_on]], *theirs.values())
        if len(ours) == len(theirs) > 0:
            if len(ours) > 1:
                self.ours.table.warn("no body has its name in the reference, so they pair in order")
            return dict(zip(ours.values(), theirs.values(), strict=True))
        can_fit = len(ours) > len(theirs) == 1 and "fit_on" in self.ours.table.options.flags
        both = (
            f"{held.take.reader.name} has {_listed([*held.bodies]) or 'no rows'}"
            for held in (self.ours, self.theirs)
        )
        advice = "choose a body with --track"
        if can_fit:
            advice += ", or fit one for all with --fit-on"
        raise RotortoolError(f"{', and '.join(both)}; {advice}")

    def _require_same_rows(self) -> None:
        """Refuse partners that have not equally many rows, and warn if their times differ."""
        times = SameTimes(self.ours.table, self.theirs.table)
        for body, partner in self.partners.items():
            if body.size != partner.size:
                tables = self.ours.table, self.theirs.table
                raise reference.unequal_rows(*tables, body.size, partner.size)
            times.note(self.ours.ticks(body), self.theirs.ticks(partner))
        self.ours.table.warnings += times.warnings()

    def _found_offset(self) -> float:
        """Estimate the seconds to add to our times, from the first body that settles them."""
        errors = []
        turning = {b: _turning(self.theirs.load(p).series) for b, p in self.partners.items()}
        for body in sorted(turning, key=turning.__getitem__, reverse=True)[:_BODIES_TRIED]:
            try:
                with self.ours.about(body):
                    return round(time_offset(*self.series(body)), _OFFSET_PLACES) + 0.0
            except RotortoolError as error:
                errors.append(error)
        raise errors[0]


def require_poses(table: Table, purpose: str) -> None:
    """Refuse a take with anything but rotations and poses in three dimensions.

    `purpose` is the flag or command that the error says needs them.
    """
    for track in table.tracks:
        if not track.is_pose:
            raise table.preview.error(
                f"{purpose} needs rotations or poses in three dimensions, "
                f'and "{track.name}" holds {track.kind}'
            )


def as_reported(alignment: Alignment, offset: float) -> dict[str, Any]:
    """Return an alignment and a time offset in seconds as the report's `alignment` has them.

    The world and the mount are each x, y, z, qx, qy, qz, qw.
    """
    return {
        "world": rigid_poses.numbers_of(alignment.world),
        "mount": rigid_poses.numbers_of(alignment.mount),
        "scale": alignment.scale,
        "time_offset": offset,
    }


def _follows_another(body: Body) -> bool:
    """Whether a body is relative to a parent or is a copy, and so needs no fit of its own."""
    return body.track.meaning.is_local or body.track.meaning.copy_of is not None


def _turning(series: PoseSeries) -> float:
    """Measure how much a body turns, as the variance of its rotor, with R and −R alike."""
    rotors = series.poses.rotors
    sample = abs(rotors[spread(len(rotors), _POSES_FOR_TURNING)])
    return float(sample.var(axis=0).sum()) if len(sample) else 0.0


def _listed(names: Sequence[str]) -> str:
    """Quote the first few names for a message, and count the rest."""
    more = f" and {len(names) - _NAMES_LISTED:,} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(f'"{name}"' for name in names[:_NAMES_LISTED]) + more
