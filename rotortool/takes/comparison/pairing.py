"""Two takes side by side, track beside track and row beside row, for a `diff` that streams.

"Ours" is the take, and "theirs" its reference. A block is the tracks of one layout, which are
computed together. A track is the columns of one pose, and its partner is the other file's track
that it is compared with. A batch is some consecutive rows, and a row's body is its label of
`--group-by`.
"""

from collections.abc import Iterator
from operator import call

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.files.batch import Batch
from rotortool.report.report import Report
from rotortool.takes.block import Block, blocks_of, kind_of
from rotortool.takes.comparison import reference
from rotortool.takes.comparison.shared_time import SameTimes
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks.track import Track


class Pair:
    """Two takes whose blocks are arranged so that each track has its partner at the same place.

    `other` is the reference. The blocks of both tables are replaced in place.
    """

    def __init__(self, take: Take, other: Take) -> None:
        other = reference.row_by_row(take, other)
        self._takes, self.ours, self.theirs = (take, other), take.table, other.table
        ours, theirs = self.ours, self.theirs
        theirs.tracks = reference.in_our_lengths(ours, theirs)
        self._times = SameTimes(ours, theirs)
        pairs = list(zip(ours.tracks, _partners(ours, theirs), strict=True))
        for a, b in pairs:
            reference.require_comparable(ours, theirs, a, b)
        # Two files in one unknown order are as far apart as they are in the right one.
        if not all(a.doubts and b.doubts and a.layout == b.layout for a, b in pairs):
            ours.require_order()
            theirs.require_order()
        partners, head = {a.name: b for a, b in pairs}, theirs.reader.head
        ours.blocks = blocks_of(
            ours.tracks, ours.reader.head, apart=lambda track: kind_of(partners[track.name], head)
        )
        theirs.blocks = [Block([partners[t.name] for t in b.tracks], head) for b in ours.blocks]

    def side_by_side(self) -> Iterator[tuple[Batch, Batch]]:
        """Yield pairs of batches with the same rows of each take. Raise if one take ends first."""
        ours, theirs = (take.pool.map(call, take.lazy_batches()) for take in self._takes)
        a, b, rows = next(ours), next(theirs), 0
        while True:
            count = min(len(a), len(b))
            yield _start(a, count), _start(b, count)
            rows += count
            a, b = _rest(a, count, ours), _rest(b, count, theirs)
            if not (len(a) and len(b)):
                break
        if len(a) or len(b):
            counts = rows + len(a) + sum(map(len, ours)), rows + len(b) + sum(map(len, theirs))
            raise reference.unequal_rows(self.ours, self.theirs, *counts)

    def frames(self, first: Batch, second: Batch) -> tuple[FrameBatch, FrameBatch]:
        """Parse two batches of `side_by_side`, which must have the same body in each row.

        `first` is ours and `second` theirs, and so are the results. Their times are compared too.
        """
        ours, theirs = FrameBatch(self.ours, first), FrameBatch(self.theirs, second)
        (labels, codes), (other_labels, other_codes) = ours.groups, theirs.groups
        if codes is not None and other_codes is not None:
            numbers = {label: code for code, label in enumerate(labels)}
            translated = np.array([*(numbers.get(label, -1) for label in other_labels), -1])
            shared = np.where(np.isin(codes, translated), codes, -1)
            if (wrong := np.flatnonzero(shared != translated[other_codes])).size:
                problem = f": {self.theirs.reader.name} has another body in this row"
                raise first.error(
                    int(wrong[0]), f"{problem}; sort both alike, or pair rows by time with --match"
                )
        self._times.read(first, second)
        return ours, theirs

    def conclude(self, report: Report) -> None:
        """Add to the report how many pairs there were, and whether their times differ."""
        report.warnings += self.theirs.remarks_of_reading() + self._times.warnings()
        for track in report.tracks:
            track.chosen["pairs"] = track.statistics["error"].count


def _partners(first: Table, second: Table) -> list[Track]:
    """Return the other file's track for each of the first one's: by name, or else in order."""
    by_name, ours = {track.name: track for track in second.tracks}, {t.name for t in first.tracks}
    if len(first.tracks) == len(second.tracks):
        others = (track for track in second.tracks if track.name not in ours)
        return [by_name.get(track.name) or next(others) for track in first.tracks]
    listed = [
        f"{take.reader.name} has the tracks {', '.join(t.name for t in take.tracks)}"
        for take in (first, second)
    ]
    raise RotortoolError(f"{', and '.join(listed)}; choose with --track")


def _start(batch: Batch, rows: int) -> Batch:
    """Return the first rows of a batch, with its warnings."""
    start = batch.slice(0, rows)
    start.warnings = batch.warnings
    return start


def _rest(batch: Batch, used: int, stream: Iterator[Batch]) -> Batch:
    """Return what is left of a batch or, if that is nothing, the next one that has rows.

    The first `used` rows are gone, and `stream` gives the later batches. At its end the result is
    empty.
    """
    rest = batch.slice(used, len(batch))
    return rest if len(rest) else next(filter(len, stream), rest)
