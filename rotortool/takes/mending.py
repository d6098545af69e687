"""Stream a take through a `Mender`, and say of each row what was found and what it now is."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from rotortool.files.arrow import Mask
from rotortool.layouts.layout import POSITION
from rotortool.motion.mender import Flag, Mended, Mender
from rotortool.stats.report import Report
from rotortool.takes import streaming
from rotortool.takes.block import Block
from rotortool.takes.frames import Frames
from rotortool.takes.neighbours import Guide
from rotortool.takes.rest_pose import past_rest_pose
from rotortool.takes.rotors import Rotors, Values
from rotortool.takes.take import Take
from rotortool.takes.unmoved import Unmoved

_FOUND = {
    "flips": Flag.FLIP,
    "spikes": Flag.SPIKE,
    "frozen": Flag.FROZEN,
    "swapped": Flag.SWAPPED,
    "time_faults": Flag.TIME_FAULT,
}
_PROBLEMS = {
    "empty": "has no good row",
    "doubtful": "may have its markers swapped in {rows}, but nothing says which side of the jump "
    "is true, so --unswap leaves it",
    "misfits": "has a norm far from its neighbours' in {rows}; if a cell is damaged, "
    "normalizing does not mend it, but repair --despike does",
}
_TRACKS_NAMED = 3

_SOUND_DRIFT, _MISFIT_DRIFT = 0.05, 0.5
"""Two decimals give a drift of up to 0.02. A norm must be off by over a fifth to drift by 0.5."""


class Judged:
    """The rows of one block in one batch, once their neighbours have been seen."""

    def __init__(
        self, rotors: Rotors, mended: Mended, misfits: Mask, mistimed: Mask | None
    ) -> None:
        self.rotors, self._mended = rotors, mended
        self.mistimed = mistimed
        """The rows of the batch whose time is not as it is written."""
        self.misfits = misfits
        """The rows whose norm is far from that of the others: most often a mistyped cell."""
        self.guide: Guide | None = None

    @property
    def found(self) -> dict[str, Mask]:
        """The faults that are always counted, by their names in the report."""
        found = {name: self._have(flag) for name, flag in _FOUND.items()}
        if self.mistimed is not None:
            found["time_faults"] |= self.rotors.beside_each_track(self.mistimed)
        return found

    @property
    def negated(self) -> Mask:
        """The rows whose own rotor changed its sign."""
        return self._have(Flag.NEGATED)

    @property
    def reversible(self) -> Mask:
        """The swapped rows whose true pose is known."""
        return self._have(Flag.REVERSIBLE)

    @property
    def notable(self) -> dict[str, Mask]:
        """The rows that are counted only for `conclude`."""
        doubtful = self._have(Flag.SWAPPED) & ~self.reversible
        return {"doubtful": doubtful, "misfits": self.misfits, "rows": ~self.rotors.passed_over}

    @property
    def filled(self) -> Mask:
        """The rows that got a pose from their neighbours."""
        return self._have(Flag.FILLED)

    @property
    def unfilled(self) -> Mask:
        """The rows that have no whole pose now."""
        return self._have(Flag.UNFILLED)

    @property
    def had_no_rotor(self) -> Mask:
        """The rows whose rotor was missing or singular in the input."""
        return np.isnan(self.rotors.unit.values[0])

    @property
    def stay_missing(self) -> Mask:
        """The rows that had no rotor and get none, and go on saying so in the file's own way.

        A skeleton has no way to say so: a pose that is discarded and cannot be replaced stays too.
        """
        if self.rotors.take.reader.is_skeleton:
            return self.unfilled & ~self.rotors.unit.singular
        return self.unfilled & self.rotors.unit.missing & self.had_no_rotor

    @property
    def sound(self) -> Mask:
        """The rows whose own pose stands, and is no spike."""
        replaced = self._have(Flag.FILLED | Flag.UNFILLED | Flag.SPIKE | Flag.REVERSIBLE)
        return ~(replaced | self.had_no_rotor)

    def values(self, discarded: Mask) -> Values:
        """The values of the roles, given the rows whose own pose was thrown away or turned."""
        rotors, poses = self.rotors, streaming.end_to_end(self._mended.poses)
        own = ~(self.had_no_rotor | discarded)
        values = rotors.values_for(poses, rotors.unit, own=own, guide=self.guide)
        if rotors.block.has_position:
            own = self._keep_their_position() & ~discarded
            values |= {role: np.where(own, rotors.role(role), values[role]) for role in POSITION}
        return values

    def _keep_their_position(self) -> Mask:
        """A tracker that loses a rotation may still know the position. Zeros say it does not."""
        x, y, z = map(self.rotors.role, POSITION)
        whole = np.isfinite(x) & np.isfinite(y) & np.isfinite(z)
        placeholder = self.had_no_rotor & (x == 0) & (y == 0) & (z == 0)
        nothing_better = self.unfilled & ~self.rotors.unit.singular
        keep: Mask = (whole & ~placeholder) | nothing_better
        return keep

    def _have(self, flag: Flag) -> Mask:
        mask: Mask = self._mended.flags.reshape(-1) & flag.value != 0
        return mask


def judged(take: Take, max_gap: str | int, **rules: bool) -> Iterator[tuple[Frames, list[Judged]]]:
    """Each batch of a take, with the verdicts on each block. `rules` are those of a `Mender`."""
    mender = Mender(
        streaming.algebras_of(take),
        streaming.longest_gap(take, max_gap),
        streaming.flow_of(take),
        signed=[block.layout.linear for block in take.blocks],
        **rules,
    )
    stage = past_rest_pose(take, mender) if take.is_motion else Unmoved()
    warn_if_interleaved(take)
    waiting, sound = deque[tuple[Frames, list[Mask]]](), cache(partial(_sound_tracks, take))

    def results() -> Iterator[list[Mended]]:
        for frames, rows in streaming.streamed(take):
            misfits = [_misfits(rotors, sound) for rotors in frames.rotors]
            for poses, discarded in zip(rows.blocks, misfits, strict=True):
                if rules.get("despike") and discarded.any():
                    poses.rotors[discarded.reshape(poses.rotors.shape[:2])] = np.nan
            waiting.append((frames, misfits))
            yield from stage.push(rows)
        yield from stage.finish()

    def with_frames(blocks: list[Mended]) -> tuple[Frames, list[Judged]]:
        frames, misfits = waiting.popleft()
        judge = partial(Judged, mistimed=take.clock.mended(frames.batch))
        return frames, list(map(judge, frames.rotors, blocks, misfits))

    return map(with_frames, results())


def warn_if_interleaved(take: Take) -> None:
    """If a third of the first rows repeat a time, with nothing to tell their bodies apart."""
    if take.group_slot is not None or take.reader.interleaved > 1 or take.clock.slot is None:
        return
    steps = np.diff(take.clock.read(take.reader.head))
    if 3 * int(np.count_nonzero(steps == 0)) > max(len(steps), 6):
        take.warn(f"many rows repeat the time before them ({streaming.GROUP_ADVICE})")


def conclude(report: Report) -> None:
    """Warn of what a count alone does not say, and count the rows of tracks that are empty."""
    for track in report.tracks:
        counts = track.tally.counts
        counts["empty"] = counts["rows"] * (
            counts["missing"] + counts["singular"] == counts["rows"]
        )
    for name, problem in _PROBLEMS.items():
        guilty = [track for track in report.tracks if track.tally.counts[name]]
        for track in guilty[:_TRACKS_NAMED]:
            count, first = track.tally.counts[name], track.tally.examples.get(name, [""])[0]
            rows = f"{count:,} rows from {first} on" if count > 1 else first
            report.warnings.append(f'{report.file}: "{track.name}" {problem.format(rows=rows)}')
        if more := len(guilty[_TRACKS_NAMED:]):
            report.warnings[-1] += f" (and so for {more:,} more of the tracks)"


def _misfits(rotors: Rotors, sound: Callable[[], dict[Block, Mask]]) -> Mask:
    far: Mask = (rotors.unit.measures["drift_before"] > _MISFIT_DRIFT) & ~np.isnan(
        rotors.unit.values[0]
    )
    far &= ~rotors.passed_over
    return far & sound()[rotors.block].repeat(len(rotors.batch)) if far.any() else far


def _sound_tracks(take: Take) -> dict[Block, Mask]:
    """For each block, the tracks of which nine in ten of the first rows are nearly unit."""
    sound = {}
    for rotors in Frames(take, take.reader.head).rotors:
        with np.errstate(all="ignore"):
            unit = rotors.unit
        drift = np.where(unit.missing, np.nan, unit.measures["drift_before"]).reshape(
            len(rotors.block), -1
        )
        sound[rotors.block] = (drift <= _SOUND_DRIFT).sum(axis=1) >= 9 * (drift > _SOUND_DRIFT).sum(
            axis=1
        )
    return sound
