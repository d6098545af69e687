"""What a pipe remembers of a body whose dropout or standstill began in rows that it forgets.

`HeldRows` calls this each time that it drops old rows. A part is the rows of the pipe that were
last handed on, and stores hold their numbers by body. A group is the rows with one label, a block
is the tracks of one layout, and a page is `PAGE_ROWS` rows of a body. A pause is a run of rows in
which a body has no pose, or always the same one. A segment is consecutive rows of one group, and a
body is one track in one group.
"""

from functools import partial

import numpy as np

from rotortool.array_types import Floats
from rotortool.files.spill import Spill
from rotortool.takes.part import HeldPart, Stores
from rotortool.takes.slicing import PAGE_ROWS, Segment, last_motion
from rotortool.takes.store import Ranges, keys_of

_REMEMBERED_ROWS = 3 * PAGE_ROWS
"""The page in which a body last moved, and one on each side."""


def remember_pauses(part: HeldPart, kept: Segment, stores: Stores) -> int:
    """Keep the beginning of each pause that lasts through all of a group's `kept` rows.

    Signs and the verdict on a freeze depend on that beginning. It is copied from the stores of the
    `part` into the new `stores`, just before the kept rows, as if the pause were shorter. Return
    the first row of the group that the new stores then have.
    """
    group, blocks = kept.group, part.take.table.blocks
    held, spill = range(part.firsts[group], kept.stop), Spill()
    stops = [
        [_stop_of_motion(part, index, track, kept, held) for track in range(len(block))]
        for index, block in enumerate(blocks)
    ]
    if all(stop is None for of_block in stops for stop in of_block):
        return kept.start
    count = min(_REMEMBERED_ROWS, kept.start - held.start)
    target = Segment.ranges([Segment(group, kept.start - count, kept.start)])

    def numbers(block: int, track: int, stop: int) -> Floats:
        """Return (roles, count): a track's rows up to `stop`, after NaN if too few are held."""
        size = min(count, stop - held.start)
        ranges = Ranges(keys_of(group, np.array([stop - size]), track), np.array([size]))
        values = part.stores.numbers[block].get(ranges, len(blocks[block].roles))
        return np.pad(values, ((0, 0), (count - size, 0)), constant_values=np.nan)

    for index, of_block in enumerate(stops):
        values = np.hstack(
            [numbers(index, t, stop or kept.start) for t, stop in enumerate(of_block)]
        )
        stores.numbers[index].put(target.in_tracks(range(len(of_block))), spill.put(values))
    for name, channels in {"ticks": 1, "rows": 1, "notes": part.rule_context.channels}.items():
        if store := getattr(part.stores, name):
            getattr(stores, name).put(target, spill.put(store.get(target, channels)))
    return kept.start - count


def _stop_of_motion(
    part: HeldPart, block: int, track: int, kept: Segment, held: range
) -> int | None:
    """Return where the rows around a track's last motion stop, if some are to be forgotten.

    `held` is the group's rows that the part has, and `kept` those that stay. The result counts the
    group's rows. It is None if the track never moved, or if all the rows around that motion stay.
    """
    around = last_motion(held, partial(part.is_still, block, track, kept.group))
    return min(around.stop, kept.start) if around and around.start < kept.start else None
