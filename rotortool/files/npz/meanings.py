"""What the names and shapes of an NPZ file's members mean. A new spelling is a word in a set here.

The NPZ reader asks, and so do containers that hold arrays. A member is "moving" if its first axis
is the frames. A role is what one number of a body holds, such as `qw` or `r11`. SMPL is a family of
body models, whose files have fixed names.

A member is one array of the file, and a frame's shape is that of its other axes. `look` gives the
first frames of a member, and `smpl` says whether the file's names are those of SMPL. A skeleton is
a member with a rotation of each of some bodies, and its root is the first of them.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.files.base import distinct
from rotortool.files.npz.archive import Member
from rotortool.files.pose_meaning import Frame, Meaning

Look = Callable[[Member], NDArray[Any]]
"""Gives the first frames of a member."""


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


RATES = _word_set(
    "fps framerate frame_rate mocap_framerate mocap_frame_rate rate hz frequency freq "
    "sample_rate sampling_rate"
)
PERIODS = _word_set("dt frame_time frametime timestep time_step")
COUNTS = _word_set("frames n_frames nframes num_frames frame_count")
CLOCKS = _word_set("t ts time times timestamp timestamps stamp stamps")
"""The first word of a member that has the time of each frame."""

_QUATERNION = _word_set("q quat quats quaternion quaternions wxyz xyzw")
_ROTATION = _QUATERNION | _word_set(
    "r rot rots rotation rotations rotmat rotmats ori orient orientation orientations"
)
_ROTVEC = _word_set("aa rotvec rotvecs axisangle")
_POSITION = _word_set("p pos position positions trans transl translation translations")
_DERIVED = _word_set(
    "vel vels velocity velocities qvel qd acc accel qacc acceleration accelerations speed omega"
)
_CONSTANT = _word_set("name names parents betas gender")
"""Members whose first axis is not the frames, even if it is as long."""
_BODY_NAMES = _word_set("body bodies link links bone bones joint joints")

_SMPL_SIGNS = _word_set("trans transl betas gender mocap_framerate mocap_frame_rate")
_SMPL_JOINTS = (22, 24, 52, 55)
_SMPL_ROOTS = ("poses", "root_orient", "global_orient")
_SMPL_PARTS = {
    **dict.fromkeys(("pose_body", "body_pose"), (21, 23)),
    **dict.fromkeys(("left_hand_pose", "right_hand_pose"), (15,)),
    **dict.fromkeys(("pose_jaw", "jaw_pose", "leye_pose", "reye_pose"), (1,)),
    "pose_hand": (2, 30),
    "pose_eye": (2,),
}
"""The members whose joints are all relative to a parent, and how many joints a model has there."""
_SMPL_WHOLES = dict.fromkeys(("poses", "full_pose"), (1, 2, 5, 16, 33, 35, 53, *_SMPL_JOINTS))
"""The joint counts of the members that start with the root, for FLAME, MANO and SMAL too."""
_SMPL_MEMBERS = _SMPL_PARTS | _SMPL_WHOLES | dict.fromkeys(_SMPL_ROOTS[1:], (1,))
_SMPL_ROOT = Meaning(
    caveat="SMPL turns its body about the pelvis, and `trans` is not the pelvis. The file lacks "
    "the offset between the two, so a turn or a scale leaves the body shifted by a constant"
)
_NEAR = 0.01
"""How far from unit the usual rotation of a member may be, where no name says that it is one."""

WXYZ, _XYZW, XYZ = ("qw", "qx", "qy", "qz"), ("qx", "qy", "qz", "qw"), ("x", "y", "z")
RX_RY_RZ = ("rx", "ry", "rz")
MATRIX = ("r11", "r12", "r13", "r21", "r22", "r23", "r31", "r32", "r33")
_TWO_COLUMNS = ("r11", "r21", "r31", "r12", "r22", "r32")
_TWO_COLUMNS_BY_ROW = ("r11", "r12", "r21", "r22", "r31", "r32")
_POSE = ("r11", "r12", "r13", "x", "r21", "r22", "r23", "y", "r31", "r32", "r33", "z")
LAST_ROW = {"r41": 0.0, "r42": 0.0, "r43": 0.0, "r44": 1.0}

Roles = tuple[str, ...]


class Skeleton(NamedTuple):
    """A member with a rotation of each of some bodies in each frame."""

    member: Member
    bodies: list[str]
    readings: list[Roles]
    """The roles of a body's numbers. Several, if the file does not settle their order."""
    positions: Member | None
    """The member with the positions of all the bodies, or of the root alone."""
    meanings: list[Meaning]
    """For each body, whether it is in the world or relative to its parent."""


def words(member: Member) -> frozenset[str]:
    """The words of a member's name."""
    name = re.sub("(?i)axis_?angle", "axisangle", member.name)
    return frozenset(word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name))


def is_derived(member: Member) -> bool:
    """Whether a member was computed from the motion, as velocities are."""
    return bool(words(member) & _DERIVED)


