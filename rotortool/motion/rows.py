"""A batch of a take, and how a stream of them is run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.poses import Poses

Item = TypeVar("Item")
Result = TypeVar("Result")

# Enough rows to hide the cost of a NumPy call, and few enough to stay in cache.
CORE_ROWS = 16384


class Rows(NamedTuple):
    """One batch of a take. Its arrays are neither changed nor kept."""

    times: Floats | None
    """(n,) ticks. Without a clock each body counts its own rows."""
    groups: Indices | None
    """(n,) small numbers for interleaved bodies, or -1 for a row to pass over."""
    blocks: list[Poses]
    """Rotors (tracks, n, k) and positions (tracks, n, 3 or 0), with any strides."""

    @property
    def size(self) -> int:
        return int(self.blocks[0].rotors.shape[1])

    def part(self, rows: slice) -> "Rows":
        times, groups = (None if x is None else x[rows] for x in (self.times, self.groups))
        blocks = [poses.only(rows) for poses in self.blocks]
        return Rows(times, groups, blocks)  # type: ignore[arg-type]


class Flow(NamedTuple):
    """How a stream is run."""

    each: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]] = map
    """An ordered `map`, which may use threads."""
    core_rows: int = CORE_ROWS
    """The rows of a body that are settled at a time, and so held until then."""
    horizon: int = 2**62
    """A body absent for more rows than this has ended. If it comes back, that is a new take."""
    stride: int = 1
    """Without a clock, so many consecutive rows are one instant."""

    def run(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """`each`, but a single item is not worth handing to a thread."""

        def quietly(item: Item) -> Result:
            # Coordinates near the limits of float64 overflow; such rows then stay missing.
            with np.errstate(all="ignore"):
                return work(item)

        return self.each(quietly, items) if len(items) > 1 else map(quietly, items)
