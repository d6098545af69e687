"""`relative`, against SciPy's rigid transforms."""

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Rotation, Slerp

import rotortool
from tests.support import POSE, ROOT, assert_close, csv, motion, motors, numbers, write

TIMES = np.arange(400) / 100
A, B = motion(TIMES, 1), motion(TIMES, 2)
BOTH = ",".join(f"{body}_{role}" for body in "ab" for role in POSE.split(","))
TWO = csv(f"time [s],{BOTH}", TIMES, A, B)


def transforms(rows):
    return RigidTransform.from_components(rows[..., :3], Rotation.from_quat(rows[..., 3:]))


def assert_poses(rows, expected):
    assert_close(transforms(rows).as_matrix(), expected.as_matrix(), 1e-12)


def mean(poses):
    pga = rotortool.algebra("pga3")
    return pga.to_scipy(pga.mean(motors(np.c_[poses.translation, poses.rotation.as_quat()])))


def test_each_other_track_is_seen_from_the_parent(run):
    result = run("relative - --parent a", TWO).text
    assert_poses(numbers(result)[:, 8:], transforms(A).inv() * transforms(B))
    for old, new in zip(TWO.splitlines(), result.splitlines(), strict=True):
        assert old.split(",")[:8] == new.split(",")[:8]
    assert run("relative - --parent a --track b", TWO).text == result


@pytest.mark.parametrize("layout", ["matrix", "euler:ZYX", "rotvec", "dual-quaternion", "blades"])
def test_any_layout_gives_the_same(folder, layout):
    write("a.csv", TWO)
    take = rotortool.read("a.csv").convert(to=layout).relative(parent="a", zero="1:50")
    joint = transforms(A).inv() * transforms(B)
    rows = np.c_[take["b"].positions, take["b"].quaternions(order="xyzw")]
    assert_poses(rows, joint * mean(joint[:50]).inv())
    assert_poses(np.c_[take["a"].positions, take["a"].quaternions(order="xyzw")], transforms(A))


def test_global_poses_undo_it(folder):
    write("a.csv", TWO)
    take = rotortool.read("a.csv").relative(parent="a").convert(global_=True)
    assert_poses(np.c_[take["b"].positions, take["b"].quaternions(order="xyzw")], transforms(B))


def test_a_row_whose_parent_is_missing_is_missing(run):
    parent = np.where(np.arange(400)[:, None] == 7, np.nan, A)
    result = run("relative - --parent a", csv(f"time [s],{BOTH}", TIMES, parent, B), report=True)
    assert np.flatnonzero(np.isnan(numbers(result.text)[:, 8:]).all(axis=1)).tolist() == [7]
    assert [track["missing"] for track in result.report["tracks"]] == [1, 1]


def test_a_parent_in_another_file_is_taken_at_these_times(run, small_batches):
    small_batches()
    times = np.arange(90) / 30 - 0.013
    write("parent.csv", csv(f"time [s],{POSE}", times, parent := motion(times, 1)))
    result = run("relative - --ref parent.csv", csv(f"time [s],{POSE}", TIMES, B))
    rows, inside = numbers(result.text)[:, 1:], times[-1] >= TIMES
    turns = Slerp(times, Rotation.from_quat(parent[:, 3:]))(TIMES[inside])
    places = np.array([np.interp(TIMES[inside], times, each) for each in parent[:, :3].T]).T
    at_times = RigidTransform.from_components(places, turns)
    assert_poses(rows[inside], at_times.inv() * transforms(B[inside]))
    assert np.isnan(rows[~inside]).all()
    assert f"no pose at the time of {(~inside).sum()} rows" in result.errors


def test_the_parent_is_chosen_among_the_tracks_of_the_other_file(run):
    write("two.csv", TWO)
    result = run("relative - --ref two.csv --parent a", csv(f"time [s],{POSE}", TIMES, B))
    assert_poses(numbers(result.text)[:, 1:], transforms(A).inv() * transforms(B))


@pytest.mark.parametrize("zero", ["", "--zero 0s:0.2s"])
def test_a_parent_may_be_a_group(run, small_batches, zero):
    small_batches()
    mixed = np.stack([B, A], axis=1).reshape(-1, 7)
    text = csv(f"body,time [s],{POSE}", ["b", "a"] * 400, TIMES.repeat(2), mixed)
    rows = numbers(run(f"relative - --group-by body --parent a {zero}", text).text)[:, 2:]
    joint = transforms(A).inv() * transforms(B)
    assert_poses(rows[::2], joint * mean(joint[:21]).inv() if zero else joint)
    np.testing.assert_array_equal(rows[1::2], A)


