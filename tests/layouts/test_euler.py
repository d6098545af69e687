"""Euler angles in all 24 conventions against SciPy, at gimbal lock, and unwrapped into curves."""

import itertools
import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotortool.layouts.euler import Euler
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.sequences import is_sequence
from rotortool.layouts.unwrapping import Unwrapper
from tests.support import assert_close

WORDS = ["".join(word) for word in itertools.product("xyzXYZ", repeat=3)]
SEQUENCES = list(filter(is_sequence, WORDS))
NO_START = np.full((3, 2), np.nan)
EXACT = 1e-11
BESIDE_THE_LOCK = [0, *(sign * 10.0**-power for power in range(4, 14) for sign in (1, -1))]

every_convention = pytest.mark.parametrize("sequence", SEQUENCES)


def locks(sequence):
    return [0, 180, -180, 360] if sequence[0] == sequence[2] else [90, -90, 270]


def awkward_angles(sequence):
    """Degrees, (3, n): anywhere, at each lock and beside it, and all right angles."""
    rng = np.random.default_rng(0)
    middles = np.repeat(np.add.outer(locks(sequence), BESIDE_THE_LOCK).ravel(), 8)
    angles = rng.uniform(-400, 400, (3, len(middles) + 300))
    angles[1, : len(middles)] = middles
    return np.hstack([angles, np.array(list(itertools.product(range(-180, 181, 90), repeat=3))).T])


def rotation(sequence, angles, degrees=True):
    return Rotation.from_euler(sequence, np.transpose(angles), degrees=degrees)


def blades(rotations):
    return QUATERNION.to_blades(rotations.as_quat(scalar_first=True).T)


def degrees_apart(first, second):
    return np.degrees((first.inv() * second).magnitude()).max()


def test_there_are_24_conventions():
    assert len(SEQUENCES) == 24
    assert not any(map(is_sequence, ["XXY", "XYY", "XyZ", "XY", "XYZX", "abc", "XYZ\n"]))


@every_convention
@pytest.mark.parametrize("degrees", [True, False])
def test_both_directions_agree_with_scipy(sequence, degrees):
    layout, angles = Euler(sequence, degrees), awkward_angles(sequence)
    angles = angles if degrees else np.radians(angles)
    expected = rotation(sequence, angles, degrees)
    ours = np.transpose(QUATERNION.from_blades(layout.to_blades(angles)))
    assert degrees_apart(Rotation.from_quat(ours, scalar_first=True), expected) < EXACT
    back = layout.from_blades(blades(expected))
    assert degrees_apart(rotation(sequence, back, degrees), expected) < EXACT


@every_convention
def test_the_principal_angles_are_those_of_scipy(sequence):
    locked = rotation(sequence, [[20, 20], locks(sequence)[:2], [50, 50]])
    given = Rotation.concatenate([Rotation.random(200, 1), locked])
    with warnings.catch_warnings(action="ignore"):
        expected = given.as_euler(sequence, degrees=True)
    assert_close(Euler(sequence).from_blades(blades(given)).T, expected, EXACT)


@every_convention
def test_beside_its_own_angles_a_rotation_gets_them_back(sequence):
    layout, angles = Euler(sequence), awkward_angles(sequence)
    given = rotation(sequence, angles)
    back = layout.beside(layout.from_blades(blades(given)), angles)
    assert degrees_apart(rotation(sequence, back), given) < EXACT
    offsets = np.abs(np.subtract.outer(angles[1], locks(sequence))).min(axis=1)
    settled = (offsets == 0) | (offsets > 0.9e-4)
    assert_close(back[:, settled], angles[:, settled], 1e-6)


@every_convention
def test_at_the_lock_the_split_moves_from_one_neighbour_to_the_other(sequence):
    layout, lock = Euler(sequence), locks(sequence)[1]
    near, far = np.array([[370.0], [lock], [-20]]), np.array([[70.0], [lock], [-16]])
    expected = np.array([[385.0], [lock], [-19]])
    principal = layout.from_blades(blades(rotation(sequence, expected)))
    assert_close(layout.between(principal, near, far, np.array([0.25])), expected, EXACT)


def test_with_no_neighbour_the_principal_angles_stay():
    principal, none = np.array([[10.0, 10], [20, 90], [30, 0]]), np.full((3, 2), np.nan)
    assert_close(Euler().between(principal, none, none, np.zeros(2)), principal, 0)


def tumbling(sequence):
    """Angles that spin, pass through both locks and rest at one, as (3, 2 bodies, rows)."""
    t = np.arange(400.0)
    middle = (180 if sequence[0] == sequence[2] else 90) - 45 + 1.5 * (t - np.clip(t - 30, 0, 20))
    curves = np.array([10 + 7 * t, middle, 20 - 3 * (t - np.clip(t - 29, 0, 22))])
    return np.stack([curves, curves * [[-1], [1], [0]]], axis=1)


@every_convention
def test_unwrapped_curves_run_on_wherever_the_batches_end(sequence):
    layout, curves = Euler(sequence), tumbling(sequence)
    curves[:, 0, 100:104] = curves[:, 1, :3] = np.nan
    principal = layout.from_blades(layout.to_blades(curves))
    whole = Unwrapper(layout, NO_START).push(principal)
    assert_close(whole, curves, 3.001)
    known = ~np.isnan(curves[0])
    assert degrees_apart(*(rotation(sequence, a[:, known]) for a in (whole, curves))) < EXACT
    unwrapper = Unwrapper(layout, NO_START)
    parts = np.split(principal, [0, 1, 2, 31, 35, 101, 102, 150, 151], axis=-1)
    assert_close(np.concatenate([unwrapper.push(part) for part in parts], axis=-1), whole, 0)


@pytest.mark.parametrize(("step", "expected"), [(89, 259), (91, -99)])
def test_after_a_jump_the_angles_are_principal_again(step, expected):
    principal = Euler().wrapped(np.array([[[170.0, 170 + step]], [[0, 0]], [[0, 0]]]))
    assert Unwrapper(Euler(), NO_START[:, :1]).push(principal)[0, 0, 1] == expected
