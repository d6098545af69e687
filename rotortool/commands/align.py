"""rotortool align: each pose becomes World · (the pose, its position times the scale) · Mount.

World changes the frame that poses are given in, and Mount the sensor's place on its body. The user
gives them, and the rows stream; or they are fitted to a reference, and the take is held.

A take is the rows of one recording. A `Table` says what a file's columns mean: tracks, groups,
clock and units. A track is the columns of one body. A block is the tracks of one layout and
algebra, which are computed in one call. A task is a function that does the work on one batch of
rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.commands.reference_flags import (
    FIT_ON,
    FITS,
    FITS_EXPLAINED,
    MATCHES,
    MAX_DT,
    REF_COLUMNS,
    REF_TRACK,
    TIME_OFFSET,
    require_a_reference,
    require_use,
)
from rotortool.errors import RotortoolError
from rotortool.flags import POSITIVE, Rule, flag

if TYPE_CHECKING:
    from rotortool.files.batch import LazyBatch
    from rotortool.motion.comparison.rigid_poses import Alignment
    from rotortool.report.report import Report
    from rotortool.takes.comparison.association import Association
    from rotortool.takes.comparison.rewriting import MovedBatch
    from rotortool.takes.frame_batch import Task
    from rotortool.takes.output.assembly import OutputAssembly
    from rotortool.takes.table import Table
    from rotortool.takes.take import Take


def _numbers(pose: str | Sequence[float]) -> list[float]:
    """Return the seven numbers x, y, z, qx, qy, qz, qw of a POSE, or none if it is malformed."""
    try:
        numbers = [float(x) for x in (pose.split(",") if isinstance(pose, str) else pose)]
    except (TypeError, ValueError):
        return []
    finite = all(abs(x) < float("inf") for x in numbers)
    return numbers if len(numbers) == 7 and finite and any(numbers[3:]) else []


_POSE = Rule(
    lambda pose: bool(_numbers(pose)), "x,y,z,qx,qy,qz,qw, such as 0,0,0,0.7071,0,0,0.7071"
)


class Align(Filter):
    purpose = Purpose.MOVE
    summary = "Move a recording into a reference's frame, or by known values."
    example = "sample_data/walk_slam.tum out.tum --ref sample_data/walk_truth.tum"
    detail = (
        "Each pose becomes World * (the pose, its position scaled) * Mount. With --ref these are "
        "fitted, and the report gives the remaining error; otherwise it says how far rows moved. A "
        "POSE is x,y,z,qx,qy,qz,qw."
    )
    labels = {"error": "coefficients", "rms": "rmse", "p50": "median", "pairs": "pairs"}

    ref: str | None = flag("--ref FILE", "The reference to fit IN to.", is_input=True)
    ref_track: Sequence[str] = REF_TRACK
    ref_columns: Sequence[str] = REF_COLUMNS
    fit: str | None = flag(
        "--fit KIND", f"What is fitted, by default world: {FITS_EXPLAINED}", choices=FITS
    )
    fit_on: str | None = FIT_ON
    match: str | None = flag(
        "--match NAME",
        "How rows are paired. By default the faster file is resampled at the slower one's times.",
        choices=MATCHES,
    )
    max_dt: float | None = MAX_DT
    time_offset: str | float | None = TIME_OFFSET
    world: str | Sequence[float] | None = flag(
        "--world POSE", "IN's world frame, as seen from the new one.", rule=_POSE
    )
    mount: str | Sequence[float] | None = flag(
        "--mount POSE", "The new sensor, as seen from IN's.", rule=_POSE
    )
    scale: float | None = flag("--scale S", "Multiply positions by this.", rule=POSITIVE)

    def validate(self) -> None:
        """Require either a reference or known values, and note that only a fit follows motion."""
        require_a_reference(self.ref, self.ref_track, self.ref_columns)
        known = any(value is not None for value in (self.world, self.mount, self.scale))
        fitting = self.fit or self.fit_on or self.match or self.time_offset == "auto"
        if self.ref is not None and known:
            raise RotortoolError("align takes either --ref, or --world, --mount and --scale")
        if self.ref is None and fitting:
            raise RotortoolError("--fit, --fit-on, --match and --time-offset auto need --ref FILE")
        require_use(self.match, self.max_dt, self.time_offset)
        if self.ref is None and not known and self.time_offset is None:
            raise RotortoolError(
                "align needs --ref FILE, or some of --world, --mount, --scale and --time-offset"
            )
        self.follows_motion = self.ref is not None

    def apply(self, take: Take) -> Take:
        """Return the take moved by a fit to `--ref`, or else by the known values."""
        return self._by_known_values(take) if self.ref is None else self._by_fit(take, self.ref)

    def _by_known_values(self, take: Take) -> Take:
        """Return the take moved by `--world`, `--mount`, `--scale` and `--time-offset`."""
        from rotortool.motion.comparison import rigid_poses
        from rotortool.takes.comparison import moving
        from rotortool.takes.comparison.association import as_reported, require_poses
        from rotortool.takes.comparison.rewriting import Rewriting
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.output.header_change import HeaderChange

        table, offset = take.table, float(self.time_offset or 0)
        require_poses(table, "align")
        scale = self.scale or 1.0
        change = moving.AlignmentParts(self.world is not None, self.mount is not None, scale != 1)
        all_turn = moving.choose_tracks(table, change)
        moving.require_a_whole_graph(take, change, is_fitted=False)
        table.require_order()
        world, mount = (
            rigid_poses.IDENTITY if pose is None else rigid_poses.pose_of(_numbers(pose))
            for pose in (self.world, self.mount)
        )
        alignment = rigid_poses.Alignment(world, mount, scale)
        of_track = {
            track.name: alignment
            if all_turn or not track.meaning.is_local
            else rigid_poses.Alignment(scale=scale)
            for track in table.tracks
        }
        shifts = world.positions.any() or mount.positions.any() or alignment.scale != 1
        has_only_rotations = all(track.kind == "vga3 rotors" for track in table.tracks)
        if shifts and has_only_rotations and not table.reader.joints:
            table.warn("has no positions, so it is only turned")
        assembly = OutputAssembly(take, restated=HeaderChange.scaled(table, scale))
        rewriting = Rewriting(
            assembly, offset, measured=True, turned=True, factors=moving.factors_for(table, scale)
        )

        def conclude(report: Report) -> None:
            for track in report.tracks:
                used = of_track.get(track.name) or of_track.get(track.name.rpartition("/")[2])
                track.chosen["alignment"] = as_reported(used or alignment, offset)

        alignments = [of_track[block.tracks[0].name] for block in table.blocks]
        moves = (partial(_moved, table, alignments, read) for read in assembly.lazy_batches())
        return assembly.new_take(
            rewriting.tasks(moves), conclude, edits_cells=bool(offset) or change.scale
        )

    def _by_fit(self, take: Take, ref: str) -> Take:
        """Return the take moved by the alignment that fits it best to the file `ref`."""
        from rotortool.takes.comparison import moving
        from rotortool.takes.comparison.association import Association, require_poses
        from rotortool.takes.comparison.reference import with_reference
        from rotortool.takes.comparison.shared_time import has_times
        from rotortool.takes.output.assembly import OutputAssembly

        take, other = with_reference(take, ref)
        require_poses(take.table, "align")
        change = moving.AlignmentParts(True, self.fit == "mount", self.fit == "scale")
        moving.refuse_edges(take.table)
        moving.choose_tracks(take.table, change)
        moving.require_a_whole_graph(take, change, is_fitted=True)
        timed = self.time_offset is not None or (has_times(take.table) and has_times(other.table))
        both = Association(take, other, self.match or ("slower" if timed else "row"), self.max_dt)
        assembly = OutputAssembly(take)
        tasks = self._fitted(both, assembly)
        return assembly.new_take(tasks, both.ours.conclude, edits_cells=bool(self.time_offset))

    def _fitted(self, both: Association, assembly: OutputAssembly) -> Iterator[Task]:
        """Read both takes, pair and fit their rows, and then yield a task to write each batch.

        `both` pairs the take with its reference, and `assembly` puts new poses into the output's
        rows.
        """
        from rotortool.takes.comparison.rewriting import Rewriting

        ours = both.ours
        ours.read_all()
        both.associate(self.time_offset, self.fit_on)
        if both.singles() and both.leaders() > 1 and not self.fit_on:
            raise RotortoolError(
                f"{ours.subject}: the reference lacks {both.singles()}; move all bodies "
                "by one with --fit-on BODY, or only some with --track"
            )
        both.fit(self.fit or "world", self.fit_on)
        if both.leaders() > 1 and not self.fit_on:
            ours.table.warn("each body has its own fit; --fit-on BODY keeps them together")
        both.compare()
        if self.fit == "scale":
            _warn_of_an_old_scale(ours.table)
        for body, alignment in both.alignments.items():
            ours.move(body, ours.load(body).poses, alignment.applied)
        yield from Rewriting(assembly, both.offset, measured=False, turned=True).tasks(
            ours.batches()
        )


def _moved(table: Table, alignments: list[Alignment], read: LazyBatch) -> MovedBatch:
    """Read a batch, and return it with the poses of each block after that block's alignment.

    `alignments` has one for each block of the table, and calling `read` gives the batch.
    """
    from rotortool.takes.comparison.moving import moved
    from rotortool.takes.frame_batch import FrameBatch

    frames = FrameBatch(table, read())
    return frames, [
        moved(rotors.block.tracks[0], rotors.rigid_poses(), alignment.applied)
        for rotors, alignment in zip(frames.rotors, alignments, strict=True)
    ]


def _warn_of_an_old_scale(table: Table) -> None:
    """Warn that the header keeps its lengths: it is settled before a scale has been fitted."""
    if table.reader.joints or any(map(table.length_unit, table.tracks)):
        what = "bones' offsets" if table.reader.joints else "unit of length"
        table.warn(
            f"the header keeps its {what}; "
            "to have that follow, give the fitted values to align as --world and --scale"
        )
