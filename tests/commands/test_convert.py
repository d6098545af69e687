"""Layouts against SciPy, and trajectory files against evo."""

import itertools

import numpy as np
import pytest
from evo.tools import file_interface
from scipy.spatial.transform import RigidTransform, Rotation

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
    write,
)

AWKWARD = [[0, 0, 0], [1e-12, 0, 0], [0, 1e-7, 1e-7], [np.pi - 1e-9, 0, 0], [0, 2.2, -2.2]]
ROWS = poses(60)
ROWS[: len(AWKWARD), 3:] = Rotation.from_rotvec(AWKWARD).as_quat()
POSITIONS, ROTATIONS = ROWS[:, :3], Rotation.from_quat(ROWS[:, 3:])
TRANSFORMS = RigidTransform.from_components(POSITIONS, ROTATIONS)
LAYOUTS = {
    "blades": (PGA3, motors(ROWS)),
    "quaternion": ("qw,qx,qy,qz,x,y,z", ROWS[:, [6, 3, 4, 5, 0, 1, 2]]),
    "dual-quaternion": ("qw,qx,qy,qz,dw,dx,dy,dz", TRANSFORMS.as_dual_quat(scalar_first=True)),
    "matrix": (f"{MATRIX},x,y,z", np.hstack([ROTATIONS.as_matrix().reshape(-1, 9), POSITIONS])),
    "rotvec": ("rx,ry,rz,x,y,z", np.hstack([ROTATIONS.as_rotvec(), POSITIONS])),
}
SIGNED = {"blades": 8, "dual-quaternion": 8, "quaternion": 4}
STAMPS = [1403715524907143168 + 5_000_001 * i for i in range(len(ROWS))]


@pytest.mark.parametrize(("source", "target"), list(itertools.product(LAYOUTS, repeat=2)))
def test_every_pair_of_layouts_agrees_with_scipy(run, source, target):
    result = run(f"convert - --to {target}", csv(*LAYOUTS[source]))
    header, expected = LAYOUTS[target]
    assert result.text.startswith(header + "\n")
    found, signed = numbers(result.text), SIGNED.get(target, 0)
    assert_same_up_to_sign(found[:, :signed], expected[:, :signed])
    assert_close(found[:, signed:], expected[:, signed:])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_takes_every_command_to_the_same_poses(run, layout):
    header, values = LAYOUTS[layout]
    text = csv(f"t,{header}", np.arange(len(values)) / 8, values)
    reference = csv(f"t,{POSE}", np.arange(len(values)) / 8, ROWS)
    for command in ("normalize", "sqrt --shortest", "pow -t 0.3 --shortest", "repair"):
        write("expected.csv", run(f"{command} -", reference).data)
        run("diff - expected.csv --tol 1e-12", run(f"{command} -", text).data)
    for method in ("screw", "slerp"):
        command = f"interpolate - --steps 3 --method {method}"
        write("expected.csv", run(command, reference).data)
        run("diff - expected.csv --tol 1e-11", run(command, text).data)


def test_a_rotation_alone_becomes_vga3_blades_with_the_documented_signs(run):
    result = run("convert - --to blades", "qw,qx,qy,qz\n0.5,0.1,0.5,0.7\n")
    assert result.text == "s,e12,e13,e23\n0.5,-0.7,0.5,-0.1\n"


def test_other_columns_stay_in_place_and_missing_rows_missing(run):
    result = run("convert - --to rotvec", "id,qw,qx,qy,qz,note\n007,1,0,0,0,a\n008,0,0,0,0,b\n")
    assert result.text == "id,rx,ry,rz,note\n007,0,0,0,a\n008,nan,nan,nan,b\n"


def test_a_change_of_format_alone_keeps_the_values(run):
    text = csv(f"timestamp,{POSE}", STAMPS, poses(60, drift=1e-3))
    write("in.csv", text)
    run("convert in.csv out.parquet")
    assert run("convert out.parquet --out-format csv").text == text


def test_evo_reads_tum(run):
    write("in.csv", csv(f"timestamp,{POSE}", STAMPS, ROWS))
    result = run("convert in.csv --to tum")
    assert cells(result.text, 0, " ")[0] == "1403715524.907143168"
    write("out.txt", result.data)
    trajectory = file_interface.read_tum_trajectory_file("out.txt")
    assert_close(np.array(trajectory.poses_se3), TRANSFORMS.as_matrix())


