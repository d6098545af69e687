"""Decide which rows a rule is given at once. `HeldPart.map` is the main caller.

A body is judged whole. Only one that would not fit in memory is split, at rows that depend on
nothing but its own length, and each slice then gets rows of context on both sides. Short bodies are
packed together, so that one NumPy call serves many.

A group is the rows that have one label, or all rows if there are no labels. A body is one track in
one group. A rule's reach is how many rows before and after a row its result depends on. A page is
`PAGE_ROWS` rows of a body. A segment is consecutive rows of one group, and a slice is the rows that
a rule is given at once. `is_still` says whether a body has one and the same pose in some rows, or
none in any.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rotortool.motion.smooth import PART_ROWS
from rotortool.motion.timing import Reach
from rotortool.takes.store import Ranges, keys_of

ALIGNMENT = PART_ROWS
"""A body is only ever split at a multiple of this, which leaves the smoother's parts whole."""
SLICE_ROWS = 16 * ALIGNMENT
"""A body of up to so many rows is never split. A rule needs about 50 MB for them."""
PACKED_ROWS = SLICE_ROWS
"""Short bodies are packed up to so many rows: each reading of the store visits every batch."""
PAGE_ROWS = 4096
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
        """Return the rows of some segments as a store knows them, in the first track."""
        groups, starts, stops = np.array([(s.group, s.start, s.stop) for s in segments]).T
        return Ranges(keys_of(groups, starts), stops - starts)


S = TypeVar("S", bound=Segment)


def split(segment: Segment) -> list[Segment]:
    """Split a segment into segments of at most `SLICE_ROWS`."""
    starts = range(segment.start, segment.stop, SLICE_ROWS)
    return [Segment(segment.group, s, min(s + SLICE_ROWS, segment.stop)) for s in starts]


def packed(segments: Iterable[S]) -> Iterator[tuple[list[S], int]]:
    """Yield lists of consecutive segments to work on together, and how many tracks at a time.

    No list has two neighbouring segments of one group.
    """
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


def with_context(
    segment: Segment, held: range, reach: Reach, is_still: Callable[[range], bool] | None
) -> list[range]:
    """Return the runs of a body's `held` rows that a rule must see to judge a segment, in order.

    Where the rows beside the segment show no motion, as `is_still` tells, the place at which the
    body last moved before them, or next moves after them, is included however far away it is.
    `reach` is the rows needed (before, after) the segment. If `is_still` is None, the result is
    just that one run. All rows count within the body's group.
    """
    start = max(segment.start - reach.before, held.start)
    stop = min(segment.stop + reach.after, held.stop)
    if not is_still:
        return [range(start, stop)]
    # A pause may begin anywhere in the last whole page, which is farther than some rules reach.
    last_page = segment.start // PAGE_ROWS - 1
    start = max(min(start, last_page * PAGE_ROWS - 1), held.start)
    runs = [range(start, stop)]
    if start > held.start:
        pages = range(last_page, held.start // PAGE_ROWS - 1, -1)
        page, beyond = _first_with_motion(pages, held, is_still), range(held.start, start)
        # A pause that opens the body is judged by its end, so a rule must see that it does.
        page = held.start // PAGE_ROWS - 1 if page is None else page
        if page != last_page and (run := _with_neighbours(page, beyond)):
            runs.insert(0, run)
    if stop < held.stop:
        pages = range((segment.stop - 1) // PAGE_ROWS + 1, -(-held.stop // PAGE_ROWS))
        page, beyond = _first_with_motion(pages, held, is_still), range(stop, held.stop)
        if page is not None and page != pages[0] and (run := _with_neighbours(page, beyond)):
            runs.append(run)
    return runs


def last_motion(held: range, is_still: Callable[[range], bool]) -> range | None:
    """Return the rows around the last page of `held` in which a body moves, if there is one."""
    pages = range((held.stop - 1) // PAGE_ROWS, held.start // PAGE_ROWS - 1, -1)
    page = _first_with_motion(pages, held, is_still)
    return None if page is None else _with_neighbours(page, held)


def _first_with_motion(pages: range, held: range, is_still: Callable[[range], bool]) -> int | None:
    """Return the first of some pages in which the body moves, counting the step into the page.

    `pages` are their numbers, in the order to search, and only `held` rows are looked at. The
    result is None if it moves in none.
    """
    for page in pages:
        first = page * PAGE_ROWS
        if not is_still(range(max(first - 1, held.start), min(first + PAGE_ROWS, held.stop))):
            return page
    return None


def _with_neighbours(page: int, within: range) -> range:
    """Return the rows of a page and of the page on each side, as far as they lie `within`."""
    start, stop = (page - 1) * PAGE_ROWS, (page + 2) * PAGE_ROWS
    return range(max(start, within.start), min(stop, within.stop))
