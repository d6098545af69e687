"""Texts with several kinds of line, or several tables."""

import gzip

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

from tests.support import assert_close, csv, motion, numbers, poses, unit, write

POSES = np.round(poses(120, drift=1e-2), 6)
INFORMATION = " ".join(["100"] * 21)


def words(row):
    return " ".join(map(str, row))


def graph():
    """Vertices and edges in turn, as a robot adds them, among lines of other kinds."""
    lines = ["# a graph", "VERTEX_XYZ 900 1 2 3"]
    for i in range(60):
        lines.append(f"VERTEX_SE3:QUAT {i} {words(POSES[i])}")
        if i == 0:
            lines.append("FIX 0")
        lines.append(f"EDGE_SE3:QUAT {i} {i + 1} {words(POSES[60 + i])} {INFORMATION}")
    return "\n".join(lines) + "\n"


def images(header=True):
    lines = ["# Image list", "#   IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME"] * header
    for i, pose in enumerate(POSES):
        name = f"day one/{i} a.jpg" if i % 7 == 6 else f"{i}.jpg"
        lines.append(f"{i + 1} {words(pose[[6, 3, 4, 5, 0, 1, 2]])} 1 {name}")
        lines.append(" ".join(["10.5 2e1 -1"] * (i % 5)))
    return "\n".join(lines) + "\n"


def section(title, rate, bodies, names, units, values):
    frames = np.arange(1, len(values) + 1)
    rows = csv("", frames, 0 * frames, values, blank="")
    return f"{title}\n{rate}\n,,{bodies}\nFrame,Sub Frame,{names}\n,,{units}\n{rows}\n"


def nexus(path):
    pose = "RX,RY,RZ,TX,TY,TZ", "rad,rad,rad,mm,mm,mm"
    return (
        section("Devices", 1000, "Plate - Force,,", "Fx,Fy,Fz", "N,N,N", np.ones((900, 3)))
        + section("Model Outputs", 100, "Ann:LFE,,,,,", *pose, path)
        + section("Segments", 100, "Ann:Femur,,,,,", *pose, path)
        + section("Trajectories", 100, "Ann:LASI,,", "X,Y,Z", "mm,mm,mm", path[:, 3:])
    )


@pytest.fixture
def path():
    rows = motion(np.arange(80) / 100)
    return np.column_stack([Rotation.from_quat(rows[:, 3:]).as_rotvec(), rows[:, :3]])


def assert_only_mended(before, after, columns):
    """`columns` gives the cells of a line's quaternion, or None."""
    for old, new in zip(before.split("\n"), after.split("\n"), strict=True):
        cells, new_cells = old.split(" "), new.split(" ")
        if (part := columns(cells)) is not None:
            assert_close(np.array(new_cells[part], float), unit(np.array(cells[part], float)))
            new_cells[part] = cells[part]
        assert new_cells == cells


@pytest.mark.parametrize("command", ["normalize -", "repair - --all"])
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_each_pose_of_a_graph_is_mended_and_the_rest_stays(run, small_batches, command, packed):
    small_batches()
    result = run(command, packed(graph().encode()), report=True)
    places = {"VERTEX_SE3:QUAT": slice(5, 9), "EDGE_SE3:QUAT": slice(6, 10)}
    assert_only_mended(graph(), result.text, lambda cells: places.get(cells[0]))
    found = {track["name"]: track["columns"]["qw"] for track in result.report["tracks"]}
    assert found == {"vertex": 9, "edge": 10}
    assert (result.report["rows"], result.report["bad_lines"]) == (120, 0)
    assert result.report["warnings"] == []


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("command", ["normalize", "repair --all"])
def test_each_image_of_colmap_is_mended_and_its_points_stay(run, folder, command, header):
    write("images.txt", images(header))
    run(f"{command} images.txt images.txt")
    after = (folder / "images.txt").read_text()
    assert_only_mended(images(header), after, lambda c: slice(1, 5) if "jpg" in c[-1] else None)


