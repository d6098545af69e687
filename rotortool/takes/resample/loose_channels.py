"""Resample a skeleton's loose channels: those in no track, such as a scale or a hinge's angle.

`Resampling` calls it for each batch of new frames. A slot here is a column's index.
"""

import re

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats
from rotortool.files.batch import Batch, Numbers
from rotortool.takes.resample.nearest import InputRows
from rotortool.takes.table import Table

_TURN = 360.0
_ANGLE = re.compile(r"rotation(_\d+)?$")


class LooseChannels:
    """The loose channels of a take, of which there are none unless it is a skeleton's.

    They are part of the motion, so a new frame has them on the line between its neighbours'.
    """

    def __init__(self, table: Table) -> None:
        slots = table.reader.slots if table.reader.is_skeleton else []
        tracked = {slot for track in table.all_tracks for slot in track.columns}
        self.slots = [index for index in range(len(slots)) if index not in tracked]
        self._angles = np.array([[bool(_ANGLE.search(slots[i].name))] for i in self.slots])

    def cells(self, inputs: InputRows, nearest: Batch, frames: Floats) -> dict[int, pa.Array]:
        """Return their cells by slot at fractional `frames`, given the rows nearest to those.

        `frames` (m,) count the input's rows from 0, and `inputs` gives the rows on both sides of
        each. Angles, which are in degrees, go the shorter way round.
        """
        if not (self.slots and len(frames)):
            return {}
        span = inputs.span
        ends = (side(frames).astype(int).clip(span[0], span[-1]) for side in (np.floor, np.ceil))
        before, after = (self._values(inputs.gathered(rows)) for rows in ends)
        old = self._values(nearest)
        change, share = after - before, frames % 1
        change -= self._angles * _TURN * np.rint(change / _TURN)
        new = np.where(share > 0.5, after - (1 - share) * change, before + share * change)
        cells = nearest.replaced(Numbers(self.slots, old.ravel(), new.ravel()))
        return dict(zip(self.slots, cells, strict=True))

    def _values(self, batch: Batch) -> Floats:
        """Return the numbers (channels, rows) of a batch."""
        return batch.block([self.slots])[0].reshape(len(self.slots), -1)
