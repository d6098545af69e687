"""What may be written as a skeleton, and what becomes of a skeleton's clock in other formats.

A skeleton is a BVH file. `OutputAssembly` asks here for every output.
"""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rotortool.clocks.time_search import OWN_COLUMN
from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.options import Writing
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.output.columns import Output
from rotortool.takes.table import Table

_ROUNDED = 1e-4
"""A frame time this near to 1 over `--input-rate` says the same, in five or six decimals."""


class SkeletonClock:
    """The time column that a skeleton gains in another format, or does not get in its own.

    A skeleton states its rate and has no time column. `first` names the columns that the command
    wants before the input's, which are its new times.
    """

    def __init__(
        self, table: Table, options: Writing, output: Output, first: Sequence[str]
    ) -> None:
        stated = self._seconds = table.reader.frame_time
        if stated is not None and options.input_rate:
            self._seconds = table.clock.unit
        is_wrong = stated is not None and not math.isclose(
            stated, self._seconds or 0, rel_tol=_ROUNDED
        )
        self.true_rate = options.input_rate if is_wrong and output.format.skeleton else None
        """The rate in hertz that the output is to state, if that of the input was overruled."""
        has_place = not output.format.skeleton and (options.keep_clock or not options.only_tracks)
        self._adds = bool(self._seconds) and has_place and not first
        self._drops = len(first) if output.format.skeleton else 0
        self.first = [OWN_COLUMN] if self._adds else first[self._drops :]
        """The columns that are to precede the input's, given those that the command has."""

    def added(self, frames: FrameBatch, of_command: Sequence[pa.Array]) -> Sequence[pa.Array]:
        """Return the columns to add to a batch, given those that the command adds.

        A skeleton's new time column comes first, in seconds from frame 0. For a skeleton as output,
        the command's own times are dropped from `of_command`.
        """
        if not (self._adds and self._seconds):
            return of_command[self._drops :]
        counts = frames.batch.first_row + np.arange(len(frames), dtype=float)
        return [
            arrow.wrap(counts * self._seconds.numerator / self._seconds.denominator),
            *of_command,
        ]


def refuse_other_columns(table: Table, options: Writing, output: Output, *, same: bool) -> None:
    """Refuse a BVH output unless it has the `same` columns as a BVH input, and all its frames."""
    if not table.reader.is_skeleton:
        problem = "needs a hierarchy, which only a BVH input has"
    elif not same:
        problem = "holds the channels of its hierarchy, and this output has other columns"
    elif options.on_singular == "drop":
        problem = "has no times, so --on-singular drop would shift the frames that follow"
    else:
        return
    raise RotortoolError(
        f"{output.name}: BVH {problem}. Name the output .csv or .parquet, or add --out-format csv"
    )
