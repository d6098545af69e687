"""C3D is read as it was written, and comes back with no byte changed but those of mended points."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

import rotortool
from fuzz import seeds
from sample_data.make_arm import LABELS, PROCESSORS, arm, c3d, damaged_arm
from tests.support import assert_close, write

DATA_START = 5 * 512
each_kind = pytest.mark.parametrize(
    ("processor", "scale"), [(p, scale) for p in PROCESSORS for scale in (-1.0, 0.125)]
)


def positions(path):
    take = rotortool.read(path)
    return np.array([take[name].positions for name in take.names])


def words(path, kind="<f4", markers=12):
    """(frames, markers, 4) of a file with no analog data."""
    frames = int(np.fromfile(path, "<u2", 5)[4])
    return np.fromfile(path, kind, frames * markers * 4, offset=DATA_START).reshape(frames, -1, 4)


@each_kind
def test_every_kind_of_file_is_read_and_patched(run, processor, scale):
    truth = arm(80)
    damaged = truth.copy()
    damaged[9, 30:34] = np.nan
    write("in.c3d", given := c3d(damaged, processor=processor, scale=scale, analog=2))
    assert_close(positions("in.c3d"), damaged, 0.0626 if scale > 0 else 1e-4)
    run("repair in.c3d out.c3d")
    assert_close(positions("out.c3d"), truth, 2)
    before, after = (np.frombuffer(x, np.uint8) for x in (given, Path("out.c3d").read_bytes()))
    frames, words = np.divmod(
        (np.flatnonzero(before != after) - DATA_START) // (2 + 2 * (scale < 0)), 52
    )
    assert (set(frames), set(words // 4)) == ({30, 31, 32, 33}, {9})


def test_a_mended_point_has_no_residual_and_a_swapped_one_takes_its_own_along(run):
    points = arm(120)
    points[9, 30] = np.nan
    points[6, 50] += 80
    points[[0, 1], 70:90] = points[[1, 0], 70:90]
    write("in.c3d", c3d(points))
    run("repair in.c3d out.c3d --all")
    expected = words("in.c3d")[..., 3]
    expected[30, 9] = expected[50, 6] = 0
    expected[70:90, :2] = expected[70:90, 1::-1]
    assert_close(words("out.c3d")[..., 3], expected, 0)


def test_a_take_that_is_moved_keeps_its_residuals_and_must_fit_its_integers(run, refusal):
    write("in.c3d", c3d(arm(20), scale=0.125))
    run("align in.c3d out.c3d --world 100,0,0,0,0,0,1")
    assert_close(words("out.c3d", "<i2") - words("in.c3d", "<i2") - [800, 0, 0, 0], 0, 0)
    assert "no longer fits" in refusal("align in.c3d far.c3d --world 4000,0,0,0,0,0,1")
    assert not Path("far.c3d").exists()


def test_a_chain_gives_the_bytes_of_its_steps_and_warns_of_force_plates(run):
    write("in.c3d", c3d(damaged_arm(), scale=0.125, more={"FORCE_PLATFORM:USED": 1}))
    steps = ["align --world 9,0,0,0,0,0.6,0.8", "repair --all", "smooth --cutoff 8"]
    data = Path("in.c3d").read_bytes()
    chained = run(" then ".join(steps).replace("align", "align -"), data)
    for step in steps:
        data = run(step.replace(" ", " - ", 1), data).data
    assert chained.data == data
    assert "force plates" in chained.errors


def test_labels_that_repeat_or_lack_are_made_distinct_and_model_outputs_are_no_markers(run):
    points = arm(30)[:5]
    points[2, 10] = np.nan
    write("in.c3d", c3d(points, ["A", "A", "Knee", "B"], more={"POINT:ANGLES": ["Knee"]}))
    assert rotortool.read("in.c3d").names == ["A", "A_2", "B", "point_5"]
    run("repair in.c3d out.c3d")
    assert Path("out.c3d").read_bytes() == Path("in.c3d").read_bytes()


def test_a_file_may_have_more_frames_than_its_header_can_count(folder):
    more = {"TRIAL:ACTUAL_START_FIELD": [1, 0], "TRIAL:ACTUAL_END_FIELD": [70_000 - 65_536, 1]}
    write("in.c3d", c3d(np.ones((1, 70_000, 3)), ["A"], more=more))
    assert rotortool.read("in.c3d")["A"].times[-1] == 699.99


@pytest.mark.parametrize(
    ("flag", "rate", "frames"), [("--rate 50", 50, 20), ("--steps 2", 200, 79)]
)
def test_new_times_make_the_header_true(run, flag, rate, frames):
    ezc3d = pytest.importorskip("ezc3d")
    write("in.c3d", c3d(points := arm(40), first=11))
    run(f"interpolate in.c3d out.c3d {flag}")
    theirs = ezc3d.c3d("out.c3d")
    header = theirs["header"]["points"]
    assert (header["frame_rate"], header["first_frame"]) == (rate, rate / 10)
    assert theirs["data"]["points"].shape == (4, 12, frames)
    assert_close(
        theirs["data"]["points"][:3, :, :: rate // 50].transpose(1, 2, 0), points[:, ::2], 1e-4
    )


def test_what_a_c3d_file_cannot_hold_is_refused(run, refusal):
    write("in.c3d", c3d(arm(20), analog=1))
    assert "analog" in refusal("interpolate in.c3d out.c3d --rate 60")
    marked = refusal("repair in.c3d out.c3d --mark")
    assert "other columns" in marked
    assert ".trc" not in marked  # which has no place for the marks either
    assert "time offset" in refusal("align in.c3d out.c3d --time-offset 0.01")
    run("interpolate in.c3d out.trc --rate 60")
    assert "only a C3D input" in refusal("convert out.trc out.c3d")
    assert not Path("out.c3d").exists()


@pytest.mark.parametrize("name", ["out.trc", "out.parquet", "out.npz", "out.csv"])
def test_it_converts_with_its_labels_unit_and_times(run, name):
    points = arm(20)
    points[3, 5] = np.nan
    write("in.c3d", c3d(points, first=101))
    run(f"convert - {name}", Path("in.c3d").read_bytes())
    take = rotortool.read(name, markers=name == "out.csv")
    assert (take.names, take["ARM4"].length_unit, take["ARM4"].times[0]) == (LABELS, "mm", 1)
    assert_close(take["ARM4"].positions, points[3], 2e-4)


@pytest.mark.parametrize(
    ("place", "new", "complaint"),
    [
        (0, b"\xf0", "none are there"),
        (2, b"\xff\xff", "65,535 points"),
        (4, b"\xff\xff", "ends after 0 of its 20 frames"),
        (6, b"\xff\x00", "before its first"),
        (8, b"\xfe\xff", "of its 65,534 frames"),
        (12, b"\0\0\x80\x3f", "disagree"),
        (16, b"\x01\x00", "where other parts"),
        (515, b"\x07", "none are there"),
        (516, b"\0", "no group POINT"),
    ],
)
def test_a_false_header_is_named(refusal, place, new, complaint):
    data = c3d(arm(20))
    write("in.c3d", data[:place] + new + data[place + len(new) :])
    assert complaint in refusal("check in.c3d")


@pytest.mark.parametrize("size", [3, 511, 600, DATA_START + 1000])
def test_a_file_that_is_cut_off_is_refused(refusal, size):
    write("in.c3d", c3d(arm(20))[:size])
    assert "C3D file is damaged" in refusal("repair in.c3d out.c3d")


def test_garbled_files_give_a_result_or_our_error(folder):
    rng, read = np.random.default_rng(0), 0
    for seed in list(seeds.markers()) * 6:
        data = np.frombuffer(seed, np.uint8).copy()
        places = rng.choice([*range(24), *range(512, 800), *range(DATA_START, 2900)], 3) % len(data)
        data[places] = rng.integers(0, 256, 3)
        write("in.c3d", data.tobytes())
        with contextlib.suppress(rotortool.RotortoolError):
            read += bool(rotortool.read("in.c3d").repair(all=True).write("out.c3d"))
    assert 0 < read < 42


@pytest.mark.parametrize(
    "name", ["dec_float", "dec_int", "intel_int_offset", "qualisys_walk", "vicon_box"]
)
def test_ezc3d_finds_a_real_take_as_it_was_but_for_its_gaps(run, real_logs, name):
    ezc3d, source = pytest.importorskip("ezc3d"), real_logs / "c3d" / f"{name}.c3d"
    report = run(f"repair {source} out.c3d --unswap --max-gap 1s", report=True).report
    before, after = (ezc3d.c3d(str(path)) for path in (source, "out.c3d"))
    old, new = (each["data"]["points"][:3].transpose(1, 2, 0) for each in (before, after))
    assert_close(positions(source), old, 1e-3)
    assert_close(np.where(np.isnan(old), np.nan, new), old, 0)
    assert np.isnan(old).sum() - np.isnan(new).sum() == 3 * sum(
        t["filled"] for t in report["tracks"]
    )
    assert_close(after["data"]["analogs"], before["data"]["analogs"], 0)
    assert repr(dict(after["parameters"])) == repr(dict(before["parameters"]))


def test_theias_poses_are_poses(run, real_logs):
    ezc3d, source = pytest.importorskip("ezc3d"), real_logs / "c3d" / "theia_rotations.c3d"
    run(f"align {source} out.c3d --world 5,0,0,0,0,1,0")
    before, after = (ezc3d.c3d(str(p))["data"]["rotations"] for p in (source, "out.c3d"))
    assert_close(positions(source), before[:3, 3].transpose(1, 2, 0), 0)
    world = np.array([[-1, 0, 0, 5], [0, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert_close(after[:3], np.einsum("ij,jkbf->ikbf", world, before)[:3], 1e-3)
    assert_close(after[3], before[3], 0)