def is_constant(member: Member) -> bool:
    """Whether a member is about the whole take, however long it is."""
    listed = len(member.shape) == 1 and member.name.lower().split("_")[-1] in _CONSTANT
    return listed or not member.shape


def is_about_time(member: Member) -> bool:
    """Whether a member is one number: a rate, a period or the number of frames."""
    return member.name.lower() in RATES | PERIODS | COUNTS and math.prod(member.shape) == 1


def is_telling(member: Member) -> bool:
    """Whether a member's name says that it holds rotations."""
    telling = words(member) & (_ROTATION | _ROTVEC | {"pose", "poses"})
    return bool(telling) and not is_derived(member)


def lists_bodies(member: Member) -> bool:
    """Whether a member has the names of the bodies."""
    name_words = words(member)
    named = name_words == {"names"} or bool(name_words & _BODY_NAMES)
    return named and len(member.shape) == 1 and member.dtype.kind in "SU"


def skeletons(
    moving: Sequence[Member], others: Sequence[Member], look: Look, names: Sequence[list[str]]
) -> list[Skeleton]:
    """Return the members that hold rotations of several bodies, or of an SMPL body model.

    `others` may be any members of the file, whose names can show that it is SMPL. `names` are the
    lists that may name the bodies. A member with one rotation a frame is left to be recognized as a
    column of any file is.
    """
    smpl = any(member.name in _SMPL_SIGNS for member in (*moving, *others))
    smpl |= any(member.name in _SMPL_PARTS for member in moving)
    floats = {m.name: m for m in moving if m.dtype.kind == "f" and m.dtype.itemsize <= 8}
    found = {
        member: readings
        for member in floats.values()
        if (readings := _possible_roles(member, look, smpl=smpl))
    }
    free = {name: member for name, member in floats.items() if member not in found}
    result: list[Skeleton] = []
    for member, readings in found.items():
        count = math.prod(member.shape[1:]) // len(readings[0])
        positions = None if "x" in readings[0] else _positions(member, count, free, floats)
        if positions:
            del free[positions.name]
        bodies = _body_names(member, count, names, alone=len(found) == 1 or member.name == "poses")
        meanings = _meanings(member, count, readings[0], smpl=smpl)
        result.append(Skeleton(member, bodies, readings, positions, meanings))
    return _with_copies(result)


def _possible_roles(member: Member, look: Look, *, smpl: bool) -> list[Roles]:
    """Return each order of roles that a body's numbers may have, or [] if they are no rotation."""
    frame, name_words = member.shape[1:], words(member)
    if is_derived(member) or not frame:
        return []
    if smpl and member.name in _SMPL_MEMBERS and (roles := _of_a_body_model(member, look)):
        return roles
    if _holds_rotvecs(member):
        return [RX_RY_RZ]
    if len(frame) == 3 and frame[1:] in ((3, 3), (3, 4), (4, 4)):
        if name_words & _ROTATION or _are_rotations(look(member)[..., :3, :3]):
            return [{9: MATRIX, 12: _POSE, 16: (*_POSE, *LAST_ROW)}[frame[1] * frame[2]]]
    elif len(frame) == 2 and frame[1] == 4:
        stated = [roles for word, roles in (("wxyz", WXYZ), ("xyzw", _XYZW)) if word in name_words]
        one_matrix = frame[0] in (3, 4) and _are_rotations(look(member)[..., :3, :3])
        if name_words & _QUATERNION or (
            not one_matrix and (name_words & _ROTATION or _are_unit(look(member)))
        ):
            return [*(stated or (WXYZ, _XYZW))]
    elif len(frame) == 2 and frame[1] == 7:
        first, last = _are_unit(look(member)[..., :4]), _are_unit(look(member)[..., 3:])
        if first != last:
            return [(*q, *XYZ) if first else (*XYZ, *q) for q in (WXYZ, _XYZW)]
    return []


def _holds_rotvecs(member: Member) -> bool:
    """Whether a member's name and shape say that it holds rotation vectors."""
    frame = member.shape[1:]
    if not (frame[1:] == (3,) or (len(frame) == 1 and frame[0] % 3 == 0)):
        return False
    joints = frame[0] if frame[1:] else frame[0] // 3
    return bool(words(member) & _ROTVEC) or (member.name == "poses" and joints in _SMPL_JOINTS)


def _of_a_body_model(member: Member, look: Look) -> list[Roles]:
    """Return the roles of a joint, if the member is as wide as a model's joints in a layout.

    The result has one order of roles, for a matrix, two of its columns or a rotation vector. It is
    [] if none of those fits.
    """
    frame, counts = member.shape[1:], _SMPL_MEMBERS[member.name]
    size = math.prod(frame)

    def fits(*cell: int) -> bool:
        width = math.prod(cell)
        shaped = len(frame) == 1 or frame[-len(cell) :] == cell or frame[-1] == width
        return shaped and size % width == 0 and size // width in counts

    if fits(3, 3) and _are_rotations(look(member).reshape(-1, 3, 3)):
        return [MATRIX]
    if fits(3, 2) and _are_axes(look(member).reshape(-1, 3, 2).swapaxes(1, 2)):
        return [_TWO_COLUMNS_BY_ROW]
    if fits(2, 3) and _are_axes(look(member).reshape(-1, 2, 3)):
        return [_TWO_COLUMNS]
    if fits(3):
        return [RX_RY_RZ]
    if member.name in _SMPL_WHOLES and size < 3 * min(_SMPL_JOINTS):
        return []  # `poses` may be any program's name for a position and a rotation
    if fits(3, 3) and (len(frame) > 1 or not fits(6)):
        return [MATRIX]
    return [_TWO_COLUMNS] if fits(6) else []


