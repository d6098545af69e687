"""`compose` multiplies two files row by row, against SciPy."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import (
    MATRIX,
    PGA3,
    POSE,
    assert_close,
    assert_same_up_to_sign,
    cells,
    csv,
    motors,
    numbers,
    poses,
    quaternions,
    write,
)

QUATERNION = "qx,qy,qz,qw"


def product(a, b):
    turn = Rotation.from_quat(a[:, 3:])
    rotation = (turn * Rotation.from_quat(b[:, 3:])).as_quat()
    return np.column_stack([a[:, :3] + turn.apply(b[:, :3]), rotation])


def test_poses_are_multiplied_across_batches_of_other_sizes(run, small_batches):
    small_batches()
    a, b = poses(700), poses(700, seed=5)
    write("a.csv", csv(f"time,{POSE},note", np.arange(700), a, ["n"] * 700))
    out = run("compose a.csv -", csv(PGA3, motors(b))).text
    assert out.startswith(f"time,{POSE},note\n0,")
    assert cells(out, 8) == ["n"] * 700
    assert_close(numbers(out)[:, 1:8], product(a, b))


def test_motors_take_poses_and_rotations(run):
    a, b = poses(5), poses(5, seed=5)
    write("b.csv", csv(POSE, b))
    write("turns.csv", csv(QUATERNION, b[:, 3:]))
    assert_close(numbers(run("compose - b.csv", csv(PGA3, motors(a))).text), motors(product(a, b)))
    b[:, :3] = 0
    out = run("compose - turns.csv", csv(PGA3, motors(a))).text
    assert_close(numbers(out), motors(product(a, b)))


def test_matrices_and_angles_keep_their_layout(run):
    a, b = Rotation.from_quat(quaternions(9)), Rotation.from_quat(quaternions(9, seed=1))
    write("b.csv", csv(QUATERNION, b.as_quat()))
    out = run("compose - b.csv", csv(MATRIX, a.as_matrix())).text
    assert_close(numbers(out), (a * b).as_matrix().reshape(-1, 9))
    angles = csv("yaw,pitch,roll", a.as_euler("ZYX", degrees=True))
    out = run("compose - b.csv --euler ZYX --angle-unit deg", angles).text
    turned = Rotation.from_euler("ZYX", numbers(out), degrees=True)
    assert_same_up_to_sign(turned.as_quat(), (a * b).as_quat())


@pytest.mark.parametrize("kind", ["csv", "npy", "parquet"])
@pytest.mark.parametrize("counts", [(1, 600), (600, 1), (1, 1)])
def test_one_row_stands_for_all(run, small_batches, kind, counts):
    small_batches()
    a, b = poses(counts[0]), poses(counts[1], seed=5)
    run(f"convert - a.{kind}", csv(PGA3, motors(a)))
    write("b.csv", csv(POSE, b))
    run(f"compose a.{kind} b.csv out.{kind} --alg pga3")
    a, b = (np.array(x) for x in np.broadcast_arrays(a, b))
    out = rotortool.read(f"out.{kind}", alg="pga3")["rotor"].rotors
    assert_close(out, motors(product(a, b)))


@pytest.mark.parametrize("counts", [(3, 4), (700, 2), (2, 700), (0, 2), (2, 0)])
def test_other_lengths_are_refused(refusal, folder, small_batches, counts):
    small_batches()
    for name, count in zip("ab", counts, strict=True):
        write(f"{name}.csv", "".join(csv(POSE, poses(700)).splitlines(True)[: count + 1]))
    message = " ".join(refusal("compose a.csv b.csv out.csv").split())
    assert f"a.csv has {counts[0]} rows and b.csv has {counts[1]};" in message
    assert not (folder / "out.csv").exists()


@pytest.mark.parametrize("counts", [(9, 9), (1, 9), (9, 1)])
def test_a_part_is_taken_from_both_files(run, counts):
    a, b = poses(counts[0]), poses(counts[1], seed=5)
    write("b.csv", csv(POSE, b))
    out = run("compose - b.csv --start 3 --end 5", csv(POSE, a)).text
    a, b = (np.array(x) for x in np.broadcast_arrays(a, b))
    assert_close(numbers(out), product(a, b)[2:5])


def test_a_row_with_no_partner_is_missing(run):
    write("b.csv", "t,qw,qx,qy,qz\n0,1,0,0,0\n1,,,,\n2,1,0,0,0\n")
    result = run("compose - b.csv", "t,qw,qx,qy,qz\n0,0,1,0,0\n1,0,1,0,0\n2,0,0,0,0\n", report=True)
    assert result.text.splitlines()[1::2] == ["0,0,1,0,0", "2,0,0,0,0"]
    assert np.isnan(numbers(result.text)[1, 1:]).all()
    assert result.track["missing"] == 2


def test_tracks_are_paired_by_name(run, refusal):
    a, b = quaternions(4), quaternions(4, seed=1)
    header = ",".join(f"{body}_{role}" for body in ("arm", "leg") for role in QUATERNION.split(","))
    swapped = header.replace("arm", "#").replace("leg", "arm").replace("#", "leg")
    write("b.csv", csv(swapped, a, b))
    out = numbers(run("compose - b.csv", csv(header, a, b)).text)
    first, second = Rotation.from_quat(a), Rotation.from_quat(b)
    assert_close(out, np.hstack([(first * second).as_quat(), (second * first).as_quat()]))
    assert "several tracks" in refusal("compose - b.csv", csv(QUATERNION, a))


def test_what_cannot_be_multiplied_is_refused(refusal):
    write("poses.csv", csv(POSE, poses(3)))
    assert "no position" in refusal("compose - poses.csv", csv(QUATERNION, quaternions(3)))
    assert "vga2 rotors" in refusal("compose - poses.csv", "s,e12\n1,0\n")
    assert "standard input" in refusal("compose - -")
    assert "first step" in refusal("normalize poses.csv then compose poses.csv")


def test_a_take_composes_with_a_take_or_a_table():
    a, b = poses(4), poses(4, seed=5)
    first, second = (pa.table(dict(zip(POSE.split(","), x.T, strict=True))) for x in (a, b))
    for other in (second, rotortool.read(second)):
        out = rotortool.read(first).compose(other)["q"]
        assert_close(out.rotors, motors(product(a, b)))


def test_bivectors_in_place_of_rotors_are_sent_to_exp(run, refusal):
    np.save("boost.npy", [[0, 0, -np.arctanh(0.6) / 2, 0, 0, 0]] * 3)
    errors = refusal("compose boost.npy boost.npy out.npy --alg sta")
    assert "`rotortool exp` makes rotors" in errors
    run("exp boost.npy rotor.npy --alg sta")
    assert_close(
        rotortool.algebra("sta").apply(np.load("rotor.npy")[0], [0, 0, 0, 1]),
        [0.75, 0, 0, 1.25],
        1e-15,
    )
