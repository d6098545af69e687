"""The commands on markers, against the truth that the damaged takes were made from."""

import csv as csv_module
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from sample_data.make_arm import LABELS, arm, c3d, damaged_arm
from tests import support
from tests.support import assert_close, write


def table(points, unit=" [mm]", times=None):
    header = ",".join(f"{name}_{axis}{unit}" for name in LABELS[: len(points)] for axis in "xyz")
    times = np.arange(points.shape[1]) / 100 if times is None else times
    return support.csv(f"time [s],{header}", times, *points)


def positions(path, **flags):
    take = rotortool.read(path, **flags)
    return np.array([take[name].positions for name in take.names])


def rms(errors):
    return np.sqrt(np.square(errors).sum(axis=-1).mean())


def test_repair_mends_all_and_its_bars_cover_its_errors(run):
    write("in.c3d", c3d(damaged_arm()))
    report = run("repair in.c3d out.c3d --all --max-gap 1s --events e.csv", report=True).report
    errors, tracks = positions("out.c3d") - arm(), {t["name"]: t for t in report["tracks"]}
    events = list(csv_module.DictReader(Path("e.csv").read_text().splitlines()))
    assert [
        (e["track"], e["kind"], e["first_row"], e["last_row"], e["action"]) for e in events
    ] == [
        ("HAND1", "gap", "41", "46", "filled"),
        ("FORE3", "spike", "81", "81", "filled"),
        ("HAND2", "gap", "121", "170", "filled"),
        ("FORE2", "gap", "141", "160", "filled"),
        ("ARM1", "swap", "201", "240", "unswapped"),
        ("ARM2", "swap", "201", "240", "unswapped"),
    ]
    for event in events[:4]:
        own = errors[
            LABELS.index(event["track"]), int(event["first_row"]) - 1 : int(event["last_row"])
        ]
        assert rms(own) < float(event["error_bar"]) < 20
        assert tracks[event["track"]]["fill_error"]["max"] == pytest.approx(
            float(event["error_bar"]), 1e-5
        )
        own[:] = 0
    assert_close(errors, 0, 1e-4)


def test_unasked_only_short_gaps_change(run):
    write("in.c3d", c3d(damaged_arm()))
    report = run("repair in.c3d out.c3d", report=True).report
    totals = {n: sum(t[n] for t in report["tracks"]) for n in ("changed", "spikes", "swapped")}
    assert totals == {"changed": 6, "spikes": 1, "swapped": 80}
    after = positions("out.c3d")
    after[8, 40:46] = np.nan
    assert_close(after, positions("in.c3d"), 0)


@pytest.mark.parametrize(("unit", "factor"), [(" [mm]", 1), (" [m]", 1e-3), ("", 1), ("", 1e-3)])
def test_max_error_is_a_length_in_any_unit(run, unit, factor):
    points = arm(100)
    points[8, 40:46] = np.nan
    write("in.csv", table(points * factor, unit))
    for limit, filled in (("5mm", 6), ("0.2mm", 0), (f"{5 * factor}", 6), ("0.0002m", 0)):
        report = run(f"repair in.csv --markers --max-error {limit}", report=True).report
        (event,) = report["events"]
        assert report["tracks"][8]["filled"] == filled
        assert 0.2 < event["error_bar"] / factor < 5


def test_markers_that_are_not_picked_serve_as_donors_and_keep_their_labels(run):
    write("in.c3d", c3d(damaged_arm()))
    run("repair in.c3d out.c3d --all --max-gap 1s --track FORE2 --track ARM1")
    after = positions("out.c3d")
    assert rms(after[5, 140:160] - arm()[5, 140:160]) < 2
    after[5, 140:160] = np.nan
    assert_close(after, positions("in.c3d"), 0)


def test_a_freeze_is_filled_and_a_marker_at_rest_is_not(run):
    truth = arm(150)
    truth[0] = [10, 20, 30]
    points = truth.copy()
    points[9, 61:69] = points[9, 60]
    write("in.csv", table(points))
    report = run("repair in.csv out.csv --markers --unfreeze", report=True).report
    assert [t["frozen"] for t in report["tracks"]] == [0] * 9 + [8, 0, 0]
    assert_close(positions("out.csv", markers=True), truth, 2)


@pytest.mark.parametrize("restarts", [False, True])
def test_nothing_is_filled_across_a_cut(run, restarts):
    points = np.concatenate([arm(60), arm(60, seed=1) + 900], axis=1)
    points[3, 58:62] = np.nan
    write("in.csv", table(points, times=np.arange(120) % (60 if restarts else 120) / 100))
    track = run("repair in.csv --markers --all", report=True).report["tracks"][3]
    assert (track["cuts"], track["changed"], track["unfilled"]) == (1, 0, 4)


