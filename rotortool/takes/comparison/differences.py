"""How far the rows of one block are from those of another, whatever their layouts.

These are the measures of `diff`: "error" between coefficients, with R and −R alike, "angle_deg" and
"distance". A block is the tracks of one layout. "Ours" is the take, and "theirs" its reference. A
row is missing if it lacks numbers, and singular if its numbers make no rotor. An outcome has a
block's values with those verdicts. Drift is a rotor's distance from unit length. A motor is a
rotation and a translation as one `pga3` rotor.
"""

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.layouts.layout import PGA3, POSITION, VGA3
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.poses import Poses, lengths, motors, poses
from rotortool.takes.outcome import Outcome
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.values import EPS


def difference(ours: RotorBatch, theirs: RotorBatch) -> tuple[Outcome, Mask, dict[str, Floats]]:
    """Compare two blocks row by row, as their numbers were written.

    Return an outcome with each row's measures, the rows that are missing or singular on one side
    only, and the curves for a plot. The mask is (n,), and the curves are those of `paths`, or none
    if no poses are plotted.
    """
    rotation_only = ours.block.signature != theirs.block.signature
    first, a, a_poses = _side(ours, rotation_only)
    second, b, b_poses = _side(theirs, rotation_only)
    error = np.hypot.reduce(a - b, axis=0, initial=0.0)
    if not ours.layout.bivector:
        error = np.minimum(error, np.hypot.reduce(a + b, axis=0))
    measures = {"error": error}
    if a_poses and b_poses:
        measures["angle_deg"] = _angle(a_poses.rotors, b_poses.rotors)
        if a_poses.has_positions and not rotation_only:
            measures["distance"] = np.linalg.norm(a_poses.positions - b_poses.positions, axis=1)
    missing = first.missing | second.missing
    faults = np.where(first.singular, first.faults, second.faults) * ~missing
    unmatched = (first.missing != second.missing) | (first.singular != second.singular)
    outcome = Outcome(a, missing, faults, measures, {**first.reasons, **second.reasons})
    plotted = ours.table.options.drawn == "plot"
    return outcome, unmatched, paths(a_poses, b_poses) if plotted and a_poses and b_poses else {}


def apart(ours: Poses, theirs: Poses, *, is_pose: bool) -> dict[str, Floats]:
    """Return the measures (n,) between n pairs of unit rotors, with or without positions.

    "error" is always there, "angle_deg" if `is_pose` says that the rotors are rotations in three
    dimensions, and "distance", in the poses' own unit, if they have positions.
    """
    placed = ours.has_positions
    a, b = (motors(x) if placed else x.rotors for x in (ours, theirs))
    measures = {"error": np.minimum(lengths(a - b), lengths(a + b))}
    if is_pose:
        measures["angle_deg"] = _angle(ours.rotors, theirs.rotors)
    if placed:
        measures["distance"] = lengths(ours.positions - theirs.positions)
    return measures


def paths(ours: Poses, theirs: Poses) -> dict[str, Floats]:
    """Return the curves for a plot of both: positions if both have some, or else rotations.

    Each curve is (n,). Positions are keyed "ours:x" to "theirs:z", in the poses' own unit.
    Rotations are keyed "ours:rx" to "theirs:rz", and are rotation vectors in degrees.
    """
    if ours.has_positions and theirs.has_positions:
        names, sides = POSITION, (ours.positions, theirs.positions)
    else:
        names = ("rx", "ry", "rz")
        sides = rigid_poses.degrees(ours.rotors), rigid_poses.degrees(theirs.rotors)
    return {
        f"{side}:{name}": values
        for side, columns in zip(("ours", "theirs"), sides, strict=True)
        for name, values in zip(names, columns.T, strict=True)
    }


def _angle(a: Floats, b: Floats) -> Floats:
    """Return the angles (n,) in degrees between two arrays (n, 4) of unit rotors."""
    return np.degrees(rigid_poses.angles(a, b))


def _side(rotors: RotorBatch, rotation_only: bool) -> tuple[Outcome, Floats, Poses | None]:
    """Prepare one file's block for a comparison.

    Return the verdicts on its rows, its coefficients (blades, n) with the drift that they were
    written with, and its unit poses if it has poses in three dimensions. Poses that the file holds
    as inverses are inverted. With `rotation_only`, the coefficients leave out any translation,
    as only one file has any.
    """
    block, layout = rotors.block, rotors.layout
    if layout.bivector:
        return rotors.unchanged(), np.array(rotors.values), None
    unit = rotors.placed(rotors.normalized(EPS))
    normal = rotors.poses(unit)
    written = np.array(layout.to_blades(rotors.values)).T if layout.linear else normal.rotors
    if block.tracks[0].meaning.is_inverse:
        reversal = [-1.0 if len(blade) == len("e12") else 1.0 for blade in layout.signature.blades]
        positions = normal.inverse().positions if block.has_position else normal.positions
        written, normal = written * reversal, Poses(normal.rotors * reversal, positions)
    if layout.signature == PGA3:
        return unit, (poses(written).rotors if rotation_only else written).T, poses(normal.rotors)
    if block.signature == PGA3 and not rotation_only:
        positions = normal.positions if block.has_position else np.zeros((len(written), 3))
        return unit, motors(Poses(written, positions)).T, Poses(normal.rotors, positions)
    return unit, written.T, normal if layout.signature == VGA3 else None
