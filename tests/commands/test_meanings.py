"""Commands heed what a file's poses mean: in the world, its inverse, or relative to a parent."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import assert_close, csv, motion, numbers, write

QUARTER = "--world 0,0,0,1,0,0,1"
TURN = Rotation.from_quat([1, 0, 0, 1])
TIMES = np.arange(120) / 10


@pytest.fixture(autouse=True)
def faults(folder):
    shutil.copytree(Path(__file__).parent / "faults", folder, dirs_exist_ok=True)


def cameras(text):
    """The centres and the attitudes in the world of the cameras of an images.txt."""
    rows = [line.split()[1:8] for line in text.splitlines() if line.endswith(".jpg")]
    rows = np.array(rows, float)
    back = Rotation.from_quat(rows[:, :4], scalar_first=True).inv()
    return -back.apply(rows[:, 4:]), back


def tum(name, poses):
    write(name, csv("", TIMES, poses, separator=" "))


@pytest.mark.parametrize("flags", ["", "--fit world", "--relative 1"])
@pytest.mark.parametrize("ending", [None, "csv", "parquet", "feather"])
def test_colmap_takes_the_world_into_the_camera(run, flags, ending):
    name = f"images.{ending}" if ending else "colmap_images.txt"
    if ending:
        run(f"convert colmap_images.txt {name}" + " --to matrix" * (ending != "csv"))
    track = run(f"diff {name} colmap_truth.tum {flags}", report=True).track
    assert max(track["angle_deg"]["max"], track["distance"]["max"]) < 1e-8


def test_aligning_colmap_moves_the_cameras(run):
    centres, attitudes = cameras(Path("colmap_images.txt").read_text())
    moved, turned = cameras(run("align colmap_images.txt --world 10,0,0,1,0,0,1 --scale 2").text)
    assert_close(moved, TURN.apply(2 * centres) + np.array([10, 0, 0]), 1e-12)
    assert_close(turned.as_matrix(), (TURN * attitudes).as_matrix(), 1e-12)


def test_colmap_is_fitted_as_cameras(run):
    run("align colmap_images.txt moved.txt --world 10,0,0,1,0,0,1")
    back, _ = cameras(run("align moved.txt --ref colmap_truth.tum").text)
    assert_close(back, cameras(Path("colmap_images.txt").read_text())[0], 1e-9)


@pytest.mark.parametrize("has_frames", [True, False])
def test_pycolmap_finds_the_cameras_where_they_were_sent(run, has_frames):
    pycolmap = pytest.importorskip("pycolmap")
    options = pycolmap.SyntheticDatasetOptions(
        num_rigs=2, num_cameras_per_rig=1 + has_frames, num_points3D=9
    )
    before = pycolmap.synthesize_dataset(options)
    before.write_text(".")
    for name in ("images.txt", "frames.txt"):
        run(f"align {name} {name} --world 10,0,0,1,0,0,1")
    for name in () if has_frames else ("frames.txt", "rigs.txt"):
        Path(name).unlink()  # as in older models, whose poses are those of images.txt
    after = pycolmap.Reconstruction(".")
    for key, image in before.images.items():
        centre = TURN.apply(image.projection_center()) + np.array([10, 0, 0])
        assert_close(after.images[key].projection_center(), centre, 1e-12)


def test_one_file_of_a_model_is_not_changed_without_a_word(run):
    shutil.copy("colmap_images.txt", "images.txt")
    header = "#   FRAME_ID, RIG_ID, RIG_FROM_WORLD[QW, QX, QY, QZ, TX, TY, TZ], NUM_DATA_IDS\n"
    write("frames.txt", f"{header}1 1 1 0 0 0 1 2 3 2 CAMERA 1 1 CAMERA 2 2\n")
    assert "frames.txt has the same poses" in run(f"align images.txt {QUARTER}").errors
    result = run("align frames.txt --world 10,0,0,0,0,0,1")
    assert result.text == f"{header}1 1 1 0 0 0 -9 2 3 2 CAMERA 1 1 CAMERA 2 2\n"
    assert "images.txt has the same poses" in result.errors


def frames_of(text):
    return numbers(text[text.index("Frame Time") :], None)


@pytest.mark.parametrize("track", ["", "--track Hips"])
def test_a_skeleton_is_scaled_with_its_bones(run, track):
    before, after = (
        Path("leg_cm.bvh").read_text(),
        run(f"align leg_cm.bvh --scale 0.01 {track}").text,
    )
    old, new = (
        np.array([line.split()[1:] for line in text.splitlines() if "OFFSET" in line], float)
        for text in (before, after)
    )
    assert_close(new, old / 100)
    assert_close(frames_of(after)[:, :3], frames_of(before)[:, :3] / 100)
    assert (frames_of(after)[:, 3:] == frames_of(before)[:, 3:]).all()


@pytest.mark.parametrize("name", ["leg_cm.bvh", "leg.parquet", "leg.feather"])
@pytest.mark.parametrize("how", [QUARTER, "--ref turned.bvh"])
def test_a_turn_moves_the_root_alone(run, name, how):
    run(f"align leg_cm.bvh turned.bvh {QUARTER}")
    if name != "leg_cm.bvh":
        run(f"convert leg_cm.bvh {name}")
    run(f"align {name} new_{name} {how}")
    before, after = rotortool.read(name), rotortool.read(f"new_{name}")
    assert_close(after["Hips"].positions, TURN.apply(before["Hips"].positions.copy()), 1e-9)
    for joint in before.names[1:]:
        assert (after[joint].rotors == before[joint].rotors).all()


def test_a_graph_is_scaled_whole(run):
    lines = [line.split() for line in run("align prior.g2o --scale 2").text.splitlines()]
    assert (lines[2][2], lines[3][3]) == ("2", "2")
    information = np.zeros((6, 6))
    information[np.triu_indices(6)] = lines[3][10:]
    assert_close(information, np.diag([0.25, 0.25, 0.25, 1, 1, 1]))


def test_a_prior_moves_with_the_world_and_an_edge_does_not(run):
    old = Path("prior.g2o").read_text().splitlines()
    new = run("align prior.g2o --world 0,5,0,0,0,0,1").text.splitlines()
    assert (new[0], new[3]) == (old[0], old[3])
    assert new[4].split()[3:6] == ["0", "5", "0"]


@pytest.mark.parametrize(
    ("flags", "more"),
    [
        ("--scale 2 --track vertex", ""),
        (f"{QUARTER} --track vertex", ""),
        ("--mount 1,0,0,0,0,0,1", ""),
        (QUARTER, "VERTEX_TRACKXYZ 7 1 2 3\n"),
    ],
)
def test_a_graph_is_not_left_at_odds_with_itself(refusal, flags, more):
    write("graph.g2o", Path("prior.g2o").read_text() + more)
    assert "would no longer agree" in refusal(f"align graph.g2o {flags}")


@pytest.mark.parametrize("track", ["", "--track joint_0", "--track root_orient"])
def test_a_copy_of_the_root_turns_with_it(run, track):
    assert "not the pelvis" in run(f"align amass_smplx.npz o.npz {QUARTER} {track}").errors
    with np.load("amass_smplx.npz") as old, np.load("o.npz") as new:
        expected = (TURN * Rotation.from_rotvec(old["root_orient"])).as_matrix()
        for root in (new["root_orient"], new["poses"][:, :3]):
            assert_close(Rotation.from_rotvec(root).as_matrix(), expected, 1e-6)
        assert (new["poses"][:, 3:] == old["poses"][:, 3:]).all()
        assert (new["pose_body"] == old["pose_body"]).all()


def test_local_matrices_stay(run):
    run(f"align smpl_matrices.npz o.npz {QUARTER}")
    with np.load("smpl_matrices.npz") as old, np.load("o.npz") as new:
        assert_close(new["global_orient"], TURN.as_matrix() @ old["global_orient"], 1e-6)
        assert (new["body_pose"] == old["body_pose"]).all()


def test_a_scale_changes_the_unit_or_drops_it(run):
    assert "x [mm],y [mm],z [mm]" in run("align metres.csv --scale 1000").text
    result = run("align metres.csv --scale 3")
    assert "[m]" not in result.text
    assert "unit" in result.errors


def test_a_unit_above_the_data_survives_in_parquet(run):
    write(
        "a.csv", "Length Units,Millimeters\n\n" + csv("t,x,y,z,qx,qy,qz,qw", TIMES, motion(TIMES))
    )
    run("convert a.csv a.parquet")
    take = rotortool.read("a.parquet")
    assert take[take.names[0]].length_unit == "mm"


def test_a_reference_without_attitude_is_told_of_and_turns_nothing(run):
    files = "no_attitude.tum no_attitude_ref.tum"
    result = run(f"diff {files} --match nearest --relative 1", report=True)
    assert "never turns" in result.errors
    assert "motions over 1 pair" in result.text
    assert result.report["relative"] == 1
    new = numbers(run("anchor no_attitude.tum --ref no_attitude_ref.tum").text, None, 0)
    old, known = map(np.loadtxt, files.split())
    assert_close(new[:, 4:], old[:, 4:], 2e-6)
    assert_close(new[0, 1:4], known[0, 1:4], 1e-6)


@pytest.mark.parametrize(("name", "hint"), [("mirror", "mirrored"), ("inverse", "inverted")])
def test_other_conventions_get_a_hint_and_the_rmse_of_evo(run, name, hint):
    from evo.core.geometry import umeyama_alignment

    result = run(f"diff {name}.tum {name}_ref.tum --match nearest --fit world", report=True)
    ours, theirs = (np.loadtxt(f"{name}{end}.tum")[:, 1:4] for end in ("", "_ref"))
    turn, shift, _ = umeyama_alignment(ours.T, theirs.T)
    rmse = np.sqrt(np.square(ours @ turn.T + shift - theirs).sum(axis=1).mean())
    assert result.track["distance"]["rms"] == pytest.approx(rmse, rel=1e-9)
    (warning,) = result.report["warnings"]
    assert hint in warning


def test_a_constant_angle_hints_at_a_mount(run):
    poses = motion(TIMES)
    tum("a.tum", poses)
    poses[:, 3:] = (Rotation.from_quat(poses[:, 3:]) * TURN).as_quat()
    tum("b.tum", poses)
    assert "constant 90°" in run("diff a.tum b.tum --fit world").errors
    assert not run("diff a.tum b.tum --fit mount", report=True).report["warnings"]


def test_each_file_may_have_its_own_order(run):
    line = "diff wxyz.tum wxyz_ref.tum --match nearest --fit world --columns wxyz"
    assert "--ref-columns" in run(line).errors
    result = run(f"{line} --ref-columns xyzw", report=True)
    assert result.track["angle_deg"]["max"] < 0.01
    assert not result.report["warnings"]


@pytest.mark.parametrize("match", ["row", "nearest"])
def test_tracks_of_other_names_pair_as_they_are_listed(run, refusal, match):
    one, two = motion(TIMES, 1)[:, 3:], motion(TIMES, 2)[:, 3:]
    for name, bodies in (("a.csv", ("left", "right")), ("b.csv", ("p", "k"))):
        names = ",".join(f"{body}_q{axis}" for body in bodies for axis in "xyzw")
        write(name, csv(f"time,{names}", TIMES, *((one, two) if name == "a.csv" else (two, one))))
    line = f"diff a.csv b.csv --match {match} --tol-angle 1e-9 --track left"
    run(f"{line} --ref-track k")
    run(f"{line} --track right --ref-track k --ref-track p")
    run(f"{line} --ref-track p", status=1)
    assert '--ref-track: no track is called "left"' in refusal(f"{line} --ref-track left")
    assert "need --ref" in refusal("anchor a.csv --loop --ref-track k")


@pytest.mark.parametrize("flags", ["", "--fit world"])
def test_rows_that_pair_by_number_are_trimmed_alike(run, flags):
    tum("a.tum", motion(TIMES))
    track = run(f"diff a.tum a.tum --start 11 --end 50 {flags}", report=True).track
    assert (track["pairs"], track["distance"]["max"] < 1e-12) == (40, True)