def test_markers_stand_beside_poses_but_forces_are_none(run, refusal):
    times, points = np.arange(50) / 100, arm(50)[0]
    points[20] = 0
    names = "t,x,y,z,qx,qy,qz,qw,tip_x,tip_y,tip_z,force_x,force_y,force_z"
    write("in.csv", support.csv(names, times, support.motion(times), points, points))
    tracks = run("repair in.csv out.csv --markers", report=True).report["tracks"]
    assert [(t["layout"], t["filled"]) for t in tracks] == [("quaternion", 0), ("marker", 1)]
    assert len(run("check in.csv", report=True).report["tracks"]) == 1
    write("lone.csv", table(arm(9)))
    assert "--markers" in refusal("check lone.csv")


@pytest.mark.parametrize("command", ["sqrt", "log", "convert --to quaternion"])
def test_a_marker_is_not_taken_for_a_pose(refusal, command):
    write("in.c3d", c3d(arm(9)))
    assert "is a marker" in refusal(f"{command} in.c3d out.csv")


def test_smooth_takes_out_noise_and_leaves_gaps(run):
    clean, noisy = arm(noise=0), arm(noise=2)
    clean[2, 100:130] = noisy[2, 100:130] = np.nan
    write("in.c3d", c3d(noisy))
    run("smooth in.c3d out.c3d")
    errors = positions("out.c3d") - clean
    assert np.isnan(errors).sum() == 90
    assert np.nanstd(errors) < 1


@pytest.mark.parametrize(("fit", "scale"), [("world", 1), ("scale", 2), ("origin", 1)])
def test_align_gives_all_markers_one_fit(run, fit, scale):
    truth, turn = arm(30), Rotation.from_rotvec([0.3, -1, 2])
    write("in.csv", table(scale * turn.apply(truth.reshape(-1, 3)).reshape(truth.shape) + 70, ""))
    write("ref.csv", table(truth[:10], ""))
    report = run(f"align in.csv out.csv --markers --ref ref.csv --fit {fit}", report=True).report
    assert_close(positions("out.csv", markers=True), truth, 1e-9)
    assert not report["warnings"]


def test_rigid_agrees_with_scipy_on_the_markers_that_are_seen(run):
    points = arm(60)
    points[8, :3] = points[9, 20:30] = points[10, 25:27] = np.nan
    write("in.csv", table(points))
    run("rigid in.csv out.csv --markers --body hand=HAND1,HAND2,HAND3,hand4")
    text, hand = Path("out.csv").read_text(), points[8:].swapaxes(0, 1)
    roles = ["qw", "qx", "qy", "qz", "x", "y", "z", "residual"]
    assert text.splitlines()[0].split(",") == ["time [s]", *(f"hand_{role}" for role in roles)]
    shape = hand[3] - hand[3].mean(axis=0)
    for row, markers in zip(support.numbers(text), hand, strict=True):
        seen = np.isfinite(markers[:, 0])
        if seen.sum() < 3:
            assert np.isnan(row[1:]).all()
            continue
        moved, model = markers[seen], shape[seen]
        turn, _ = Rotation.align_vectors(moved - moved.mean(axis=0), model - model.mean(axis=0))
        position = moved.mean(axis=0) - turn.apply(model.mean(axis=0))
        support.assert_same_up_to_sign(row[1:5], turn.as_quat(scalar_first=True), 1e-9)
        assert_close(row[5:], [*position, rms(turn.apply(model) + position - moved)], 1e-9)


def test_rigid_finds_the_clusters_and_gives_poses(folder):
    write("in.c3d", c3d(arm()))
    poses = rotortool.read("in.c3d").rigid()
    assert poses.names == ["ARM", "FORE", "HAND"]
    assert poses.check(fail_on="flips,missing")["passed"]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("out.csv --body a=ARM1,ARM2", "three or more"),
        ("out.csv --body a=ARM1,ARM2,LEG", 'no marker is called "LEG"'),
        ("out.csv --body a=ARM1,ARM2,ARM1", "twice"),
        ("out.csv --body a=ARM1,ARM2,ARM3", "on a line"),
        ("out.csv --body a=ARM1,ARM2,ARM4", "no row has all"),
        ("in.csv", "not replaced"),
    ],
)
def test_rigid_says_what_settles_no_pose(refusal, flags, complaint):
    points = arm(20)
    points[2], points[3] = (points[0] + points[1]) / 2, np.nan
    write("in.csv", table(points))
    assert complaint in refusal(f"rigid in.csv {flags} --markers")
