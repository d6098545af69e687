"""rotortool anchor: remove trajectory drift, so that a take passes through known poses.

Each known pose is an anchor. `motion.comparison.anchors` has the method. A take is the rows of one
recording. A `WholeTake` holds all its poses at once. A body is one track (a pose's columns) in one
group of `--group-by`. A task is a function that does the work on one batch of rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.commands.reference_flags import (
    REF_COLUMNS,
    REF_TRACK,
    TIME_OFFSET,
    require_a_reference,
)
from rotortool.errors import RotortoolError, counted
from rotortool.flags import flag

if TYPE_CHECKING:
    from rotortool.motion.comparison.anchors import Anchored
    from rotortool.takes.comparison.association import Association
    from rotortool.takes.comparison.whole_take import Body, LoadedBody, WholeTake
    from rotortool.takes.frame_batch import Task
    from rotortool.takes.output.assembly import OutputAssembly
    from rotortool.takes.take import Take


class Anchor(Filter):
    purpose = Purpose.MOVE
    summary = "Remove trajectory drift with known poses, or by closing a loop."
    example = "sample_data/walk_imu.csv out.csv --ref sample_data/walk_known.csv"
    detail = (
        "The output passes through each pose of FILE at its time. The correction changes evenly "
        "between them, and is constant beyond them. The report says how far rows moved."
    )
    labels = {"error": "moved", "anchors": "anchors"}

    ref: str | None = flag("--ref FILE", "The known poses, with their times.", is_input=True)
    ref_track: Sequence[str] = REF_TRACK
    ref_columns: Sequence[str] = REF_COLUMNS
    loop: bool = flag("--loop", "The motion ends where it began.", False)
    time_offset: str | float | None = TIME_OFFSET

    def validate(self) -> None:
        """Require exactly one of `--ref` and `--loop`, and a reference for flags that need one."""
        require_a_reference(self.ref, self.ref_track, self.ref_columns)
        if (self.ref is None) != self.loop:
            raise RotortoolError("anchor needs exactly one of --ref FILE and --loop")
        if self.loop and self.time_offset == "auto":
            raise RotortoolError("--time-offset auto needs --ref FILE")

    def apply(self, take: Take) -> Take:
        """Return the take corrected to pass through the poses of `--ref`, or to close its loop."""
        from rotortool.takes.comparison.association import Association
        from rotortool.takes.comparison.moving import refuse_edges
        from rotortool.takes.comparison.reference import with_reference
        from rotortool.takes.comparison.shared_time import TICKS
        from rotortool.takes.comparison.whole_take import WholeTake
        from rotortool.takes.output.assembly import OutputAssembly

        both = None
        if self.ref is None:
            # Turning all quaternions alike turns their corrections alike, but not their path.
            take.table.require_order(lambda track: track.has_position)
            whole = WholeTake(take, TICKS)
        else:
            both = Association(*with_reference(take, self.ref), "interpolated")
            whole = both.ours
        refuse_edges(whole.table)
        assembly = OutputAssembly(whole.take)
        tasks = self._tasks(whole, both, assembly)
        return assembly.new_take(tasks, whole.conclude, edits_cells=bool(self.time_offset))

    def _tasks(
        self, whole: WholeTake, both: Association | None, assembly: OutputAssembly
    ) -> Iterator[Task]:
        """Read and correct all bodies; then yield the task that writes each batch.

        `both` pairs the take with its reference, and is None for `--loop`. `assembly` puts the new
        poses into the output's rows.
        """
        from rotortool.takes.comparison.rewriting import Rewriting

        whole.read_all()
        for body in whole.bodies.values():
            body.counts["anchors"] = 0
        for body, loaded, anchored in self._through(both) if both else _closed(whole):
            if rows := loaded.incomplete_rows():
                lacking = f"{counted(rows, 'row')} without a time or a position"
                whole.warn(body, f"no correction for {lacking}")
            loaded.poses.put(loaded.rows.searchsorted(loaded.series.rows), anchored.poses)
            whole.move(body, loaded.poses)
            body.counts["anchors"] = anchored.anchors
        offset = both.offset if both else float(self.time_offset or 0)
        yield from Rewriting(assembly, offset, measured=True).tasks(whole.batches())

    def _through(self, both: Association) -> Iterator[tuple[Body, LoadedBody, Anchored]]:
        """Yield each body that the reference has too, with its old poses and its corrected ones.

        `both` pairs the take with its reference. A body whose time runs backwards is refused.
        """
        from rotortool.motion.comparison import anchors
        from rotortool.motion.comparison.mismatches import NEVER_TURNS
        from rotortool.motion.comparison.pairs import UnsettledError

        both.associate(self.time_offset)
        both.warn_of_singles("so there is no correction")
        for body in both.partners:
            loaded, (series, known) = both.ours.load(body), both.series(body)
            with both.ours.about(body):
                if row := loaded.clock_reset():
                    raise UnsettledError(
                        f"time runs backwards at row {row:,}; sort the rows, or split the take"
                    )
                anchored = anchors.through(series, known)
            if anchored.positions_only:
                both.ours.warn(body, f"{NEVER_TURNS}: the rotations are left alone")
            if unused := len(known) - anchored.anchors:
                where = "lie beyond its ends or in its gaps, or repeat a time"
                both.ours.warn(body, f"{unused:,} of the anchors {where}, and are not used")
            yield body, loaded, anchored


def _closed(whole: WholeTake) -> Iterator[tuple[Body, LoadedBody, Anchored]]:
    """Yield each body with its old poses, and with poses corrected to end where they began."""
    import numpy as np

    from rotortool.motion.comparison import anchors

    for body in whole.bodies.values():
        loaded = whole.load(body)
        if not (np.diff(loaded.times) > 0).all():  # the rows then say better where the ends are
            counts = np.arange(float(body.size))
            series = loaded.series.of(loaded.series.space, counts, loaded.poses, loaded.rows)
            loaded = loaded._replace(times=counts, series=series)
        with whole.about(body):
            anchored = anchors.closed(loaded.series)
        yield body, loaded, anchored
