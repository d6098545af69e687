"""diff against a reference with other rows, another frame and another clock."""

import numpy as np
import pytest
from evo.core import metrics, sync
from evo.tools import file_interface
from scipy.spatial.transform import RigidTransform

from tests.commands.logs import EPOCH, SAMPLES, TIMED, rows, transform_of, tum, wide
from tests.motion.comparison.rig import MOUNT, WORLD, assert_near, noisy, transform, wander
from tests.support import PGA3, POSE, csv, motors, poses, write

TIMES = np.arange(600) / 50
TRUTH = wander(TIMES)
EVO_CASES = ["", "--fit world", "--fit scale", "--fit origin", "--relative 1", "--relative 7"]


def by_evo(estimate, reference, flags):
    """The pairs, and the rmse of distance and angle."""
    euroc = reference.suffix == ".csv"
    read = (
        file_interface.read_euroc_csv_trajectory
        if euroc
        else file_interface.read_tum_trajectory_file
    )
    theirs, ours = sync.associate_trajectories(
        read(reference), file_interface.read_tum_trajectory_file(estimate)
    )
    if "origin" in flags:
        ours.align_origin(theirs)
    elif "fit" in flags:
        ours.align(theirs, correct_scale="scale" in flags)
    found = [ours.num_poses]
    for part in (metrics.PoseRelation.translation_part, metrics.PoseRelation.rotation_angle_deg):
        relative = "relative" in flags
        metric = metrics.RPE(part, int(flags.split()[-1])) if relative else metrics.APE(part)
        metric.process_data((theirs, ours))
        found.append(metric.get_statistic(metrics.StatisticsType.rmse))
    return found


def assert_as_evo(run, estimate, reference, flags, expected=None):
    track = run(f"diff {estimate} {reference} --match nearest {flags}", report=True).track
    found = [track["pairs"], track["distance"]["rms"], track["angle_deg"]["rms"]]
    assert found == pytest.approx(expected or by_evo(estimate, reference, flags), rel=1e-7)


@pytest.mark.parametrize("flags", EVO_CASES)
def test_the_figures_are_evos(run, flags, monkeypatch):
    monkeypatch.setattr("rotortool.motion.comparison.series.CHUNK_ROWS", 16)
    assert_as_evo(run, SAMPLES / "walk_slam.tum", SAMPLES / "walk_truth.tum", flags)


def test_a_pose_that_is_the_nearest_of_two_counts_twice(run, folder):
    for name, times in (("a.tum", TIMES), ("b.tum", np.arange(500) / 110 + 0.0003)):
        tum(name, times, noisy(wander(times), 0.01, 1))
    assert_as_evo(run, folder / "a.tum", folder / "b.tum", "--fit world")


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("fr1", "--fit world", [785, 0.0134700888, 2.0576996]),
        ("fr1", "--fit scale", [785, 0.0133893849, 2.0576996]),
        ("fr1", "--fit origin", [785, 0.0193679199, 0.691018706]),
        ("fr1", "--relative 1", [785, 0.00576437085, 0.353613161]),
        ("v102", "--fit world", [798, 0.0917271152, 2.71677136]),
        ("v102", "--fit scale", [798, 0.083841388, 2.71677136]),
        ("v102", "--fit origin", [798, 0.153678892, 3.35554933]),
        ("v102", "--relative 1", [798, 0.0150767102, 0.357615595]),
        ("kitti00", "--fit world", [4541, 1.30344971, 0.756300573]),
        ("kitti00", "--fit scale", [4541, 0.937709069, 0.756300573]),
        ("kitti00", "--fit origin", [4541, 7.79028888, 1.60955855]),
        ("kitti00", "--relative 1", [4541, 0.0281203751, 0.114973406]),
        ("mh04", "--fit world", [1347, 0.168355046, 1.49092181]),
        ("mh04", "--fit scale", [1347, 0.134616963, 1.49092181]),
        ("mh04", "--fit origin", [1347, 0.298704269, 1.2941475]),
        ("mh04", "--relative 1", [1347, 0.0102541973, 0.289706495]),
    ],
)
def test_on_real_logs_the_figures_are_those_that_evo_gave(run, real_logs, name, flags, expected):
    assert_as_evo(run, *sorted((real_logs / "pairs").glob(f"{name}_*")), flags, expected)


def test_offset_world_and_mount_are_found_and_printed_as_the_flags_that_apply_them(run):
    times = np.arange(330) / 30 + 0.3
    tum("a.tum", times + 5, wander(times))
    stamps = EPOCH * 10**9 + np.arange(600) * 20_000_000
    write("b.csv", csv(f"time [ns],{POSE}", stamps, rows(WORLD * TRUTH * MOUNT)))
    result = run(
        "diff a.tum b.csv --match interpolated --fit mount --time-offset auto", report=True
    )
    alignment = result.track["alignment"]
    assert alignment["time_offset"] == pytest.approx(EPOCH - 5, abs=2e-4, rel=0)
    assert_near(transform_of(alignment["world"]), WORLD, 0.01, 0.001)
    assert_near(transform_of(alignment["mount"]), MOUNT, 0.01, 0.001)
    (flags,) = [line for line in result.text.splitlines() if line.startswith("--world")]
    run(f"align a.tum c.tum {flags}")
    after = run("diff c.tum b.csv --match interpolated", report=True).track
    for name in ("angle_deg", "distance"):
        assert after[name]["rms"] == pytest.approx(result.track[name]["rms"], rel=0.01)


