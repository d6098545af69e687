"""Tell a picture what the traces of a track mean: their names, their units and their poses.

`ReportBuilder` asks for a legend when a plot or a page is to be drawn. A trace is the curve of one
role of a track, such as "qw" or "x". A track is the columns of one pose, and a layout is a way to
write a rotor as numbers, such as a quaternion.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.layouts.euler import Euler
from rotortool.layouts.layout import PGA3, POSITION, VGA3, Layout, unit_name
from rotortool.motion.poses import Poses, poses
from rotortool.report.recording import Legend
from rotortool.takes.rule_context import ticks_in_a_second
from rotortool.takes.table import Table
from rotortool.tracks.track import Track

_TITLES = {"rotvec": "rotation vector (rad)", "axis-angle": "axis and angle (rad)"}


def legend(table: Table, track: Track, written: Layout | None) -> Legend:
    """Return the legend of a track. `written` is its layout in the output, if that is another."""
    layout, new_unit = written or track.layout, getattr(table.options, "to_unit", None)
    title, labels = _TITLES.get(layout.name, layout.name), {}
    if isinstance(layout, Euler):
        unit = unit_name(layout.degrees)
        title = f"Euler angles {layout.sequence} ({unit})"
        turns = zip(layout.roles, layout.sequence, strict=True)
        labels = {role: f"{role}, about {axis} ({unit})" for role, axis in turns}
    elif layout.name == "rotvec":
        labels = {role: f"{role} (rad)" for role in layout.roles}
    elif layout.name == "blades":
        title = f"{layout.signature.name} {'bivector' if layout.bivector else 'rotor'}"
    joint, (row_seconds, reads_seconds) = table.joint_of(track), _timing(table)
    parent = None if joint is None or joint.parent is None else table.reader.joints[joint.parent]
    return Legend(
        title,
        labels,
        new_unit or table.length_unit(track),
        comparable=layout == track.layout and not new_unit,
        row_seconds=row_seconds,
        reads_seconds=reads_seconds,
        place=partial(_placed, layout),
        joint=joint.name if joint else None,
        parent=parent.name if parent else None,
        offset=joint.offset if joint else (0, 0, 0),
    )


def _timing(table: Table) -> tuple[float | None, bool]:
    """Return the seconds between rows if there is no clock, and whether a clock reads seconds.

    The seconds are None if there is a clock, or if they are not known.
    """
    with suppress(RotortoolError):  # a command that needs no clock must not fail on it here
        if (second := ticks_in_a_second(table)) and table.has_clock:
            return None, second == float(table.clock.ticks_per_unit)
        if second and table.group_slot is None:
            return 1 / second / table.stride, False
    return None, False


def _placed(layout: Layout, values: Mapping[str, Floats]) -> tuple[Floats | None, Floats | None]:
    """Convert values by role to rotation matrices (n, 3, 3) and positions (n, 3).

    Either is None if the values do not have it. `values` has an array (n,) for each role, as the
    `layout` writes it.
    """
    has_position = values.keys() >= {*POSITION}
    positions = np.column_stack([values[role] for role in POSITION]) if has_position else None
    turns = layout.signature in (VGA3, PGA3) and not layout.bivector
    if not (turns and {*layout.roles} - {*POSITION} and values.keys() >= {*layout.roles}):
        return None, positions
    rotors = np.column_stack(list(layout.to_blades([values[role] for role in layout.roles])))
    if layout.signature == PGA3:
        norms = np.linalg.norm(poses(rotors).rotors, axis=1, keepdims=True)
        rotors, positions = poses(rotors / norms)
    quaternions = Poses(rotors, rotors[:, :0]).quaternions("wxyz")
    w, x, y, z = quaternions.T / np.linalg.norm(quaternions, axis=1)
    halves = [
        [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
    ]
    return 2 * np.array(halves).transpose(2, 0, 1), positions
