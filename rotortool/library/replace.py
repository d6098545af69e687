"""`Take.replace`: the step that gives one body the rotors or the positions of the caller.

`values_for` turns the caller's arrays into the numbers of the track's own layout, by role ("qw",
"x" and so on). The command `Replace` then writes those into the rows. A body is one track in one
group.

A track is the columns of one body. A layout is a way of writing rotations as numbers, such as a
quaternion or a matrix. A group is the rows of one body, where several share their columns. A body
has n rows. A task is a function that does the work on one batch of rows.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rotortool.array_types import Floats, Indices, Mask
from rotortool.commands.command import Filter
from rotortool.errors import RotortoolError
from rotortool.files import cells
from rotortool.layouts.layout import PGA3, POSITION
from rotortool.library.loading import LoadedBody
from rotortool.motion.poses import Poses, finite_rows, from_quaternions, motors, poses
from rotortool.report.tallies import Observations
from rotortool.takes.frame_batch import BatchResult, FrameBatch, GroupNumbers, Task
from rotortool.takes.output.assembly import OutputAssembly
from rotortool.takes.take import Take
from rotortool.takes.values import BlockValues, Values


class Replace(Filter):
    """A command that writes `values` into one `group` of the one track that `track` picks."""

    stays_near = True
    bivector = None
    group: int
    values: Values

    def apply(self, take: Take) -> Take:
        """Return the take with `values`, (n,) for each role, written into the body's rows."""
        assembly = OutputAssembly(take)
        return assembly.new_take(self._tasks(assembly))

    def _tasks(self, assembly: OutputAssembly) -> Iterator[Task]:
        """Yield a task for each batch, which knows the body's rows in it.

        `assembly` reads the input's batches, and puts new values into the output's rows.
        """
        group_numbers = GroupNumbers(assembly.table)
        done = 0
        for read in assembly.lazy_batches():
            frames = FrameBatch(assembly.table, read())
            groups = group_numbers(frames)
            if groups is None:
                rows = np.arange(len(frames))
            else:
                rows = np.flatnonzero(groups == self.group)
            yield partial(self._result, assembly, frames, rows, slice(done, done + len(rows)))
            done += len(rows)

    def _result(
        self, assembly: OutputAssembly, frames: FrameBatch, rows: Indices, in_body: slice
    ) -> BatchResult:
        """Put the values of the body's rows `in_body` into these `rows` of one batch.

        `frames` is that batch, and `assembly` makes the output's rows of it.
        """
        (rotors,) = frames.rotors
        new = {
            role: _with_rows(rotors.role(role), rows, values[in_body])
            for role, values in self.values.items()
        }
        new = rotors.kept(rotors.stored(new, self.digits), ~rotors.differs(new))
        marks = {"singular": np.zeros(len(rotors), bool), "changed": rotors.differs(new)}
        return assembly.result(frames, [(Observations(marks), [new])])


def values_for(
    body: LoadedBody,
    rotors: ArrayLike | None,
    quaternions: ArrayLike | None,
    order: str | None,
    positions: ArrayLike | None,
) -> Values:
    """Return the (n,) values of each role, once a body has new rotors, rotations or positions.

    The arguments are those of `Take.replace`. A row that is given as the track has it already keeps
    its own numbers, bit for bit.
    """
    values = body.values()
    result = values.roles()
    if rotors is not None and quaternions is not None:
        raise RotortoolError("replace takes rotors or quaternions, and not both")
    if rotors is None and quaternions is None and positions is None:
        raise RotortoolError("replace needs rotors, quaternions or positions")
    if positions is not None and body.positions is None:
        raise body.error("has no columns for positions")
    blades, new_positions = _as_stored(body, rotors, quaternions, order, positions)
    if blades is not None:
        rows = _differ(blades, body.blades)
        columns = _in_layout(body, values, blades[rows], rows)
        for role, column in zip(body.track.layout.roles, columns, strict=True):
            result[role] = _with_rows(result[role], rows, column)
    if new_positions is not None:
        rows = _differ(new_positions, body.positions)
        for role, column in zip(POSITION, new_positions[rows].T, strict=True):
            result[role] = _with_rows(result[role], rows, column)
    return result