@pytest.mark.parametrize("match", ["row", "nearest"])
def test_the_gates_are_on_the_rms(run, match):
    off = np.zeros((600, 3))
    off[:150, 2] = 1
    tum("a.tum", TIMES, TRUTH * transform(0.2 * off, np.radians(4) * off))
    tum("b.tum", TIMES, TRUTH)
    line = f"diff a.tum b.tum --match {match}"
    assert run(f"{line} --tol-angle 2.001 --tol-distance 0.1001", report=True).report["passed"]
    failed = run(f"{line} --tol-angle 1.999 --tol-distance 0.1001", status=1, report=True)
    assert failed.report["failures"] == ["angle_deg"]
    assert "2 is above --tol-angle" in failed.text
    failed = run(f"{line} --tol-distance 0.0999 --tol 0.01", status=1, report=True)
    assert failed.report["failures"] == ["different", "distance"]
    assert (failed.track["different"], failed.track["pairs"]) == (150, 600)


def test_a_gate_with_nothing_to_measure_does_not_pass(run, refusal):
    write("a.csv", "qw,qx,qy,qz\n1,0,0,0\n,,,\n")
    run("diff a.csv - --tol-angle 1", "qw,qx,qy,qz\n,,,\n1,0,0,0\n", status=1)
    assert "needs positions" in refusal("diff a.csv a.csv --tol-distance 1")


def test_the_worst_row_is_a_row_of_the_first_file(run, small_batches):
    damaged = rows(TRUTH)
    damaged[10:20], damaged[333, 0] = np.nan, 9
    write("a.csv", csv(TIMED, TIMES, damaged))
    tum("b.tum", TIMES[3::2], TRUTH[3::2])
    small_batches()
    track = run("diff a.csv b.tum --match nearest", report=True).track
    assert (track["missing"], track["pairs"], track["distance"]["worst_row"]) == (10, 294, 334)


def test_bodies_are_paired_by_name_whether_side_by_side_or_interleaved(run):
    bodies = {name: wander(TIMES, seed) for seed, name in enumerate(["hand", "head", "foot"])}
    wide("a.csv", TIMES, bodies)
    names = np.tile(["head", "hand"], 600)
    both = np.stack([rows(WORLD * bodies["head"]), rows(bodies["hand"])], 1).reshape(-1, 7)
    write("b.csv", csv(f"body,{TIMED}", names, TIMES.repeat(2), both))
    line = "diff a.csv b.csv --group-by body --match nearest --fit world"
    report = run(line, report=True).report
    hand, head, foot = report["tracks"]
    assert [track["pairs"] for track in (hand, head, foot)] == [600, 600, 0]
    assert_near(transform_of(head["alignment"]["world"]), WORLD)
    assert_near(transform_of(hand["alignment"]["world"]), RigidTransform.identity())
    assert 'lacks "foot"' in report["warnings"][0]
    hand, head, _ = run(f"{line} --fit-on hand", report=True).report["tracks"]
    assert hand["distance"]["max"] < 1e-12 < 1 < head["distance"]["rms"]


def test_row_by_row_the_names_that_are_shared_pair_first(run):
    wide("a.csv", TIMES, {"hand": TRUTH, "head": WORLD * TRUTH})
    wide("b.csv", TIMES, {"skull": WORLD * TRUTH, "hand": TRUTH})
    run("diff a.csv b.csv --tol 0")


def test_a_flag_is_for_the_file_that_has_a_use_for_it(run, refusal):
    wide("a.csv", np.arange(600) * 20, {"hand": TRUTH, "head": WORLD * TRUTH}, clock="t")
    tum("b.tum", TIMES, TRUTH)
    line = "diff a.csv b.tum --match nearest --tol 1e-12"
    assert "--time-unit" in refusal(f"{line} --track hand")
    assert '"hand", "head"' in refusal(f"{line} --time-unit ms")
    assert "no track is called" in refusal(f"{line} --time-unit ms --track tail")
    assert run(f"{line} --track hand --time t --time-unit ms", report=True).track["pairs"] == 600


