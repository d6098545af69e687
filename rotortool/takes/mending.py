"""Stream a take through a `Mender`, and say of each row what was found and what it now is."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from rotortool.files.arrow import Mask
from rotortool.layouts.layout import POSITION
from rotortool.motion.mender import Flag, Mended, Mender
from rotortool.takes import streaming
from rotortool.takes.frames import Frames
from rotortool.takes.rotors import Rotors, Values
from rotortool.takes.take import Take

_FOUND = {
    "flips": Flag.FLIP,
    "spikes": Flag.SPIKE,
    "frozen": Flag.FROZEN,
    "time_faults": Flag.TIME_FAULT,
}


class Judged:
    """The rows of one block in one batch, once their neighbours have been seen."""

    def __init__(self, rotors: Rotors, mended: Mended) -> None:
        self.rotors, self._mended = rotors, mended

    @property
    def found(self) -> dict[str, Mask]:
        """The faults that are always counted, by their names in the report."""
        return {name: self._have(flag) for name, flag in _FOUND.items()}

    @property
    def negated(self) -> Mask:
        """The rows whose own rotor changed its sign."""
        return self._have(Flag.NEGATED)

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
        """The rows that had no rotor and get none, and go on saying so in the file's own way."""
        return self.unfilled & self.rotors.unit.missing & self.had_no_rotor

    def values(self, discarded: Mask) -> Values:
        """The values of the roles, given the rows whose own pose was thrown away."""
        rotors, poses = self.rotors, streaming.end_to_end(self._mended.poses)
        values = rotors.values_for(poses, rotors.unit, own=~(self.had_no_rotor | discarded))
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
    if _seems_interleaved(take):
        take.warn(f"many rows repeat the time before them ({streaming.GROUP_ADVICE})")
    waiting = deque[Frames]()

    def results() -> Iterator[list[Mended]]:
        for frames, rows in streaming.streamed(take):
            waiting.append(frames)
            yield from mender.push(rows)
        yield from mender.finish()

    def with_frames(blocks: list[Mended]) -> tuple[Frames, list[Judged]]:
        frames = waiting.popleft()
        return frames, list(map(Judged, frames.rotors, blocks))

    return map(with_frames, results())


def _seems_interleaved(take: Take) -> bool:
    """Whether a third of the first rows repeat a time, with nothing to tell their bodies apart."""
    if take.group_slot is not None or take.reader.interleaved > 1 or take.clock.slot is None:
        return False
    steps = np.diff(take.clock.read(take.reader.head))
    return 3 * int(np.count_nonzero(steps == 0)) > max(len(steps), 6)