def test_a_parent_may_be_a_body_of_an_array(run):
    np.save("a.npy", np.stack([A, B], axis=1))
    run(f"relative a.npy b.npy --columns {POSE} --parent 0")
    assert_poses(np.load("b.npy")[:, 1], transforms(A).inv() * transforms(B))
    np.testing.assert_array_equal(np.load("b.npy")[:, 0], A)


def test_steps_start_again_at_a_cut_and_stop_at_a_gap(run, small_batches):
    small_batches()
    rows = A * np.where(np.arange(400)[:, None] % 3 == 0, [1, 1, 1, -1, -1, -1, -1], 1)
    rows[300] = np.nan
    result = numbers(run("relative - --previous", csv(f"t,{POSE}", TIMES % 2, rows)).text)[:, 1:]
    plain = np.setdiff1d(np.arange(400), [0, 200, 300, 301])
    assert_poses(result[plain], transforms(A[plain - 1]).inv() * transforms(A[plain]))
    assert result[[0, 200]].tolist() == [[0, 0, 0, 0, 0, 0, 1]] * 2
    assert np.isnan(result[300:302]).all()
    assert (result[plain, 6] > 0.99).all()


@pytest.mark.parametrize(
    ("zero", "rows"), [("1s:1.5s", slice(100, 151)), ("390:", slice(389, None))]
)
def test_zero_may_stand_alone(run, small_batches, zero, rows):
    small_batches()
    result = numbers(run(f"relative - --zero {zero}", TWO).text)
    for own, given in ((result[:, 1:8], transforms(A)), (result[:, 8:], transforms(B))):
        assert_poses(own, given * mean(given[rows]).inv())


def test_rotors_of_another_algebra(run):
    sta = rotortool.algebra("sta")
    a, b = (sta.exp(rows[:, :6] / 2) for rows in (A, B))
    names = ",".join(f"{body}_{blade}" for body in "ab" for blade in sta.blades)
    result = numbers(run("relative - --alg sta --parent a --zero 1:1", csv(names, a, b)).text)
    joint = sta.compose(sta.reverse(a), b)
    assert_close(result[:, 8:], sta.compose(joint, sta.reverse(joint[0])), 1e-12)


def test_the_knee_of_the_recipe_bends_to_60_degrees(run):
    source = ROOT / "sample_data" / "leg_imus.csv"
    steps = "--parent thigh --zero 0s:1s then convert --track shank --to euler:YXZ"
    rows = numbers(run(f"relative {source} {steps} --only-tracks --keep-clock").text)
    bend = 60 * np.sin(np.pi * np.maximum(rows[:, 0] - 1.5, 0) / 2) ** 2
    assert_close(rows[:, 1:], np.c_[bend, 0 * bend, 0 * bend], 1e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "needs --parent"),
        ("--parent hip", 'no one track is called "hip" (there are: a, b)'),
        ("--parent a --track a", "is the only track"),
        ("--parent a --previous", "then relative --previous"),
        ("--zero 5s:6s", "lies outside the take"),
        ("--zero 2s", "two times"),
        ("--zero 2s:1s", "the end lies before the start"),
        ("--ref later.csv", "has no pose at any of its times"),
    ],
)
def test_bad_input_is_refused(refusal, flags, message):
    write("later.csv", csv(f"time [s],{POSE}", TIMES + 100, A))
    assert message in refusal(f"relative - out.csv {flags}", TWO)


def test_a_body_with_no_pose_in_the_range_has_no_zero(refusal):
    text = csv(f"time [s],{BOTH}", TIMES, A, np.where(TIMES[:, None] < 1, np.nan, B))
    assert '"b" has no mean pose' in refusal("relative - out.csv --zero 0s:0.5s", text)


@pytest.mark.parametrize("flags", ["", "--zero 0s:1s"])
def test_two_clocks_that_never_meet_give_the_offset_that_joins_their_starts(run, refusal, flags):
    times = np.arange(300) / 100
    for name, start in (("thigh", 5000.25), ("shank", 12.0)):
        write(f"{name}.csv", csv("time [s],qx,qy,qz,qw", start + times, motion(times)[:, 3:]))
    assert "by 4988.25, if both" in refusal(f"relative shank.csv --ref thigh.csv {flags}")
    run("align shank.csv shifted.csv --time-offset 4988.25")
    knee = numbers(run(f"relative shifted.csv --ref thigh.csv {flags}").text)
    assert_close(abs(knee[1:-1, -1]), 1, 1e-9)
