"""rotortool anchor: remove drift through known poses. `motion.drift.anchors` has the method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose, Work
from rotortool.commands.reference_flags import TIME_OFFSET
from rotortool.errors import RotortoolError, counted
from rotortool.flags import flag

if TYPE_CHECKING:
    from rotortool.commands.job import Job
    from rotortool.motion.drift.anchors import Anchored
    from rotortool.takes.drift.held import Body, Held
    from rotortool.takes.drift.meeting import Meeting
    from rotortool.takes.frames import Task
    from rotortool.takes.output.assembly import Assembly


class Anchor(Filter):
    purpose = Purpose.MOVE
    summary = "Remove drift through known poses, or by closing a loop."
    example = "sample_data/walk_imu.csv out.csv --ref sample_data/walk_known.csv"
    detail = (
        "The output passes through each pose of FILE at its time. Between two anchors the "
        "correction changes evenly, and outside them the nearest one holds. The report says how "
        "far each row moved."
    )
    labels = {"error": "moved", "anchors": "anchors"}

    ref: str | None = flag("--ref FILE", "The known poses, with their times.", is_input=True)
    loop: bool = flag("--loop", "The take ends where it began.", False)
    time_offset: str | float | None = TIME_OFFSET

    def validate(self) -> None:
        if (self.ref is None) != self.loop:
            raise RotortoolError("anchor needs exactly one of --ref FILE and --loop")
        if self.loop and self.time_offset == "auto":
            raise RotortoolError("--time-offset auto needs --ref FILE")

    def work(self, job: Job) -> Work:
        from rotortool.takes.drift.held import Held
        from rotortool.takes.drift.meeting import Meeting, refuse_edges
        from rotortool.takes.drift.times import TICKS

        meeting = None
        if self.ref is None:
            take = job.take(self)
            # Turning all quaternions alike turns their corrections alike, but not their path.
            take.require_order(lambda track: track.has_position)
            held = Held(take, TICKS)
        else:
            meeting = Meeting(*job.takes(self, self.ref), "interpolated")
            held = meeting.ours
        refuse_edges(held.take)
        assembly = job.assembly(held.take, self)
        tasks = self._tasks(held, meeting, assembly)
        return Work(held.take, tasks, assembly.plan, conclude=held.conclude)

    def _tasks(self, held: Held, meeting: Meeting | None, assembly: Assembly) -> Iterator[Task]:
        from rotortool.takes.drift.rewriting import Rewriting

        batches = [frames.batch for frames in held.read()]
        for body in held.bodies.values():
            body.counts["anchors"] = 0
        for body, anchored in self._through(meeting) if meeting else self._closed(held):
            if rows := body.incomplete_rows():
                held.warn(
                    body, f"no correction for {counted(rows, 'row')} without a time or a position"
                )
            body.replace(body.trajectory.rows, anchored.poses)
            body.counts["anchors"] = anchored.anchors
        offset = meeting.offset if meeting else float(self.time_offset or 0)
        yield from Rewriting(assembly, offset, measured=True).of_held(held, batches)

    def _closed(self, held: Held) -> Iterator[tuple[Body, Anchored]]:
        import numpy as np

        from rotortool.motion.drift import anchors

        for body in held.bodies.values():
            if not (np.diff(body.times) > 0).all():  # the rows then say better where the ends are
                body.times = np.arange(len(body.rows), dtype=float)
            with held.about(body):
                anchored = anchors.closed(body.trajectory)
            yield body, anchored

    def _through(self, meeting: Meeting) -> Iterator[tuple[Body, Anchored]]:
        from rotortool.motion.drift import anchors
        from rotortool.motion.drift.pairs import UnsettledError

        meeting.meet(self.time_offset)
        meeting.warn_of_singles("so there is no correction")
        for body in meeting.partners:
            take, known = meeting.trajectories(body)
            with meeting.ours.about(body):
                if row := body.clock_reset():
                    raise UnsettledError(
                        f"time runs backwards at row {row:,}; sort the rows, or split the take"
                    )
                anchored = anchors.through(take, known)
            if unused := len(known) - anchored.anchors:
                where = "lie beyond its ends or in its gaps, or repeat a time"
                meeting.ours.warn(body, f"{unused:,} of the anchors {where}, and are not used")
            yield body, anchored
