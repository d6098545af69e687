"""Work out the step, or the rate, of each row of a take from the rows beside it.

`velocity` asks for rates, and `relative` for steps. The rows are held as parts (all of a file, or
some of a pipe), and a rule gets one slice of a part at a time. A block is the tracks of one layout,
and its product is the layout in which it is to be written. A channel is one number of each row's
result. A step is a pose relative to the one before it. An outcome is a block's new values, with the
rows that are missing or singular (have numbers, but no answer). A trajectory is the times and poses
that a rule is given, and a cut is a row at which a new motion begins. A rest pose is a skeleton's
first frame, where that is no part of the motion.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from rotortool.array_types import Floats
from rotortool.layouts.layout import PGA3
from rotortool.layouts.rates import Rates
from rotortool.motion import rates
from rotortool.motion.poses import Poses, finite_rows, poses
from rotortool.motion.signs import negate
from rotortool.motion.trajectory import Trajectory
from rotortool.takes.block import Block, Product
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.holding import HeldRows
from rotortool.takes.mapping import Work
from rotortool.takes.outcome import Outcome
from rotortool.takes.part import HeldBatch, HeldPart, Slice
from rotortool.takes.posing import PosesWork, shared_unit, space_for
from rotortool.takes.rest_pose import has_rest_pose
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.slicing import Segment
from rotortool.takes.take import Take

Rule = Callable[[Block, Trajectory], Sequence[Floats]]
"""A function that gives channels (n,) of results for the n rows of a block's trajectory."""
_RESULT = "differences"


def steps(take: Take) -> Iterator[PosesWork]:
    """For each batch, yield the work that gives each row's step from the one before, as a pose."""
    blocks = take.table.blocks

    def posed(
        work: Callable[[], tuple[FrameBatch, list[Floats]]],
    ) -> tuple[FrameBatch, list[Poses]]:
        frames, results = work()
        blades = (len(space_for(block).algebra.blades) for block in blocks)
        return frames, list(map(Poses.of_channels, results, blades))

    works = _by_rule(take, _steps, [block.channels_apart for block in blocks])
    return (partial(posed, work) for work in works)


def velocities(take: Take, products: Sequence[Product], *, in_world: bool) -> Iterator[Work]:
    """For each batch, yield the work that gives each block's rates per second, as its product.

    The rates are in the axes of the world if `in_world`, or else in those of the body.
    """
    table = take.table
    table.require_steps()
    per_second = float(table.ticks_per_second("velocity"))

    def rule(block: Block, trajectory: Trajectory) -> Sequence[Floats]:
        layout = products[table.blocks.index(block)].layout
        space, given = trajectory.space, trajectory.poses
        if not isinstance(layout, Rates):
            bivectors, _ = rates.velocity(trajectory, space, given, in_world=in_world)
            return list(bivectors.T * per_second + 0.0)
        space, given = space_for(block), _taken_apart(block, given)
        bivectors, linear = rates.velocity(trajectory, space, given, in_world=in_world)
        angular = Rates(degrees=layout.degrees).from_blades(bivectors.T * per_second)
        return [*(angular if layout.turns else ()), *(linear.T * per_second + 0.0)]

    def outcomes(
        work: Callable[[], tuple[FrameBatch, list[Floats]]],
    ) -> tuple[FrameBatch, list[Outcome]]:
        frames, results = work()
        return frames, list(map(_as_outcome, frames.rotors, products, results))

    works = _by_rule(take, rule, [len(product.roles) for product in products])
    return (partial(outcomes, work) for work in works)


def results_of(
    part: HeldPart, name: str, widths: Sequence[int], batch: HeldBatch
) -> tuple[FrameBatch, list[Floats]]:
    """Read a held batch again, and return it with the result `name` of each block.

    A result is (channels, rows), with the block's entry of `widths` channels, and is NaN where none
    was put.
    """
    frames, results = part.frames(batch), []
    for index, (rotors, width) in enumerate(zip(frames.rotors, widths, strict=True)):
        results.append(np.full((width, len(rotors)), np.nan))
        part.fill(batch, index, name, results[-1])
    return frames, results


def _by_rule(
    take: Take, rule: Rule, widths: Sequence[int]
) -> Iterator[Callable[[], tuple[FrameBatch, list[Floats]]]]:
    """Run a rule on the whole take. For each batch, yield the work that gives its results.

    `widths` says how many channels the rule gives for each block. The work returns the batch, and
    an array (channels, tracks × rows) for each block.
    """
    rest_pose = has_rest_pose(take.table)

    def run(slice_: Slice[Segment]) -> Sequence[Floats]:
        trajectory = _past_rest_pose(slice_.trajectory) if rest_pose else slice_.trajectory
        return rule(take.table.blocks[slice_.block], trajectory)

    for part in HeldRows(take).parts(rates.reach):
        for slice_, channels in part.map(run, rates.reach, part.slices(), skips_still_rows=False):
            part.put_core(slice_, _RESULT, channels)
        yield from (partial(results_of, part, _RESULT, widths, batch) for batch in part.batches)


def _past_rest_pose(trajectory: Trajectory) -> Trajectory:
    """Return the trajectory with a cut after each body's first row, which is a rest pose."""
    cuts, bodies = trajectory.cuts.copy(), trajectory.bodies
    cuts[bodies.starts[(trajectory.first_rows == 0) & (bodies.sizes > 1)] + 1] = True
    return trajectory.with_cuts(cuts)


def _steps(block: Block, trajectory: Trajectory) -> Sequence[Floats]:
    """Return the channels of each row's step from the row before.

    They are arrays (n,): the blades of the rotor, and then any position.
    """
    result = rates.steps(trajectory, space_for(block), _taken_apart(block, trajectory.poses))
    if block.layout.is_pose:  # a flip of the sign is no turn
        negate(result.rotors, result.rotors[:, 0] < 0)
    return result.channels()


def _taken_apart(block: Block, given: Poses) -> Poses:
    """Return a block's poses, with any motors as rotations and positions."""
    return poses(given.rotors) if block.layout.signature == PGA3 else given


def _as_outcome(rotors: RotorBatch, product: Product, values: Floats) -> Outcome:
    """Make an outcome of rates (roles, n). A row with none is missing, unless it is singular.

    `rotors` is the block's input, and the roles are the numbers of the `product`, such as "wx".
    """
    unit, layout = rotors.unit, product.layout
    missing = ~(finite_rows(values.T) | unit.singular)
    length = shared_unit(track.meaning.length_unit for track in rotors.block.tracks) or "length"
    units = {"w": layout.convention.get("angle_unit"), "v": length}
    labels = {role: f"{role} [{units.get(role[0], 1)}/s]" for role in product.roles}
    return Outcome(values, missing, unit.faults, reasons=unit.reasons, labels=labels)