def test_evo_reads_euroc(run):
    seconds = [f"{stamp // 10**9}.{stamp % 10**9:09}" for stamp in STAMPS]
    result = run("convert - --to euroc --columns tum", csv("", seconds, ROWS, separator=" "))
    assert cells(result.text, 0) == list(map(str, STAMPS))
    write("out.csv", result.data)
    trajectory = file_interface.read_euroc_csv_trajectory("out.csv")
    assert_close(np.array(trajectory.poses_se3), TRANSFORMS.as_matrix())


def test_evo_reads_kitti_and_its_rows_are_numbered_on_the_way_back(run):
    write("in.csv", csv(f"timestamp,{PGA3}", STAMPS, motors(ROWS)))
    assert "no place for 1" in run("convert in.csv out.txt --to kitti").errors
    trajectory = file_interface.read_kitti_poses_file("out.txt")
    assert_close(np.array(trajectory.poses_se3), TRANSFORMS.as_matrix())
    back = run("convert out.txt --to tum")
    assert "no time column" in back.errors
    assert numbers(back.text, " ")[:, 0].tolist() == list(range(len(ROWS)))


def test_an_algebra_with_no_poses_is_refused(refusal):
    assert "only vga3 and pga3" in refusal("convert - --to matrix --alg vga2", "s,e12\n1,0\n")


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_change_of_format_alone_hands_on_an_infinity(run, dtype):
    np.save("in.npy", np.array([[1, 0], [np.inf, 0]], dtype))
    assert run("convert in.npy --alg vga2 --out-format csv").text == "s,e12\n1,0\ninf,0\n"


def test_rows_with_whole_or_no_numbers_keep_their_place_among_the_others(run):
    np.save("in.npy", [[0.6, 0.8], [1, 0], [0.8, 0.6], [np.nan, np.nan], [-0.6, 0.8]])
    lines = run("convert in.npy --alg vga2 --out-format csv").text.split()
    assert lines == ["s,e12", "0.6,0.8", "1,0", "0.8,0.6", "nan,nan", "-0.6,0.8"]


@pytest.mark.parametrize("layout", ["matrix", "rotvec"])
def test_a_row_whose_packed_position_is_blank_is_still_written(run, layout):
    text = 't,rot,pos\n0,"[1, 0, 0, 0]","[1, 2, 3]"\n1,,\n2,"[1, 0, 0, 0]","[2, 2, 3]"\n'
    assert cells(run(f"convert - --to {layout} --columns wxyz", text).text, 0) == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("header", "warns"),
    [
        ("x [mm],y [mm],z [mm]", True),
        ("Length Units,Millimeters\nx,y,z", True),
        ("x [m],y [m],z [m]", False),
    ],
)
def test_positions_that_are_not_in_metres_get_a_warning(run, header, warns):
    text = csv(f"{header},qx,qy,qz,qw", poses(5))
    assert ("expect metres" in run("convert - --to kitti", text).errors) == warns


@pytest.mark.parametrize(("kind", "separator", "tick"), [("tum", " ", 1), ("euroc", ",", 1e-9)])
@pytest.mark.parametrize("time", [np.nan, np.inf])
def test_a_row_with_no_time_is_left_out_of_a_trajectory(run, kind, separator, tick, time):
    result = run(f"convert - --to {kind}", csv(f"time [s],{POSE}", [0, time, 2], ROWS[:3]))
    assert_close(numbers(result.text, separator)[:, 0] * tick, [0, 2])
    assert "1 row has no time, and was left out" in result.errors


def test_spaces_between_thousands_are_named(refusal):
    text = f"{POSE}\n1,0,0,0,0,0,1\n1\xa0200.5,0,0,0,0,0,1\n"
    assert "thousands separators" in refusal("convert - --to matrix", text)


def test_rotation_vectors_are_radians_and_say_so_if_degrees_were_named(run):
    result = run("convert - --to rotvec --angle-unit deg", "qw,qx,qy,qz\n0,1,0,0\n")
    assert_close(numbers(result.text), [[np.pi, 0, 0]])
    assert "--to rotvec writes radians" in result.errors