@pytest.mark.parametrize("text", [graph(), images()], ids=["g2o", "colmap"])
def test_poses_with_no_clock_are_no_motion(run, refusal, text):
    run("check - --tol 0.2 --fail-on flips,spikes,frozen,swaps", text)
    for command in ("interpolate - --steps 2", "smooth -"):
        assert "no motion" in refusal(command, text)
    assert "no place for --mark" in refusal("repair - --mark", text)


def test_a_clock_makes_them_a_motion(run):
    run("check - --tol 0.2 --fail-on flips --time id", images(), status=1)
    run("check - --tol 0.2 --fail-on flips --input-rate 30", images(), status=1)


def test_an_output_of_another_kind_takes_one_section(run, refusal):
    write("graph.g2o", graph())
    assert "only its vertices" in run("convert graph.g2o v.parquet").errors
    run("convert graph.g2o e.parquet --track edge")
    for name, column, rows in (("v", "vertex_qw", POSES[:60]), ("e", "edge_qw", POSES[60:])):
        assert pq.read_table(f"{name}.parquet")[column].to_pylist() == rows[:, 6].tolist()
    assert len(run("log graph.g2o").text.splitlines()) == 61
    assert "not replaced" in refusal("convert graph.g2o graph.g2o --to tum --out-format csv")
    assert "into the camera" in run("convert - i.parquet", images()).errors
    assert pq.read_table("i.parquet")["name"][6].as_py() == "day one/6 a.jpg"


def test_an_error_in_a_later_section_names_its_line(run, refusal):
    lines = graph().splitlines(keepends=True)
    lines[10] = "EDGE_SE3:QUAT 3 4 0.5\n"
    assert "line 11" in refusal("normalize -", "".join(lines))
    kept = run("normalize - --on-bad-line keep", "".join(lines), report=True)
    assert (kept.text.splitlines()[10], kept.report["bad_lines"]) == (lines[10].strip(), 1)


def test_each_section_of_nexus_is_repaired_at_its_own_rate(run, path):
    holed = path.copy()
    holed[40] = np.nan
    result = run("repair - --max-gap 0.02s", nexus(holed), report=True)
    assert [track["filled"] for track in result.report["tracks"]] == [1, 1]
    pairs = zip(nexus(holed).split("\n"), result.text.split("\n"), strict=True)
    changed = [new for old, new in pairs if old != new and new.startswith("41,")]
    assert_close(np.array([line.split(",")[2:] for line in changed], float), path[[40, 40]], 1e-6)
    assert result.text.startswith(nexus(holed).partition("Model Outputs")[0])
    assert result.text.endswith(nexus(holed).partition("Trajectories")[2])
    assert len(run("check - --track Femur", nexus(path), report=True).report["tracks"]) == 1


def test_the_real_files(run, real_logs):
    colmap = run(f"check {real_logs}/colmap/images.txt", report=True)
    assert list(colmap.track["columns"].values()) == [2, 3, 4, 5, 6, 7, 8]
    g2o = run(f"check {real_logs}/g2o/pose3example-grid.txt --tol 1e-5", report=True).report
    assert [track["columns"]["x"] for track in g2o["tracks"]] == [3, 4]
    assert g2o["rows"] == 71
    vicon = real_logs / "vicon/nexus_sections.csv"
    assert run(f"normalize {vicon}").data == vicon.read_bytes()
    knee, ankle = (
        numbers(run(f"convert {vicon} --to tum --track {bone}").text, " ")
        for bone in ("LFE", "LTI")
    )
    shank = Rotation.from_quat(ankle[:, 4:]).inv().apply(knee[:, 1:4] - ankle[:, 1:4])
    assert len(shank) == 60
    assert_close(shank[:, :2], 0, 0.01)  # the knee is on the tibia's own z axis