def _as_stored(
    body: LoadedBody,
    rotors: ArrayLike | None,
    quaternions: ArrayLike | None,
    order: str | None,
    positions: ArrayLike | None,
) -> tuple[Floats | None, Floats | None]:
    """Return the arguments as blades (n, k) of the layout, and positions (n, 3) beside them.

    A layout of motors gets its positions within the blades. None stands for what is to stay. The
    arguments are those of `Take.replace`: `order` is "wxyz" or "xyzw", for the `quaternions`.
    """
    track = body.track
    holds_motors = track.layout.signature == PGA3 and track.is_pose
    blades = None
    new_positions = None if positions is None else _checked(body, "positions", positions, 3)
    if quaternions is not None:
        body.rotations()  # raises if the track holds no rotations of 3D space
        blades = from_quaternions(_checked(body, "quaternions", quaternions, 4), order)
    elif rotors is not None:
        width = body.rotors.shape[1]
        widths = (width, 4) if track.is_pose else (width,)  # a pose may be given a rotation alone
        blades = _checked(body, "rotors", rotors, *widths)
        are_motors = track.is_pose and blades.shape[1] == len(PGA3.blades)
        if are_motors and (new_positions is not None or not holds_motors):
            blades, motor_positions = _taken_apart(body, blades)
            if new_positions is None and body.positions is not None:
                new_positions = motor_positions
    if holds_motors and (blades is None or blades.shape[1] == 4):
        return _joined(body, blades, new_positions), None
    return blades, new_positions


def _checked(body: LoadedBody, name: str, given: ArrayLike, *widths: int) -> Floats:
    """Return the argument `name` as a new array (n, one of `widths`), or raise an error.

    A row with a NaN becomes all NaN.
    """
    try:
        array = np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise RotortoolError(f"{name} must be an array of numbers: {error}") from error
    if array.shape not in [(len(body), width) for width in widths]:
        raise body.error(f"needs {name} of shape {(len(body), widths[0])}, and not {array.shape}")
    if np.isinf(array).any():
        raise RotortoolError(
            f"{name}: the row at index {np.isinf(array).any(axis=1).argmax()} is infinite"
        )
    missing = np.isnan(array).any(axis=1)
    if missing.any() and body.table.reader.is_skeleton:
        raise RotortoolError(
            f"{name}: the row at index {missing.argmax()} is NaN, which BVH cannot hold"
        )
    array[missing] = np.nan
    return array


def _taken_apart(body: LoadedBody, given: Floats) -> tuple[Floats, Floats]:
    """Return the rotors (n, 4) and positions (n, 3) of motors (n, 8), which need not be unit.

    A motor that equals the body's own gives the body's numbers, free of the rounding of this split.
    """
    with np.errstate(all="ignore"):
        rotors, positions = poses(given)
        positions = positions / np.square(rotors).sum(axis=1, keepdims=True)
    same = ~_differ(given, body.rotors) if body.rotors.shape == given.shape else slice(0)
    rotors[same] = body.rotations().rotors[same]
    if body.positions is not None:
        positions[same] = body.positions[same]
    elif positions[finite_rows(positions)].any():
        raise body.error("has no columns for positions, and the motors move")
    return rotors, positions


def _joined(body: LoadedBody, rotors: Floats | None, positions: Floats | None) -> Floats:
    """Return the motors (n, 8) of a body with new rotors (n, 4), new positions (n, 3) or both.

    A row in which neither has changed keeps its motor, bit for bit.
    """
    assert body.positions is not None
    old = Poses(body.rotations().rotors, body.positions)
    new = Poses(
        old.rotors if rotors is None else rotors, old.positions if positions is None else positions
    )
    moved = _differ(new.rotors, old.rotors) | _differ(new.positions, old.positions)
    return np.where(moved[:, None], motors(new), body.blades)


def _in_layout(body: LoadedBody, values: BlockValues, blades: Floats, rows: Mask) -> Floats:
    """Return the values (roles, m) for the new `blades` (m, k) of the m `rows`.

    Angles stay near their old values. `values` has the body's old numbers, and `rows` is a mask
    over all its n rows.
    """
    layout = values.layout
    if layout.linear:
        return np.asarray(layout.from_blades(blades.T))
    sizes = np.linalg.norm(blades, axis=1)
    if not sizes.all():
        raise body.error(
            f"cannot hold the zero at index {np.flatnonzero(rows)[np.argmax(sizes == 0)]}"
        )
    with np.errstate(all="ignore"):
        new = np.asarray(layout.from_blades(blades.T / sizes))
        return layout.beside(new, np.asarray(values.values)[:, rows])


def _differ(new: Floats, old: Floats | None) -> Mask:
    """Return the rows in which two arrays (n, k) differ. NaN equals NaN."""
    assert old is not None
    return np.asarray(cells.differ(old, new).any(axis=1))


def _with_rows(values: Floats, rows: Mask | Indices, new: Floats) -> Floats:
    """Return a copy of `values`, with `new` in these rows."""
    values = values.copy()
    values[rows] = new
    return values
