"""The tally of how far the paired poses of a body are from those of its reference.

`Association.compare` calls it. Pairs are the poses of both that belong to the same time or row, and
a tally is the counts and statistics of one body in the report. An alignment is a change of the
world, of the body's mount and of the scale. Traces are the curves of a plot.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.pairs import Pairs, UnsettledError
from rotortool.motion.comparison.rigid_poses import Alignment
from rotortool.motion.comparison.series import chunks
from rotortool.motion.poses import Poses
from rotortool.report.runs import Runs
from rotortool.report.tallies import Observations, Tallies
from rotortool.report.tally import Tally, TallyDetail
from rotortool.report.timeline import PAIRED
from rotortool.takes.comparison.differences import apart, paths
from rotortool.takes.comparison.shared_time import has_times
from rotortool.takes.take import Take

Marks = Callable[[Floats], dict[str, Mask]]
"""A function from the `error` of each pair to the masks of the pairs to count, by name."""


def compared(
    take: Take, pairs: Pairs, alignment: Alignment, marks: Marks, relative: int | None
) -> Tally:
    """Tally how far one body's poses, after an alignment, are from those of its reference.

    With `relative` = N it compares the motions from each Nth pair to the next, as evo's RPE does.
    `marks` picks the pairs to count from their errors. `take` gives the threads, and the flags that
    say what is drawn.
    """
    if relative:
        if len(pairs) <= relative:
            raise UnsettledError(f"--relative {relative} needs more than its {len(pairs):,} pairs")
        pairs = pairs.only(slice(None, None, relative))
    overlap = bool(relative)  # a motion needs the first pair of the next chunk
    detail, total = TallyDetail.shared_by(len(take.table.tracks)), Tallies()
    chunked = (
        pairs.only(slice(rows.start, rows.stop + overlap)) for rows in chunks(len(pairs) - overlap)
    )
    for tallies in take.pool.map(partial(_tallies, take, alignment, overlap, marks), chunked):
        total.merge(tallies, np.zeros(1, np.intp), 0, detail, placed=True)
    return total.each()[0]


def _tallies(
    take: Take, alignment: Alignment, relative: bool, marks: Marks, pairs: Pairs
) -> Tallies:
    """Tally one chunk of pairs, or with `relative` the motions between them, on any thread.

    The `alignment` is applied to the take's poses first. The result has the tally of one body.
    """
    with np.errstate(all="ignore"):
        ours, theirs = pairs.poses()
        ours = alignment.applied(ours)
        if not pairs.has_positions:
            ours, theirs = (Poses(x.rotors, x.positions[:, :0]) for x in (ours, theirs))
        is_pose, plotted = pairs.take.space is rigid_poses.rotations(), take.options.drawn == "plot"
        by_time = getattr(take.options, "match", None) != "row" and has_times(take.table)
        traces: dict[str, Floats] = paths(ours, theirs) if is_pose and plotted else {}
        if traces and by_time:
            traces[PAIRED] = pairs.times
        rows: Indices = pairs.rows
        if relative:
            ours, theirs = (
                rigid_poses.motions(pairs.take.space, x.only(slice(-1)), x.only(slice(1, None)))
                for x in (ours, theirs)
            )
            rows, traces = rows[1:], {name: values[1:] for name, values in traces.items()}
        measures = apart(ours, theirs, is_pose=is_pose)
    stretches = TallyDetail.shared_by(len(take.table.tracks)).stretches if take.options.drawn else 0
    seen = Observations(marks(measures["error"]), measures, traces)
    drawn = list(measures) if plotted else []
    return Tallies.of(seen, Runs.at(rows), None, stretches, drawn)
