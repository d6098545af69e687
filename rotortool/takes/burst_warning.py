"""Warn of a clock that stamps samples as they arrive in bursts, and not as they were taken.

`check`, `repair` and `interpolate` call it, since they go by the time between rows. A step is the
time from one row to the next, and a body is one pose's columns in the rows that share a label of
`--group-by`.
"""

import numpy as np

from rotortool.small_arrays import median
from rotortool.takes.table import Table

_WINDOW = 16
"""The rows over which the true step is averaged, which is more than a burst holds."""
_BUNCHED = 0.1
"""A step of less than this share of the true one lies within a burst."""
_LEAST_SHARE = 0.05
"""With fewer such steps, the clock has only been late now and then."""


def warn_of_bursts(table: Table) -> None:
    """Warn if many steps are far shorter than the mean, in the first rows of the first body."""
    head, clock = table.reader.head, table.clock
    if clock.slot is None or table.stride > 1 or not table.is_motion or len(head) <= _WINDOW:
        return
    has_pose = np.isfinite(head.floats(table.tracks[0].columns[0]))
    if (codes := table.groups(head).codes) is not None:
        has_pose &= codes == 0
    times = clock.read(head)[has_pose]
    times = times[np.isfinite(times)]
    if len(times) <= _WINDOW:
        return
    with np.errstate(all="ignore"):
        steps, step = np.diff(times), median(times[_WINDOW:] - times[:-_WINDOW]) / _WINDOW
    share = np.mean((steps > 0) & (steps < _BUNCHED * step))
    if share >= _LEAST_SHARE:
        table.warn(
            f"its stamps come in bursts: {share:.0%} of the first steps are under a tenth of the "
            "mean one, so speeds between rows are wrong; if the file has the sensor's own clock "
            "or a counter, name that with --time"
        )
