"""Give the mended rows of a take their neighbours, in the layouts whose new rows need them."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from rotortool.array_types import Indices
from rotortool.takes.frames import Frames
from rotortool.takes.neighbours import Neighbours
from rotortool.takes.repair.mending import Judged
from rotortool.takes.streaming import GroupNumbers
from rotortool.takes.take import Take

_Batch = tuple[Frames, list[Judged]]


def guided(take: Take, batches: Iterator[_Batch]) -> Iterator[_Batch]:
    """The batches, each held until a sound row has closed each of its filled gaps."""
    winding = {i: Neighbours(block) for i, block in enumerate(take.blocks) if block.layout.winds}
    return _guided(winding, GroupNumbers(take), batches) if winding else batches


def _guided(
    winding: dict[int, Neighbours], groups: GroupNumbers, batches: Iterator[_Batch]
) -> Iterator[_Batch]:
    waiting, count = deque[tuple[Indices, _Batch]](), 0

    def is_closed(rows: Indices, batch: _Batch) -> bool:
        return all(each.have_followed(rows, batch[1][i].filled) for i, each in winding.items())

    def released(rows: Indices, batch: _Batch) -> _Batch:
        for index, neighbours in winding.items():
            judged = batch[1][index]
            judged.guide = neighbours.guide(rows, bridged=judged.filled)(rows.astype(float))
            neighbours.forget(rows.max(initial=-1) + 1)
        return batch

    for frames, blocks in batches:
        numbers = groups(frames)
        for index, neighbours in winding.items():
            neighbours.push(blocks[index].rotors.unit.values, blocks[index].sound, numbers, None)
        waiting.append((count + np.arange(len(frames)), (frames, blocks)))
        count += len(frames)
        while waiting and is_closed(*waiting[0]):
            yield released(*waiting.popleft())
    while waiting:
        yield released(*waiting.popleft())