@pytest.mark.parametrize("flags", ["", "--relative 1"])
def test_rows_with_other_times_get_a_warning(run, flags):
    write("a.csv", csv(TIMED, TIMES, rows(TRUTH)))
    for name, clock, times in (
        ("ms", "time [ms]", TIMES * 1000 + 9),
        ("slow", "time [s]", TIMES * 2),
    ):
        write(f"{name}.csv", csv(f"{clock},{POSE}", times, rows(TRUTH)))
    assert not run(f"diff a.csv ms.csv {flags}", report=True).report["warnings"]
    (warning,) = run(f"diff a.csv slow.csv {flags}", report=True).report["warnings"]
    assert "differ by up to 11.98 s" in warning


@pytest.mark.parametrize("flags", ["", "--match interpolated"])
@pytest.mark.parametrize(("unit", "size"), [("mm", 1000), ("cm", 100), ("in", 1 / 0.0254)])
def test_lengths_in_stated_units_are_converted(run, flags, unit, size):
    for name, factor, shift in (("m", 1, 0), (unit, size, 0.5)):
        header = f"time [s],x [{name}],y [{name}],z [{name}],qx,qy,qz,qw"
        values = rows(TRUTH) + shift * np.eye(7)[0]
        write(f"{name}.csv", csv(header, TIMES, values * ([factor] * 3 + [1] * 4)))
    for first, second, expected in (("m", unit, 0.5), (unit, "m", 0.5 * size)):
        distance = run(f"diff {first}.csv {second}.csv {flags}", report=True).track["distance"]
        assert [distance["mean"], distance["max"]] == pytest.approx([expected] * 2, rel=1e-12)
    tum("bare.tum", TIMES, TRUTH)
    assert "does not give its unit" in run(f"diff {unit}.csv bare.tum {flags}").errors


def test_motors_and_other_algebras_are_paired_by_time(run, refusal):
    write("a.csv", csv(f"time [s],{PGA3}", TIMES[::3], motors(rows(WORLD * TRUTH[::3]))))
    tum("b.tum", TIMES, TRUTH)
    run("diff a.csv b.tum --match nearest --fit origin --tol 1e-12")
    for name, times in (("c.csv", TIMES + 0.007), ("d.csv", TIMES)):
        write(name, csv("time [s],s,e12", times, np.cos(times), np.sin(times)))
    run("diff c.csv d.csv --match interpolated --relative 3 --tol 1e-12")
    assert "three dimensions" in refusal("diff c.csv d.csv --fit world")


def test_a_rail_takes_the_turn_about_its_line_from_the_rotations(run):
    rail = transform(TIMES[:12, None] * [3.0, 2.4, 3.2], TIMES[:12, None] * [0, 0.2, 0.9])
    tum("a.tum", TIMES[:12], noisy(rail, 0.001, 0))
    tum("b.tum", TIMES[:12], noisy(WORLD * rail, 0.001, 0, seed=1))
    assert "about the path's line" in run("diff a.tum b.tum --fit world --tol-angle 0.5").errors


def test_a_swing_has_no_one_offset(refusal):
    times = np.arange(100) / 10
    for seed, delay in enumerate([0.7, 0]):
        turns = np.sin(np.pi * (times[:, None] + delay)) * [-0.04, 0.2, 0.5]
        tum(f"{seed}.tum", times, noisy(transform(0 * turns, turns), 0, 0.03, seed))
    assert "ambiguous" in refusal("diff 0.tum 1.tum --match interpolated --time-offset auto")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.tum late.tum --match nearest", "a.tum against late.tum: they do not overlap"),
        ("a.tum other.tum --fit world", "do not match"),
        ("a.tum other.tum --match nearest --time-offset auto", "do not match"),
        ("a.tum untimed.csv --match nearest", "needs a time column"),
        ("a.tum untimed.csv --fit world", "600 rows and untimed.csv has 5"),
        ("a.tum a.tum --relative 600", "more than its 600 pairs"),
        ("a.tum a.tum --time-offset 1", "needs --match"),
        ("a.tum a.tum --match nearest --time-offset soon", "a number of seconds, or auto"),
        ("a.tum a.tum --max-dt 1", "needs --match nearest"),
        ("a.tum a.tum --fit world --fit-on tail", 'no body "tail"'),
    ],
)
def test_what_is_not_settled_is_refused_with_its_cause(refusal, line, message):
    tum("a.tum", TIMES, TRUTH)
    tum("late.tum", TIMES + 100, TRUTH)
    tum("other.tum", TIMES, wander(TIMES, 5))
    write("untimed.csv", csv(POSE, poses(5)))
    assert message in refusal(f"diff {line}")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("walk_slam.tum walk_truth.tum --match nearest", ["distance", "time from the first pair"]),
        ("walk_imu.csv walk_known.csv --match nearest", ["rotation vector (deg)"]),
        ("damaged_take.csv true_take.csv", ["distance", "angle (deg)"]),
    ],
)
def test_the_plot_has_both_paths_and_the_error(run, folder, files, words):
    first, rest = files.split(" ", 1)
    run(f"diff {SAMPLES / first} {SAMPLES}/{rest} --plot p.svg")
    picture = (folder / "p.svg").read_text()
    assert all(f">{word}<" in picture for word in ["reference", "take", *words])
