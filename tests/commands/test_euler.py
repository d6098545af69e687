"""The commands on Euler angles, against SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from tests.layouts.test_euler import EXACT, awkward_angles, degrees_apart, every_convention
from tests.support import csv, numbers, write

TIMES = np.arange(200) / 100
ANGLES = np.column_stack([380 + 30 * np.sin(3 * TIMES), 110 + 10 * TIMES, -200 * TIMES])
FLAGS = "--euler YXZ --angle-unit deg"
HEADER = "t [s],a1,a2,a3"


def rotations(angles):
    return Rotation.from_euler("YXZ", angles, degrees=True)


@every_convention
def test_convert_agrees_with_scipy_in_both_directions(run, sequence):
    angles = awkward_angles(sequence).T
    expected = Rotation.from_euler(sequence, angles, degrees=True)
    flags = f"--euler {sequence} --angle-unit deg"
    wxyz = numbers(run(f"convert - --to quaternion {flags}", csv("a1,a2,a3", angles)).text)
    assert degrees_apart(Rotation.from_quat(wxyz, scalar_first=True), expected) < EXACT
    text = csv("qx,qy,qz,qw", expected.as_quat())
    back = numbers(run(f"convert - --to euler:{sequence}", text).text)
    assert degrees_apart(Rotation.from_euler(sequence, back, degrees=True), expected) < EXACT


def test_convert_goes_from_one_convention_to_another(run):
    result = run(f"convert - --to euler:zxz {FLAGS}", csv(HEADER, TIMES, ANGLES))
    back = Rotation.from_euler("zxz", numbers(result.text)[:, 1:], degrees=True)
    assert degrees_apart(back, rotations(ANGLES)) < EXACT
    assert run("check -", result.text, report=True).track["euler"] == "zxz"


def test_convert_to_their_own_convention_only_names_the_angles(run):
    result = run(f"convert - --to euler:YXZ {FLAGS}", csv(HEADER, TIMES, ANGLES))
    assert result.text.startswith("t [s],intrinsic_yxz_a1_deg,")
    assert (numbers(result.text)[:, 1:] == ANGLES).all()


def test_a_row_that_is_not_mended_keeps_its_text(run):
    lines = [
        HEADER,
        *(f"{t:.2f},{a:+.3f},{b:.2e},{c:08.2f}" for t, a, b, c in np.c_[TIMES, ANGLES]),
    ]
    lines[50] = "0.49,,,"
    repaired = run(f"repair - {FLAGS}", "\n".join(lines)).text.split("\n")
    assert [i for i, line in enumerate(lines) if repaired[i] != line] == [50]


def test_interpolate_follows_the_rotation_and_not_the_angles(run):
    rows = numbers(run(f"interpolate - --rate 70 {FLAGS}", csv(HEADER, TIMES, ANGLES)).text)
    assert (
        degrees_apart(rotations(rows[:, 1:]), Slerp(TIMES, rotations(ANGLES))(rows[:, 0])) < 1e-10
    )


def test_smooth_stays_on_the_curves(run):
    noisy = ANGLES + np.random.default_rng(0).normal(0, 0.5, ANGLES.shape)
    rows = numbers(run(f"smooth - --cutoff 5 {FLAGS}", csv(HEADER, TIMES, noisy)).text)
    assert np.std(rows[:, 1:] - ANGLES) < 0.25


def test_sqrt_keeps_the_layout(run):
    rows = numbers(run(f"sqrt - {FLAGS}", csv(HEADER, TIMES, ANGLES)).text)
    assert degrees_apart(rotations(rows[:, 1:]) ** 2, rotations(ANGLES)) < EXACT


@pytest.mark.parametrize("name", ["out.parquet", "out.feather"])
def test_the_convention_is_recorded(run, name):
    write("in.csv", csv(HEADER, TIMES, ANGLES))
    run(f"normalize in.csv {name} {FLAGS}")
    run(f"convert in.csv truth.csv --to matrix {FLAGS}")
    assert not run(f"diff {name} truth.csv --tol 1e-13", report=True).report["warnings"]


@pytest.mark.parametrize("flag", ["--euler XXY", "--euler Zyx", "--to euler:XY", "--angle-unit °"])
def test_a_wrong_convention_is_refused(refusal, flag):
    assert flag.split()[1] in refusal(f"convert - {flag}", csv(HEADER, TIMES, ANGLES))
