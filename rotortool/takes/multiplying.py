"""The work of `compose` and `apply`: which columns of two files meet, and their products.

"Ours" is the take that is written, and "theirs" the second file. `operands` reads both in step. A
track is the columns of one rotor, pose or element, and a block is the tracks of one layout. A
track's partner is the track of the second file that goes with it. An element is a point, or another
multivector of one grade. An outcome is a block's new values, and a fault is the code for why a row
has none, or 0. Drift is a rotor's distance from unit length. A linear layout is the blades
themselves, up to order and sign.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rotortool.algebras import arrays, operations, points
from rotortool.algebras.faults import Faults, first
from rotortool.algebras.formulas import EPS
from rotortool.algebras.operations import Operation
from rotortool.algebras.signature import Signature
from rotortool.array_types import Floats
from rotortool.files.tables import open_reader
from rotortool.kernels.runner import Runner
from rotortool.layouts.layout import PGA3, POSITION, VGA3
from rotortool.motion.poses import Poses, motors, poses
from rotortool.options import Reading
from rotortool.takes.comparison.reference import in_our_lengths, with_reference
from rotortool.takes.operands import Operand, combined, outcome_of, partners
from rotortool.takes.outcome import Outcome
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import KnownColumns, Table
from rotortool.takes.take import Take
from rotortool.tracks import lengths, libraries, sampling
from rotortool.tracks.elements import element_tracks, grade_of
from rotortool.tracks.track import Track


def composed(take: Take, path: str) -> Take:
    """Return the take with A · B in place of each track A, with B from the file at `path`."""
    if libraries.named_in(take.options.columns):  # which holds for both files
        other = _opened(take, path, take.options)
    else:
        take, other = with_reference(take, path)
    ours, theirs = take.table, other.table
    ours.require_order()
    theirs.require_order()
    partner = partners(take, other, in_our_lengths(ours, theirs))
    for a in ours.tracks:
        b = partner[a.name]
        if a.signature != b.signature and not (a.is_pose and b.is_pose):
            raise ours.preview.error(f"holds {a.kind}, and {theirs.reader.name} {b.kind}")
        if _moves(b) and not _moves(a):
            raise ours.preview.error(
                f'"{a.name}" has no position, so it cannot hold its product with the poses of '
                f"{theirs.reader.name}; give it one, as `convert --alg pga3 --to blades` does"
            )
    # The rows of a block are computed together, so their partners must be alike too.
    if len({partner[a.name].layout.signature for a in ours.tracks}) > 1:
        raise theirs.preview.error("its tracks are of several algebras; --track picks among them")
    return combined(take, other, partner, _product)


def _opened(take: Take, path: str, options: Reading) -> Take:
    """Open a second file, of which only the numbers are read.

    It is read with the flags `options`, shares the threads of `take`, and is closed with its files.
    """
    reading = options.for_reader()._replace(images=False, matrices=True)
    reader = take.files.enter_context(open_reader(path, reading))
    return Take(reader, options, take.output, take.pool, take.files)


def _moves(track: Track) -> bool:
    """Whether a track can hold a translation."""
    return track.has_position or track.layout.signature == PGA3


def _product(rotors: RotorBatch, other: Operand) -> Outcome:
    """Multiply each row of a block on the right by its partner, in the block's own layout.

    `other` has the partner's pose for each of the n rows. The values are (k, n): the layout's
    numbers, and then any position.
    """
    layout, runner = rotors.layout, _runner(rotors)
    a, faults = Operand.of(rotors)
    b = other.poses
    if b.rotors.shape != a.rotors.shape and layout.signature == PGA3:
        b = Poses(motors(b), b.positions)
    elif b.rotors.shape != a.rotors.shape:
        unit, no_motor = _run(PGA3, operations.normalize(EPS), runner, b.rotors)
        b, faults = poses(unit), first(faults, no_motor)
    blades, overflow = _run(layout.signature, operations.COMPOSE, runner, a.rotors, b.rotors)
    if not layout.linear:  # which can hold no drift
        blades, overflow = _run(layout.signature, operations.normalize(EPS), runner, blades)
    values, faults = np.array(layout.from_blades(blades.T)), first(faults, overflow)
    if layout.winds:
        values = layout.beside(values, np.array(rotors.values))
    measures = {
        "drift_before": layout.drift(rotors.values, runner.backend),
        "drift_after": layout.drift(values, runner.backend),
    }
    if rotors.block.has_position:
        turned, no_turn = points.moved(VGA3, a.rotors, b.positions, runner)
        values, faults = np.vstack([values, (a.positions + turned).T]), first(faults, no_turn)
    return replace(outcome_of(rotors, other, values, faults), measures=measures)


def applied(take: Take, path: str, stated: Sequence[str], grade: int | None) -> Take:
    """Return the take with its points or other elements moved by the rotors of the file `path`.

    `stated` and `grade` are what the user has said of the elements' columns. The usual flags that
    say what columns mean are for the rotors.
    """
    options = take.options
    other = _opened(take, path, options.but(bivector=False, stays_near=False))
    theirs = other.table
    theirs.require_order()
    theirs.refuse_picked_groups()
    algebra, *more = {track.signature for track in theirs.tracks}
    if more or len({track.layout.signature for track in theirs.tracks}) > 1:
        raise theirs.preview.error("its tracks are of several algebras; --track picks among them")
    preview, library = sampling.preview_of(take.reader), libraries.named_in(options.columns)
    known = KnownColumns(
        len(preview.slots), element_tracks(preview, algebra, stated, grade, library), {}
    )
    plain = options.but(track=(), time=None, group_by=None)
    take = take.read_as(Table(take.reader, plain, known))
    partner = partners(take, other, _in_lengths_of_points(take.table, theirs))
    return combined(take, other, partner, partial(_moved, algebra))


def _in_lengths_of_points(ours: Table, theirs: Table) -> list[Track]:
    """Return their tracks, made to read in the unit of our points if both files state theirs."""
    slots = [track.rotation_slots[0] for track in ours.tracks if grade_of(track) is None]
    units = {lengths.unit(ours.preview, slot) for slot in slots}

    def converted(track: Track) -> Track:
        given = theirs.length_unit(track)
        if not given or units <= {given, None}:
            return track
        unit, *more = units
        if more or not unit:
            raise ours.preview.error("its points have several units of length, or some have none")
        factor = float(lengths.METRES[given] / lengths.METRES[unit])
        factors = {axis: track.factors.get(axis, 1.0) * factor for axis in POSITION}
        return replace(track, factors={**track.factors, **factors})

    return list(map(converted, theirs.tracks))


def _moved(algebra: Signature, elements: RotorBatch, other: Operand) -> Outcome:
    """Move each element of a block by its partner's rotor. A grade of None stands for points.

    `other` has a rotor of the `algebra` for each of the n rows. The values are (coefficients, n).
    """
    x, runner = np.array(elements.values).T, _runner(elements)
    grade = grade_of(elements.block.tracks[0])
    r = other.poses.rotors
    r = r if r.shape[1] == len(algebra.blades) else motors(other.poses)
    if grade is None:
        values, faults = points.moved(algebra, r, x, runner)
    else:
        values, faults = _run(algebra, operations.apply(grade), runner, r, x)
    drift, _ = _run(algebra, operations.DRIFT, runner, r)
    outcome = outcome_of(elements, other, values.T, faults)
    return replace(outcome, measures={"drift_before": drift[:, 0]})


def _runner(rotors: RotorBatch) -> Runner:
    """Return what evaluates operations for a block: the user's backend, on one thread."""
    return Runner(rotors.table.options.backend, threads=1, in_pipeline=True)


def _run(
    algebra: Signature, operation: Operation, runner: Runner, *operands: Floats
) -> tuple[Floats, Faults]:
    """Evaluate an operation on operands (n, blades). Return its result and each row's fault."""
    (result,), faults = arrays.evaluate(algebra, operation, operands, runner)
    return result, faults
