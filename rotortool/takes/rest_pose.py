"""A skeleton's first frame is often a rest pose, which is no part of the motion after it."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import TypeVar

import numpy as np

from rotortool.motion.delivery import Delivery, Mended
from rotortool.motion.poses import Poses
from rotortool.motion.rows import Rows
from rotortool.takes.frames import Frames
from rotortool.takes.take import Take

LEAP = math.radians(20)
"""The least turn of a joint out of a rest pose. Real ones give 80° and more."""
STANDS_OUT = 5
"""How many times as large that turn is as the joint's next steps, which fast motion is not."""
_STEPS = 5

T = TypeVar("T")


def has_rest_pose(take: Take) -> bool:
    """Whether the take is a skeleton's, and some joint leaps from its first frame to the next."""
    head = take.reader.head
    if not take.reader.is_skeleton or len(head) < 3:
        return False
    frames = Frames(take, head.slice(0, min(len(head), _STEPS + 1)))
    for rotors in frames.rotors:
        with np.errstate(all="ignore"):
            first = rotors.poses(rotors.unit).rotors.reshape(len(rotors.block), len(frames), -1)
        steps = 2 * np.arccos(np.abs((first[:, 1:] * first[:, :-1]).sum(axis=2)).clip(max=1))
        if (steps[:, 0] > np.fmax(LEAP, STANDS_OUT * np.fmax.reduce(steps[:, 1:], axis=1))).any():
            return True
    return False


def past_rest_pose(
    take: Take, delivery: Delivery, stream: Iterator[tuple[T, Rows]]
) -> Iterator[tuple[T, list[Mended]]]:
    """`delivery.through(stream)`, with any rest pose led around it."""
    return _bypassed(delivery, stream) if has_rest_pose(take) else delivery.through(stream)


def _bypassed(
    delivery: Delivery, stream: Iterator[tuple[T, Rows]]
) -> Iterator[tuple[T, list[Mended]]]:
    """The delivery sees the first row as missing, and that row comes back as it was."""
    companion, rows = next(stream)
    first = [Poses(*(part[:, 0].copy() for part in block)) for block in rows.blocks]
    for rotors, positions in rows.blocks:
        rotors[:, 0] = positions[:, 0] = np.nan
    results = delivery.through(chain([(companion, rows)], stream))
    _, blocks = next(results)
    yield companion, list(map(_with_first, blocks, first))
    yield from results


def _with_first(block: Mended, first: Poses) -> Mended:
    (rotors, positions), flags = (part.copy() for part in block.poses), block.flags.copy()
    rotors[:, 0], positions[:, 0], flags[:, 0] = *first, 0
    return Mended(Poses(rotors, positions), flags)
