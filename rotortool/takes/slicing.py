"""Which rows a rule is given at once.

A body is judged whole. Only one that would not fit in memory is cut, at rows that depend on nothing
but its own length, and each slice then gets rows of context on both sides. Short bodies are packed
together, so that one NumPy call serves many.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rotortool.motion.smooth import PART_ROWS
from rotortool.motion.timing import Reach
from rotortool.takes.store import Ranges, keys_of

ALIGNMENT = PART_ROWS
"""A body is only ever cut at a multiple of this, which leaves the smoother's parts whole."""
SLICE_ROWS = 16 * ALIGNMENT
"""A body of up to so many rows is never cut. A rule needs about 50 MB for them."""
PACKED_ROWS = SLICE_ROWS
"""Short bodies are packed up to so many rows: each reading of the store visits every batch."""
_PAGE_ROWS = 4096
"""The stride in which the far end of a standstill is looked for."""


@dataclass(frozen=True)
class Segment:
    """Consecutive rows of one group, by their indices among that group's rows."""

    group: int
    start: int
    stop: int

    @property
    def size(self) -> int:
        """How many rows of work it is."""
        return self.stop - self.start

    @staticmethod
    def ranges(segments: Sequence["Segment"]) -> Ranges:
        """The rows of some segments, in the first track of a block."""
        groups, starts, stops = np.array([(s.group, s.start, s.stop) for s in segments]).T
        return Ranges(keys_of(groups, starts), stops - starts)


S = TypeVar("S", bound=Segment)


def cut(segment: Segment) -> list[Segment]:
    """A segment in slices of at most `SLICE_ROWS`."""
    starts = range(segment.start, segment.stop, SLICE_ROWS)
    return [Segment(segment.group, s, min(s + SLICE_ROWS, segment.stop)) for s in starts]


def packed(segments: Iterable[S]) -> Iterator[tuple[list[S], int]]:
    """Consecutive segments that are worked on together, and in how many tracks at a time."""
    pack, largest = list[S](), 1
    for segment in segments:
        is_full = (len(pack) + 1) * max(largest, segment.size) > PACKED_ROWS
        if pack and (is_full or segment.group == pack[-1].group):
            yield pack, max(PACKED_ROWS // (len(pack) * largest), 1)
            pack, largest = [], 1
        pack.append(segment)
        largest = max(largest, segment.size)
    if pack:
        yield pack, max(PACKED_ROWS // (len(pack) * largest), 1)


def context(
    segment: Segment, held: range, reach: Reach, is_still: Callable[[range], bool] | None
) -> list[range]:
    """The runs of a body's `held` rows that a rule must see to judge a segment, in order.

    Where the rows beside the segment show no motion, as `is_still` tells, the place at which the
    body last moved before them, or next moves after them, is included however far away it is.
    """
    start = max(segment.start - reach.before, held.start)
    stop = min(segment.stop + reach.after, held.stop)
    runs = [range(start, stop)]
    if is_still and start > held.start:
        pages = range((segment.start - 1) // _PAGE_ROWS, held.start // _PAGE_ROWS - 1, -1)
        runs[:0] = _around_motion(pages, held, range(held.start, start), is_still)
    if is_still and stop < held.stop:
        pages = range((segment.stop - 1) // _PAGE_ROWS + 1, -(-held.stop // _PAGE_ROWS))
        runs += _around_motion(pages, held, range(stop, held.stop), is_still)
    return runs


def _around_motion(
    pages: range, held: range, beyond: range, is_still: Callable[[range], bool]
) -> list[range]:
    """The rows `beyond` the context around the first page with motion, unless that is the first."""
    for page in pages:
        first = page * _PAGE_ROWS
        if is_still(range(max(first - 1, held.start), min(first + _PAGE_ROWS, held.stop))):
            continue
        run = range(max(first - _PAGE_ROWS, beyond.start), min(first + 2 * _PAGE_ROWS, beyond.stop))
        return [run] if run and page != pages[0] else []
    return []
