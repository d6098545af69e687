"""New rows of angles continue their neighbours' curves, wherever the batches end."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import assert_close, csv, numbers, write

ROWS = np.arange(600.0)
HEADER = ",".join(f"intrinsic_zyx_a{i}_deg" for i in "123")
CURVES = {
    "many_turns": np.column_stack([700 + 5 * ROWS, 0 * ROWS + 20, 0 * ROWS - 400]),
    "other_branch": np.column_stack([0 * ROWS + 200, 100 + ROWS / 10, 0 * ROWS + 190]),
    "through_the_lock": np.column_stack([0 * ROWS + 30, ROWS / 2, 0 * ROWS - 40]),
    "at_the_lock": np.column_stack([400 + 3 * ROWS, 0 * ROWS + 90, 25 + ROWS]),
}
GAPS = (ROWS % 12 > 2) & (ROWS < 588)

each_curve = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


def with_gaps(values):
    return np.where(GAPS[:, None], np.nan, values)


@pytest.fixture
def in_any_batches(run, small_batches):
    """Runs a command in one batch and in many, and gives the rows, which must be the same."""

    def rows(command, text):
        whole = run(command, text).text
        small_batches(300)
        assert run(command, text).text == whole
        return numbers(whole)

    return rows


@each_curve
def test_filled_rows_lie_on_the_curve(in_any_batches, curve):
    assert_close(in_any_batches("repair -", csv(HEADER, with_gaps(curve))), curve, 1e-8)


@each_curve
def test_interpolated_rows_lie_on_the_curve(in_any_batches, curve):
    text = csv(f"t [s],{HEADER}", ROWS, with_gaps(curve))
    rows = in_any_batches("interpolate - --rate 2.5", text)
    assert_close(rows[:, 1:].T, [np.interp(rows[:, 0], ROWS, c) for c in curve.T], 1e-8)


@pytest.mark.parametrize("command", ["repair -", "interpolate - --rate 1"])
def test_interleaved_bodies_each_have_their_own_neighbours(in_any_batches, command):
    bodies = np.stack([CURVES["many_turns"], CURVES["other_branch"]], axis=1)
    seen = np.where(GAPS[:, None, None], np.nan, bodies).reshape(-1, 3)
    text = csv(f"t [s],id,{HEADER}", ROWS.repeat(2), np.arange(1200) % 2, seen)
    rows = in_any_batches(f"{command} --group-by id", text)
    assert_close(rows[:, 2:], bodies.reshape(-1, 3), 1e-8)


@pytest.mark.parametrize("command", ["repair -", "interpolate - --steps 1"])
def test_rotation_vectors_stay_beyond_half_a_turn(in_any_batches, command):
    vectors = np.outer(3.5 + ROWS / 300, [0.6, 0, 0.8])
    assert_close(in_any_batches(command, csv("rx,ry,rz", with_gaps(vectors))), vectors, 1e-10)


def test_a_wrapped_angle_wraps_once_in_a_gap(run):
    yaw = np.array([150, 160, np.nan, np.nan, np.nan, np.nan, -150, -140])
    rows = numbers(run("repair -", csv(HEADER, yaw, 0 * yaw, 0 * yaw)).text)
    assert_close(rows[:, 0], [150, 160, 170, 180, -170, -160, -150, -140], 1e-9)


def test_a_spike_is_no_guide_for_the_row_that_replaces_it(run):
    curve = CURVES["many_turns"][:60]
    spiked = curve.copy()
    spiked[30] = [10, 70, 100]
    assert_close(numbers(run("repair - --despike", csv(HEADER, spiked)).text), curve, 1e-8)


@pytest.mark.parametrize(("flag", "unit"), [("", "deg"), ("--angle-unit rad", "rad")])
def test_converted_angles_run_on_and_read_back(run, in_any_batches, flag, unit):
    angles = np.column_stack([5 * ROWS, 0.7 * ROWS, -2 * ROWS])
    text = csv("qx,qy,qz,qw", with_gaps(Rotation.from_euler("xzy", angles, degrees=True).as_quat()))
    rows = in_any_batches(f"convert - --to euler:xzy {flag}", text)
    assert_close(rows if unit == "deg" else np.degrees(rows), with_gaps(angles), 1e-8)
    run(f"convert - out.csv --to euler:xzy {flag}", text)
    write("in.csv", text)
    assert run("diff out.csv in.csv --tol 1e-13", report=True).report["warnings"] == []


def test_converted_bodies_each_run_on(in_any_batches):
    yaws = np.outer(ROWS, [5, -7]).reshape(-1, 1)
    rotations = Rotation.from_euler("Z", yaws, degrees=True).as_quat()
    text = csv("id,qx,qy,qz,qw", np.arange(1200) % 2, rotations)
    rows = in_any_batches("convert - --to euler:ZYX --group-by id", text)
    assert_close(rows[:, 1:2], yaws, 1e-10)


@pytest.mark.parametrize(("yaw", "first"), [(180, 160), (20, 720)])
def test_aligned_angles_run_on(in_any_batches, yaw, first):
    curve = CURVES["many_turns"] * [1, 1, 0]
    world = ",".join(map(str, [0, 0, 0, *Rotation.from_euler("Z", yaw, degrees=True).as_quat()]))
    rows = in_any_batches(f"align - --world {world}", csv(HEADER, curve))
    assert_close(rows, curve + [first - 700, 0, 0], 1e-9)  # noqa: RUF005
