"""Make Euler angles run on through a take, where all its rows are new."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from rotortool.files.arrow import Floats, Indices
from rotortool.layouts.euler import Euler
from rotortool.layouts.unwrapping import Unwrapper
from rotortool.motion.bodies import by_body
from rotortool.takes.frames import Frames
from rotortool.takes.outcome import Outcome
from rotortool.takes.streaming import GroupNumbers
from rotortool.takes.take import Take


class Curves:
    """Unwraps the angles of each block. Call it on one batch after another."""

    def __init__(self, take: Take, layout: Euler) -> None:
        self._layout, self._groups = layout, GroupNumbers(take)
        self._unwrappers = [
            defaultdict[int, Unwrapper](partial(Unwrapper, layout, len(block)))
            for block in take.blocks
        ]

    def __call__(self, frames: Frames, outcomes: list[Outcome]) -> list[Outcome]:
        groups, result = self._groups(frames), list(outcomes)
        for index, (rotors, outcome) in enumerate(zip(frames.rotors, outcomes, strict=True)):
            if rotors.layout != self._layout:  # the file's own angles stay as they are
                angles = np.reshape(outcome.values[:3], (3, len(rotors.block), len(frames)))
                curves = self._unwrapped(index, angles, groups).reshape(3, -1)
                result[index] = replace(outcome, values=[*curves, *outcome.values[3:]])
        return result

    def _unwrapped(self, block: int, angles: Floats, groups: Indices | None) -> Floats:
        unwrappers = self._unwrappers[block]
        if groups is None:
            return unwrappers[0].push(angles)
        order, numbers, bodies = by_body(groups)
        for number, rows in zip(
            numbers.tolist(), np.split(order, bodies.edges[1:-1]), strict=False
        ):
            angles[..., rows] = unwrappers[number].push(angles[..., rows])
        return angles