def _meanings(member: Member, count: int, roles: Roles, *, smpl: bool) -> list[Meaning]:
    """Return, for each of a member's `count` bodies, whether it is in the world or in its parent.

    Rotation vectors are taken for a body model's joints. Simulators give each body in the world.
    `roles` are those of one body's numbers.
    """
    joint = Meaning(Frame.PARENT)
    if smpl and member.name in _SMPL_PARTS:
        return [joint] * count
    of_a_model = member.name in _SMPL_MEMBERS and "x" not in roles
    if smpl and of_a_model and (count in _SMPL_MEMBERS[member.name] or roles == RX_RY_RZ):
        return [_SMPL_ROOT, *[joint] * (count - 1)]
    if roles == RX_RY_RZ or "local" in words(member):
        return [Meaning(), *[joint] * (count - 1)]
    return [Meaning()] * count


def _with_copies(skeletons: list[Skeleton]) -> list[Skeleton]:
    """Mark each SMPL root but one as a copy of that one. A root with a position is preferred.

    The `skeletons` are changed in place, and returned. A file may have its root twice, as in
    `poses` and `root_orient`.
    """
    roots = [skeleton for skeleton in skeletons if skeleton.meanings[:1] == [_SMPL_ROOT]]
    roots.sort(key=lambda skeleton: skeleton.positions is None)
    for copy in roots[1:]:
        copy.meanings[0] = _SMPL_ROOT._replace(copy_of=roots[0].bodies[0])
    return skeletons


def _are_axes(pairs: NDArray[Any]) -> bool:
    """Whether most of (n, 2, 3) are two unit vectors at right angles."""
    with np.errstate(all="ignore"):
        return _are_rotations(np.hstack([pairs, np.cross(pairs[:, :1], pairs[:, 1:])]))


def _are_unit(vectors: NDArray[Any]) -> bool:
    """Whether most vectors along the last axis have unit length, and they are no one-hot code."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(vectors.astype(float), axis=-1)
    one_hot = np.isin(vectors, (0, 1)).all()
    return not one_hot and _mostly_small(lengths[lengths > 0] - 1)


def _are_rotations(matrices: NDArray[Any]) -> bool:
    """Whether most of the matrices (..., 3, 3) that are not zero are orthogonal."""
    with np.errstate(all="ignore"):
        filled = matrices[(abs(matrices) > 0).any(axis=(-2, -1))].astype(float)
        return _mostly_small(abs(filled @ filled.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2)))


def _mostly_small(misfits: NDArray[Any]) -> bool:
    """Whether more than half of the `misfits` (n,) are within `_NEAR` of zero. False for none."""
    return 2 * int(np.count_nonzero(abs(misfits) < _NEAR)) > len(misfits)


def _positions(
    rotations: Member, count: int, free: Mapping[str, Member], floats: Mapping[str, Member]
) -> Member | None:
    """Return the `free` member that has the positions for some rotations, if there is one.

    Its name differs from theirs only in the word for its kind, or has no other word if they are an
    SMPL root. `rotations` has `count` bodies. `floats` has all the moving members of floats by
    name, and `free` has those that are not yet taken as rotations or positions.
    """
    root = next((name for name in _SMPL_ROOTS if name in floats), None)
    shapes = [(count, 3), (3,)] if rotations.name == root or count == 1 else [(count, 3)]
    stem = words(rotations) - _ROTATION - _ROTVEC - {"matrix", "matrices", "mat"}
    stems = (stem, frozenset()) if rotations.name == root else (stem,)
    for member in free.values():
        name_words = words(member)
        if (
            member.shape[1:] in shapes
            and name_words & _POSITION
            and name_words - _POSITION in stems
        ):
            return member
    return None


def _body_names(
    member: Member, count: int, names: Sequence[list[str]], *, alone: bool
) -> list[str]:
    """Return names for a member's bodies: the first of `names` that fits, or else numbered ones.

    Unless the member is `alone` in having bodies, they start with its own name. It has `count`
    bodies, and a list fits if it has so many names, none of them empty.
    """
    listed = next((texts for texts in names if len(texts) == count and all(texts)), None)
    if listed:
        return distinct(listed if alone else [f"{member.name}_{name}" for name in listed])
    if count == 1:
        return [member.name]
    stem = member.name
    if alone:
        stem = "joint" if member.name == "poses" else "body"
    return [f"{stem}_{index}" for index in range(count)]
