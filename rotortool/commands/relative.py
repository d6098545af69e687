"""rotortool relative: poses as a parent sees them, as steps, or from a pose at rest.

A take is the rows of one recording. A `Table` says what a file's columns mean: tracks, groups,
clock and units. A track is the columns of one body. A block is the tracks of one layout and
algebra, which are computed in one call. A group is the rows of one body, where several share their
columns, as with `--group-by`. The parent is the body that `--parent` or `--ref` names.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.commands.reference_flags import REF_COLUMNS, REF_TRACK, require_a_reference
from rotortool.errors import RotortoolError
from rotortool.flags import Rule, flag
from rotortool.options import PLACE

if TYPE_CHECKING:
    from rotortool.takes.frame_batch import FrameBatch
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.output.header_change import HeaderChange
    from rotortool.takes.posing import PosesWork
    from rotortool.takes.relative.parents import Parent
    from rotortool.takes.relative.zeroing import Exempt
    from rotortool.takes.table import Table
    from rotortool.takes.take import Take


def _is_range(rows: str) -> bool:
    """Whether a value is two times or rows, as in "0s:1s". Either end may be left out."""
    ends = str(rows).split(":")
    return len(ends) == 2 and all(PLACE.holds(end) for end in ends if end)


class Relative(Filter):
    purpose = Purpose.KINEMATICS
    summary = "Give joint rotations: poses relative to a parent or a rest pose."
    example = "sample_data/leg_imus.csv out.csv --parent thigh --zero 0s:1s"
    detail = (
        "For joint angles, add: then convert --to euler:SEQ. A row is missing where its parent, or "
        "with --previous the row before, has no pose."
    )

    parent: str | None = flag(
        "--parent NAME", "Each other track becomes inverse(parent) * track. The parent stays."
    )
    ref: str | None = flag(
        "--ref FILE", "The file that has the parent; it is resampled at IN's times.", is_input=True
    )
    ref_track: Sequence[str] = REF_TRACK
    ref_columns: Sequence[str] = REF_COLUMNS
    previous: bool = flag(
        "--previous",
        "Each row becomes the step from the row before; the first after a cut is the identity.",
        False,
    )
    zero: str | None = flag(
        "--zero AT:AT",
        "Take these rows as the rest pose: each result becomes result * inverse(their mean).",
        rule=Rule(_is_range, "two times such as 0s:1.5s, or two rows' numbers, from 1"),
    )

    def validate(self) -> None:
        """Require a parent, `--previous` or `--zero`, and refuse the first two together."""
        require_a_reference(self.ref, self.ref_track, self.ref_columns)
        has_parent = self.parent is not None or self.ref is not None
        if not (has_parent or self.previous or self.zero):
            raise RotortoolError("relative needs --parent NAME, --ref FILE, --previous or --zero")
        if has_parent and self.previous:
            raise RotortoolError(
                "relative takes either a parent or --previous; for the steps of a joint, "
                "add: then relative --previous"
            )

    def apply(self, take: Take) -> Take:
        """Return the take with each pose relative to the parent, the row before or the rest pose.

        `--zero` comes last, so it also applies to the results of the other two.
        """
        import numpy as np

        from rotortool.layouts.euler import Euler
        from rotortool.takes.euler_curves import EulerCurves
        from rotortool.takes.mapping import assembled
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.posing import own_poses
        from rotortool.takes.rates.differencing import steps
        from rotortool.takes.relative.parents import parent_of
        from rotortool.takes.relative.zeroing import Zeroing
        from rotortool.takes.span import Span

        has_parent = self.parent is not None or self.ref is not None
        parent = parent_of(take, self.parent, self.ref) if has_parent else None
        take = parent.take if parent else take
        table = take.table
        table.require_order()
        if self.previous:
            table.require_motion()
            table.warn_if_interleaved()
        if parent:
            works = parent.relative_poses()
        else:
            works = steps(take) if self.previous else own_poses(take)
        # The parent's own rows stay as they are.
        exempt: Exempt = parent.own_rows if parent else lambda _, rows: np.zeros(len(rows), bool)
        if self.zero:
            start, end = (at or None for at in self.zero.split(":"))
            span = Span.between(start, end, f"--zero {self.zero}")
            works = Zeroing(take, span, exempt, parent.clock_advice if parent else str).applied(
                works
            )
        assembly = OutputAssembly(take, restated=_restated(table, parent))
        angles = {i: b.layout for i, b in enumerate(table.blocks) if isinstance(b.layout, Euler)}
        curves = EulerCurves(table, angles, afresh=True).of_outcomes if angles else None
        outcomes = (partial(_outcomes, work, exempt) for work in works)
        tasks = assembled(outcomes, [[] for _ in table.blocks], assembly, curves)
        return assembly.new_take(tasks, parent.conclude if parent else None)


def _restated(table: Table, parent: Parent | None) -> HeaderChange:
    """Return the change of the header that records each track but the parent as its child.

    The change is empty, and the header stays as it is, if there is no parent or if the table has
    groups. Groups share their track's columns, and a header states just one meaning for each track.
    """
    from rotortool.files.pose_meaning import Frame
    from rotortool.takes.output.header_change import HeaderChange, length_unit

    if parent is None or table.has_groups:
        return HeaderChange()
    return HeaderChange(
        {
            track.name: track.meaning._replace(
                frame=Frame.PARENT, parent=parent.name, length_unit=length_unit(table, track)
            )
            for track in table.tracks
            if not parent.is_track(track)
        }
    )


def _outcomes(work: PosesWork, exempt: Exempt) -> tuple[FrameBatch, list[Outcome]]:
    """Compute one batch, and return it with each block's results. `exempt` rows are kept.

    Calling `work` gives the batch and each block's new poses. `exempt` gives the mask of a block's
    rows that are the parent's own. Each outcome has the values (columns, n) in the block's layout.
    """
    from rotortool.takes.posing import outcome_of, own_product, shared_unit, traces_of

    (frames, blocks), outcomes = work(), []
    for rotors, poses in zip(frames.rotors, blocks, strict=True):
        block, stays = rotors.block, exempt(frames, rotors)
        if stays.any():
            (rows,) = stays.nonzero()
            poses.put(rows, rotors.rigid_poses().take(rows))
        outcome = replace(outcome_of(rotors, poses, own_product(block)), passing=stays)
        if frames.table.options.drawn == "plot" and block.tracks[0].is_pose:
            unit = shared_unit(track.meaning.length_unit for track in block.tracks)
            outcome = replace(outcome, traces=traces_of(poses, unit))
        outcomes.append(outcome)
    return frames, outcomes
