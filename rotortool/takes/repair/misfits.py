"""Rows whose norm is far from that of the others. Most often a cell of theirs is damaged."""

from functools import cached_property

import numpy as np

from rotortool.array_types import Mask
from rotortool.takes.block import Block
from rotortool.takes.frames import Frames
from rotortool.takes.rotors import Rotors
from rotortool.takes.take import Take

_SOUND_DRIFT, _MISFIT_DRIFT = 0.05, 0.5
"""Two decimals give a drift of up to 0.02. A norm must be off by over a fifth to drift by 0.5."""
_SOUND_ODDS = 9
"""A track has a norm to speak of if so many of its first rows are sound for each that is not."""


class Misfits:
    """Finds them in the batches of a take. A track on another scale altogether has none."""

    def __init__(self, take: Take) -> None:
        self._take = take

    def among(self, rotors: Rotors) -> Mask:
        unit = rotors.unit
        far: Mask = unit.measures["drift_before"] > _MISFIT_DRIFT
        far &= ~(np.isnan(unit.values[0]) | rotors.passed_over)
        return far & self._sound[rotors.block].repeat(len(rotors.batch)) if far.any() else far

    @cached_property
    def _sound(self) -> dict[Block, Mask]:
        """For each block, the tracks that are nearly unit at the head of the file."""
        head = Frames(self._take, self._take.reader.head)
        with np.errstate(all="ignore"):
            return {rotors.block: _nearly_unit(rotors) for rotors in head.rotors}


def _nearly_unit(rotors: Rotors) -> Mask:
    drift = np.where(rotors.unit.missing, np.nan, rotors.unit.measures["drift_before"])
    drift = drift.reshape(len(rotors.block), len(rotors.batch))
    sound, unsound = (drift <= _SOUND_DRIFT).sum(axis=1), (drift > _SOUND_DRIFT).sum(axis=1)
    return np.asarray(sound >= _SOUND_ODDS * unsound)
