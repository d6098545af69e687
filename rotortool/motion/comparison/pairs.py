"""Which pose of a take goes with which pose of its reference: the ways of `--match`.

Times are in seconds, on one clock. Where there is no pair, `UnsettledError` says why. The take is
the recording that is judged; "ours" is its side and "theirs" the reference's. A series has only the
rows with a time and a whole pose, sorted by time.
"""

from dataclasses import dataclass, replace

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.errors import RotortoolError
from rotortool.motion.comparison.series import PoseSeries
from rotortool.motion.poses import Poses

# evo's default, in seconds.
MAX_DT = 0.01


class UnsettledError(RotortoolError):
    """The data does not settle what was asked. The message gives the cause, and no file's name."""


@dataclass(frozen=True)
class Pairs:
    """The paired poses of a take and its reference, as indices into each.

    One of `ours` and `theirs` may be None. That side is interpolated at the times of the other.
    """

    take: PoseSeries
    reference: PoseSeries
    ours: Indices | None
    theirs: Indices | None

    def __len__(self) -> int:
        return len(self._leader[1])

    @property
    def times(self) -> Floats:
        """The time of each pair."""
        leader, indices = self._leader
        return leader.times[indices]

    @property
    def rows(self) -> Indices:
        """The take's row of each pair; where the take is evaluated, the row before."""
        if self.ours is not None:
            return self.take.rows[self.ours]
        return self.take.rows.take(
            self.take.times.searchsorted(self.times, "right") - 1, mode="clip"
        )

    @property
    def has_positions(self) -> bool:
        """Whether both sides have positions."""
        return self.take.has_positions and self.reference.has_positions

    def only(self, which: Indices | slice) -> "Pairs":
        """Return the pairs that `which` selects."""
        ours, theirs = (None if side is None else side[which] for side in (self.ours, self.theirs))
        return replace(self, ours=ours, theirs=theirs)

    def poses(self) -> tuple[Poses, Poses]:
        """The take's pose and the reference's, for each pair."""
        ours, theirs = (
            side.at(self.times) if indices is None else side.poses.only(indices)
            for side, indices in ((self.take, self.ours), (self.reference, self.theirs))
        )
        return ours, theirs

    @property
    def _leader(self) -> tuple[PoseSeries, Indices]:
        """The side whose poses give the pairs their times, and its indices."""
        if self.ours is not None:
            return self.take, self.ours
        assert self.theirs is not None
        return self.reference, self.theirs


def by_row(take: PoseSeries, reference: PoseSeries) -> Pairs:
    """Pair the rows that have a pose in both. The times of each series must count its rows."""
    _, ours, theirs = np.intersect1d(take.times, reference.times, True, return_indices=True)
    if not len(ours):
        raise UnsettledError("no row has a pose in both")
    return Pairs(take, reference, ours, theirs)


def nearest(take: PoseSeries, reference: PoseSeries, max_dt: float = MAX_DT) -> Pairs:
    """Pair as evo does: each pose of the shorter series with the nearest within `max_dt`."""
    require_overlap(take, reference, max_dt)
    if len(take) <= len(reference):
        ours, theirs = _nearest(take.times, reference.times, max_dt)
    else:
        theirs, ours = _nearest(reference.times, take.times, max_dt)
    if not len(ours):
        raise UnsettledError(
            f"no two poses are within {max_dt:g} s of each other; "
            "try --match interpolated, or a larger --max-dt"
        )
    return Pairs(take, reference, ours, theirs)


def interpolated(take: PoseSeries, reference: PoseSeries) -> Pairs:
    """Pair each pose of the take with the reference at that time, but not in a long gap.

    Nothing is extrapolated beyond the reference's ends.
    """
    require_overlap(take, reference, reference.step / 2)
    return Pairs(take, reference, _covered(take, reference), None)


def at_the_slower(take: PoseSeries, reference: PoseSeries) -> Pairs:
    """Interpolate the faster series at the times of the slower, which loses least."""
    if len(reference) > 1 and reference.step <= take.step:
        return interpolated(take, reference)
    require_overlap(take, reference, take.step / 2)
    return Pairs(take, reference, None, _covered(reference, take))


def require_overlap(take: PoseSeries, reference: PoseSeries, slack: float) -> None:
    """Raise `UnsettledError` if a series is empty, or over `slack` seconds lie between the two."""
    for side, name in ((take, "take"), (reference, "reference")):
        if not len(side):
            raise UnsettledError(f"the {name} has no row with a pose and a time")
    early, late = reference.times[0] - take.times[-1], take.times[0] - reference.times[-1]
    if max(early, late) > slack:
        where = f"ends {early:,.6g} s before" if early > late else f"starts {late:,.6g} s after"
        raise UnsettledError(
            f"they do not overlap in time: the take {where} the reference; "
            "give --time-offset SECONDS, or --time-offset auto"
        )


def _nearest(short: Floats, long: Floats, max_dt: float) -> tuple[Indices, Indices]:
    """Return the indices of the times in `short` that have a partner in `long`, and of those.

    A partner is the nearest time, if that is within `max_dt` seconds. `long` must be sorted.
    """
    after = np.minimum(long.searchsorted(short, "right"), len(long) - 1)
    before = np.maximum(after - 1, 0)
    chosen = np.where(abs(short - long[before]) <= abs(long[after] - short), before, after)
    near = np.flatnonzero(abs(long[chosen] - short) <= max_dt)
    return near, chosen[near]


def _covered(leader: PoseSeries, other: PoseSeries) -> Indices:
    """Return the indices of the leader's poses at whose times the other can be interpolated."""
    covered = np.flatnonzero(other.covers(leader.times))
    if not len(covered):
        raise UnsettledError(
            "the poses of one all lie in gaps of the other, or beyond its ends; "
            "check --time-offset and the units of the clocks"
        )
    return covered
