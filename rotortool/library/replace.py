"""`Take.replace`: the step that gives one body the rotors or the positions of the caller."""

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
    """Writes `values` into the rows of one `group` of the one track that `track` picks."""

    stays_near = True
    bivector = None
    group: int
    values: Values

    def apply(self, take: Take) -> Take:
        assembly = OutputAssembly(take)
        return assembly.new_take(self._tasks(assembly))

    def _tasks(self, assembly: OutputAssembly) -> Iterator[Task]:
        groups, done = GroupNumbers(assembly.table), 0
        for read in assembly.lazy_batches():
            frames = FrameBatch(assembly.table, read())
            numbers = groups(frames)
            rows = (
                np.arange(len(frames)) if numbers is None else np.flatnonzero(numbers == self.group)
            )
            yield partial(self._result, assembly, frames, rows, slice(done, done + len(rows)))
            done += len(rows)

    def _result(
        self, assembly: OutputAssembly, frames: FrameBatch, rows: Indices, own: slice
    ) -> BatchResult:
        (rotors,) = frames.rotors
        new = {
            r: _with_rows(rotors.role(r), rows, values[own]) for r, values in self.values.items()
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
    """The values of a track's roles once it has been given new rotors, rotations or positions.

    A row that is given as the track has it already keeps its own numbers, bit for bit.
    """
    own, values = body.track, body.values()
    is_motor, result = own.layout.signature == PGA3 and own.is_pose, values.roles()
    if rotors is not None and quaternions is not None:
        raise RotortoolError("replace takes rotors or quaternions, and not both")
    if rotors is None and quaternions is None and positions is None:
        raise RotortoolError("replace needs rotors, quaternions or positions")
    if positions is not None and body.positions is None:
        raise body.error("has no columns for positions")
    blades, places = None, None if positions is None else _checked(body, "positions", positions, 3)
    if quaternions is not None:
        body.rotations()  # for its error
        blades = from_quaternions(_checked(body, "quaternions", quaternions, 4), order)
    elif rotors is not None:
        blades = _checked(body, "rotors", rotors, body.rotors.shape[1], *[4] * own.is_pose)
        if (
            own.is_pose
            and blades.shape[1] == len(PGA3.blades)
            and (places is not None or not is_motor)
        ):
            blades, moved = _taken_apart(body, blades)
            places = moved if places is None and body.positions is not None else places
    if is_motor and (blades is None or blades.shape[1] == 4):
        blades, places = _joined(body, blades, places), None
    if blades is not None:
        rows = _differ(blades, body.blades)
        new = _in_layout(body, values, blades[rows], rows)
        result |= {
            r: _with_rows(result[r], rows, v) for r, v in zip(own.layout.roles, new, strict=True)
        }
    if places is not None:
        rows = _differ(places, body.positions)
        result |= {
            r: _with_rows(result[r], rows, v) for r, v in zip(POSITION, places[rows].T, strict=True)
        }
    return result


def _checked(body: LoadedBody, name: str, given: ArrayLike, *widths: int) -> Floats:
    """An argument as a new array of the track's length. A row with a NaN is all NaN."""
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
    """The rotors and the positions of some motors, which need not be unit."""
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
    """The motors of a track of motors that has new rotors, new positions or both."""
    assert body.positions is not None
    old = Poses(body.rotations().rotors, body.positions)
    new = Poses(
        old.rotors if rotors is None else rotors, old.positions if positions is None else positions
    )
    moved = _differ(new.rotors, old.rotors) | _differ(new.positions, old.positions)
    return np.where(moved[:, None], motors(new), body.blades)


def _in_layout(body: LoadedBody, values: BlockValues, blades: Floats, rows: Mask) -> Floats:
    """The values (roles, m) for the new rotors of m `rows`. Angles stay near their old values."""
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
    """Which rows of two arrays (n, k) have other values. NaN equals NaN."""
    assert old is not None
    return np.asarray(cells.differ(old, new).any(axis=1))


def _with_rows(values: Floats, rows: Mask | Indices, new: Floats) -> Floats:
    values = values.copy()
    values[rows] = new
    return values
