"""Stream a take through a `Mender`, and say of each row what was found and what it now is."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotortool.array_types import Mask
from rotortool.layouts.layout import POSITION
from rotortool.motion.delivery import Mended
from rotortool.motion.poses import Poses
from rotortool.motion.repair.mender import Finding, Mender
from rotortool.motion.rows import Rows
from rotortool.takes import streaming
from rotortool.takes.frames import Frames
from rotortool.takes.neighbours import Guide
from rotortool.takes.repair.misfits import Misfits
from rotortool.takes.rest_pose import past_rest_pose
from rotortool.takes.rotors import Rotors, Values
from rotortool.takes.take import Take

_FOUND = {
    "flips": Finding.FLIP,
    "spikes": Finding.SPIKE,
    "frozen": Finding.FROZEN,
    "swapped": Finding.SWAPPED,
    "time_faults": Finding.TIME_FAULT,
}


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
        return self._have(Finding.NEGATED)

    @property
    def reversible(self) -> Mask:
        """The swapped rows whose true pose is known."""
        return self._have(Finding.REVERSIBLE)

    @property
    def notable(self) -> dict[str, Mask]:
        """The rows that are counted only for `problems.conclude`."""
        doubtful = self._have(Finding.SWAPPED) & ~self.reversible
        return {"doubtful": doubtful, "misfits": self.misfits, "rows": ~self.rotors.passed_over}

    @property
    def filled(self) -> Mask:
        """The rows that got a pose from their neighbours."""
        return self._have(Finding.FILLED)

    @property
    def unfilled(self) -> Mask:
        """The rows that have no whole pose now."""
        return self._have(Finding.UNFILLED)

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
        replaced = Finding.FILLED | Finding.UNFILLED | Finding.SPIKE | Finding.REVERSIBLE
        return ~(self._have(replaced) | self.had_no_rotor)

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

    def _have(self, flag: Finding) -> Mask:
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
    stream = _with_misfits(take, discard=rules.get("despike", False) and take.is_motion)
    if take.is_motion:
        results = past_rest_pose(take, mender, stream)
    else:
        results = ((batch, list(map(_unmoved, rows.blocks))) for batch, rows in stream)
    streaming.warn_if_interleaved(take)
    return (_verdicts(frames, blocks, misfits) for (frames, misfits), blocks in results)


def _with_misfits(take: Take, *, discard: bool) -> Iterator[tuple[tuple[Frames, list[Mask]], Rows]]:
    """The take's stream, with the misfits of each block. Those that are discarded become gaps."""
    finder = Misfits(take)
    for frames, rows in streaming.streamed(take):
        misfits = [finder.among(rotors) for rotors in frames.rotors]
        for poses, found in zip(rows.blocks, misfits, strict=True):
            if discard and found.any():
                poses.rotors[found.reshape(poses.rotors.shape[:2])] = np.nan
        yield (frames, misfits), rows


def _unmoved(poses: Poses) -> Mended:
    """Poses that are no motion, such as the cameras of a scene, have no neighbours to go by."""
    lacking = np.any([np.isnan(part).any(axis=-1) for part in poses], axis=0)
    return Mended(poses, np.where(lacking, Finding.UNFILLED.value, 0).astype(np.uint16))


def _verdicts(
    frames: Frames, blocks: list[Mended], misfits: list[Mask]
) -> tuple[Frames, list[Judged]]:
    judge = partial(Judged, mistimed=frames.take.clock.mended(frames.batch))
    return frames, list(map(judge, frames.rotors, blocks, misfits))
