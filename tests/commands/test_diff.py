"""`diff` of two files row by row, and its gate `--tol`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import PGA3, POSE, csv, motors, poses, write


def test_poses_are_compared_in_degrees_and_length_whatever_their_layouts(run, small_batches):
    a, b = poses(700), poses(700, seed=7)
    write("a.csv", csv(POSE, a))
    write("b.csv", csv(PGA3, motors(b)))
    small_batches()
    track = run("diff a.csv b.csv", report=True).track
    turns = Rotation.from_quat(a[:, 3:]).inv() * Rotation.from_quat(b[:, 3:])
    distances = np.linalg.norm(a[:, :3] - b[:, :3], axis=1)
    for name, values in (("angle_deg", np.degrees(turns.magnitude())), ("distance", distances)):
        found = [track[name][key] for key in ("rms", "mean", "p50", "max")]
        expected = [np.sqrt(np.mean(values**2)), values.mean(), np.median(values), values.max()]
        assert found == pytest.approx(expected, rel=1e-12)


def test_a_tiny_angle_keeps_its_digits(run):
    write("a.csv", "qw,qx,qy,qz\n1,0,0,0\n")
    track = run("diff a.csv -", "qw,qx,qy,qz\n-1,1e-12,0,0\n", report=True).track
    assert track["angle_deg"]["max"] == pytest.approx(np.degrees(2e-12), rel=1e-14)


def test_tol_gates_on_the_coefficients_with_r_and_minus_r_alike(run):
    write("a.csv", "s,e12\n1,0\n0,1\n")
    run("diff a.csv - --tol 0", "s,e12\n-1,0\n0,1\n")
    run("diff a.csv -", "s,e12\n1,0\n0.003,1.004\n")
    run("diff a.csv - --tol 0.0051", "s,e12\n1,0\n0.003,1.004\n")
    assert "row 2" in run("diff a.csv - --tol 0.0049", "s,e12\n1,0\n0.003,1.004\n", status=1).text


def test_a_bivector_is_not_its_negative(run):
    write("a.csv", "e12,e13,e23\n1,0,0\n")
    run("diff a.csv - --tol 1", "e12,e13,e23\n-1,0,0\n", status=1)


def test_a_row_that_is_missing_in_one_file_only_fails(run):
    write("a.csv", "s,e12\n1,0\n0,0\n")
    run("diff a.csv - --tol 0", "s,e12\n1,0\n,\n")
    run("diff a.csv - --tol 0", "s,e12\n1,0\n1,0\n", status=1)


def test_files_that_do_not_match_are_refused(refusal):
    write("a.csv", "s,e12\n1,0\n0,1\n")
    assert "2 rows and standard input has 1" in refusal("diff a.csv -", "s,e12\n1,0\n")
    assert "vga2 rotors" in refusal("diff a.csv -", "qw,qx,qy,qz\n1,0,0,0\n1,0,0,0\n")


def test_columns_is_for_the_file_that_needs_it(run, refusal):
    write("named.csv", csv("qx,qy,qz,qw", poses(20)[:, 3:]))
    np.save("bare.npy", poses(20)[:, 3:])
    assert "--columns" in refusal("diff named.csv bare.npy")
    run("diff named.csv bare.npy --columns xyzw --tol 0")
    run("diff named.csv bare.npy --columns wxyz --tol 0.1", status=1)


def test_bodies_in_another_order_are_not_compared(refusal):
    write("a.csv", csv(f"body,{POSE}", list("abab"), poses(4)))
    write("b.csv", csv(f"body,{POSE}", list("abba"), poses(4)))
    assert "line 4: b.csv has another body" in refusal("diff a.csv b.csv --group-by body")
