"""`velocity` and `integrate`, against motions whose rates are known in closed form."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.commands.skeletons import skeleton
from tests.support import POSE, assert_close, assert_same_up_to_sign, csv, numbers, write

FIRST, SECOND = np.array([0.3, -1.1, 0.8]), np.array([1.2, 0.4, -0.5])
RATES = "wx,wy,wz,vx,vy,vz"


def uneven(count):
    """Times over 2 s whose steps are 1, 2 and 4 parts long in turn."""
    steps = np.resize([1.0, 2.0, 4.0], count)
    return np.append(0, np.cumsum(steps)) * 2 / steps.sum()


def rigid_motion(times, frame):
    """Rows of `POSE` for exp(a t) exp(b t²) on a helix, and rows of their `RATES`."""
    t = times[:, None]
    outer, inner = Rotation.from_rotvec(FIRST * t), Rotation.from_rotvec(SECOND * t**2)
    turns, places = outer * inner, np.c_[np.sin(t), 1 - np.cos(t), t**3]
    rates = FIRST + outer.apply(2 * t * SECOND), np.c_[np.cos(t), np.sin(t), 3 * t**2]
    rates = [turns.inv().apply(each) for each in rates] if frame == "body" else rates
    return np.c_[places, turns.as_quat()], np.hstack(rates)


def any_motion(algebra, times, frame):
    """Rotors exp(A t) exp(B t²), and their bivectors."""
    t = times[:, None]
    a, b = np.random.default_rng(5).normal(0, 0.25, (2, len(algebra.bivector_blades)))
    outer, inner = algebra.exp(a * t), algebra.exp(b * t**2)
    if frame == "body":
        return algebra.compose(outer, inner), algebra.apply(
            algebra.reverse(inner), a, 2
        ) + 2 * t * b
    return algebra.compose(outer, inner), a + algebra.apply(outer, 2 * t * b, 2)


def errors(run, count, frame, name):
    """The largest errors of both commands. Every third rotor has the other sign."""
    times = uneven(count)
    signs = np.where(np.arange(count + 1) % 3 == 1, -1, 1)[:, None]
    if name:
        algebra = rotortool.algebra(name)
        rotors, rates = any_motion(algebra, times, frame)
        given, names = rotors * signs, map(",".join, (algebra.blades, algebra.bivector_blades))
    else:
        rotors, rates = rigid_motion(times, frame)
        given, names = np.c_[rotors[:, :3], rotors[:, 3:] * signs], iter([POSE, RATES])
        rotors = rotors[:, [6, 3, 4, 5, 0, 1, 2]]
    flags = f"- --frame {frame}" + f" --alg {name}" * bool(name)
    velocity = run(f"velocity {flags}", csv(f"time [s],{next(names)}", times, given))
    integral = run(f"integrate {flags}", csv(f"time [s],{next(names)}", times, rates))
    pairs = (velocity, rates), (integral, rotors)
    return np.array([abs(numbers(result.text)[:, 1:] - truth).max() for result, truth in pairs])


@pytest.mark.parametrize("name", ["", "vga3", "pga3", "sta", "cga3"])
@pytest.mark.parametrize("frame", ["body", "world"])
def test_half_the_step_gives_a_quarter_of_the_error(run, name, frame):
    coarse, fine = (errors(run, count, frame, name) for count in (150, 300))
    assert_close(coarse / fine, [4, 4], 0.2)


@pytest.mark.parametrize("layout", ["matrix", "euler:ZXZ", "dual-quaternion"])
def test_any_layout_has_the_same_rates(run, layout):
    text = csv(f"time [s],{POSE}", uneven(30), rigid_motion(uneven(30), "body")[0])
    result = run(f"convert - --to {layout} then velocity", text).text
    assert result.startswith(f"time [s],{RATES}\n")
    assert_close(numbers(result), numbers(run("velocity -", text).text), 1e-11)


def spin(times, angles, prefix=""):
    names = ",".join(f"{prefix}q{part}" for part in "xyzw")
    rows = np.c_[0 * angles, 0 * angles, np.sin(angles / 2), np.cos(angles / 2)]
    return csv(f"time [s],{names}", times, rows)


def test_a_named_track_keeps_its_name_both_ways(run):
    text = spin(np.arange(9) / 10, np.arange(9) / 20, "head_")
    rates = run("velocity - --angle-unit deg", text).text
    assert rates.startswith("time [s],head_wx,head_wy,head_wz\n")
    assert_close(numbers(rates)[:, 3], np.degrees(0.5), 1e-12)
    back = run("integrate - --angle-unit deg", rates).text
    assert back.startswith("time [s],head_qw,head_qx,head_qy,head_qz\n")
    assert_close(numbers(back)[:, [0, 2, 3, 4, 1]], numbers(text))


@pytest.mark.parametrize("seam", ["gap", "leap", "restart", "pause", "repeat"])
def test_no_rate_is_taken_across(run, seam):
    times, later = np.arange(60) / 100, np.arange(60) >= 30
    angles = np.where(later, 2 - 0.5 * times, 0.25 * times)
    angles[30] = np.nan if seam == "gap" else angles[30]
    times += later * {"restart": -0.3, "pause": 5, "repeat": -0.01}.get(seam, 0)
    result = numbers(run("velocity -", spin(times, angles)).text)
    assert_close(result[:, 3], np.where(later, -0.5, 0.25) + 0 * angles, 1e-11)


def test_a_lone_pose_has_no_rate_and_two_share_one(run):
    angles = np.arange(12) / 10 + np.where(np.isin(np.arange(12), [6, 8, 11]), np.nan, 0)
    result = numbers(run("velocity -", spin(np.arange(12) / 10, angles)).text)
    assert_close(result[5:, 3], [1, np.nan, np.nan, np.nan, 1, 1, np.nan], 1e-13)


def test_a_marker_has_only_a_linear_velocity(run):
    times = np.arange(9) / 8
    result = run(
        "velocity - --markers", csv("time [s],tip_x,tip_y,tip_z", times, times**2, times, 1 + times)
    )
    assert result.text.startswith("time [s],tip_vx,tip_vy,tip_vz\n")
    assert_close(numbers(result.text)[:, 1:3], np.c_[2 * times, np.ones(9)])


def test_the_joints_of_a_skeleton_get_a_table_with_a_clock(run):
    names = run("velocity - --track LeftFoot --only-tracks --keep-clock", skeleton()).text
    assert names.startswith("time [s],LeftFoot_wx,LeftFoot_wy,LeftFoot_wz\n")


@pytest.mark.parametrize(
    ("pattern", "size", "prefix"),
    [
        ("w{}", 1, ""),
        ("g{}", 1, ""),
        ("gyro_{} [deg/s]", 180 / np.pi, "gyro_"),
        ("Gyroscope {} (rad/s)", 1, "Gyroscope_"),
        ("gyr_{}_dps", 180 / np.pi, "gyr_dps_"),
        ("angular_velocity.{}", 1, "angular_velocity_"),
        ("w_RS_S_{} [rad s^-1]", 1, "w_RS_S_"),
        ("{}gyro [mrad/s]", 1000, "gyro_"),
    ],
)
def test_a_gyroscope_is_found_with_its_unit(run, pattern, size, prefix):
    times, names = np.arange(50) / 25, ",".join(map(pattern.format, "xyz"))
    rates = np.tile(FIRST * size, (50, 1))
    result = run(
        "integrate -", csv(f"time [s],acc_x,acc_y,acc_z,{names}", times, rates, rates)
    ).text
    assert result.startswith(f"time [s],acc_x,acc_y,acc_z,{prefix}qw,")
    truth = Rotation.from_rotvec(times[:, None] * FIRST).as_quat(scalar_first=True)
    assert_same_up_to_sign(numbers(result)[:, 4:], truth)


def test_it_starts_at_the_initial_pose_after_each_cut(run):
    times, start = np.arange(40) % 20 / 10, Rotation.from_rotvec(SECOND)
    initial = ",".join(map(str, [1, 2, 3, *start.as_quat()]))
    text = csv("t,a,b,c,d,e,f", times, np.tile([*FIRST, *FIRST], (40, 1)))
    rows = numbers(run(f"integrate - --columns t,{RATES} --initial {initial}", text).text)
    turns = start * Rotation.from_rotvec(times[:, None] * FIRST)
    assert_same_up_to_sign(rows[:, 1:5], turns.as_quat(scalar_first=True))
    assert_close(rows[:, 5:], start.apply(times[:, None] * FIRST) + np.array([1, 2, 3]), 1e-13)


@pytest.mark.parametrize("sliced", [False, True])
def test_a_long_gap_ends_the_poses_of_its_episode(run, monkeypatch, sliced):
    if sliced:
        monkeypatch.setattr("rotortool.takes.slicing.SLICE_ROWS", 7)
    rows = np.arange(80)
    absent = np.isin(rows, [6, 7, 8, 20, 21, 22, 23])
    rates = np.where(absent[:, None], np.nan, [0, 0, 1.0])
    text = csv("time [s],episode,wx,wy,wz", rows / 100, rows // 42, rates)
    result = run("integrate - --cut-by episode --max-gap 3", text)
    lost = absent | ((rows > 20) & (rows < 42))
    assert_close(numbers(result.text)[:, 5], np.where(lost, np.nan, np.sin(rows % 42 / 200)))
    assert "after 1 gap longer than --max-gap" in result.errors


def test_a_quaternion_beside_the_gyroscope_keeps_its_columns(run):
    text = csv("time [s],qw,qx,qy,qz,wx,wy,wz", [0, 0.1], [[1, 0, 0, 0, 0, 0, 0]] * 2)
    assert run("integrate -", text).text.startswith("time [s],qw,qx,qy,qz,integrated_qw,")


def test_takes_in_python_go_to_rates_and_back(folder):
    times = uneven(300)
    rows, rates = rigid_motion(times, "world")
    write("a.csv", csv(f"time [s],{POSE}", times, rows))
    velocity = rotortool.read("a.csv").velocity(frame="world", angle_unit="deg")
    assert_close(np.radians(velocity.to_table()["wy"]), rates[:, 1], 1e-3)
    assert_close(velocity.integrate(frame="world").to_table()["z"], rows[:, 2], 1e-3)
    table = pa.table({"time [s]": times, **dict(zip(RATES.split(","), rates.T, strict=True))})
    poses = rotortool.read(table).integrate(frame="world")
    assert_close(poses[poses.names[0]].quaternions(order="xyzw"), rows[:, 3:], 1e-3)


def test_rates_that_look_like_degrees_get_a_warning(run):
    text = csv("time [s],wx,wy,wz", [0, 0.1], [[0, 0, 90]] * 2)
    assert "add --angle-unit deg" in run("integrate -", text).errors


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        ("velocity -", "qw,qx,qy,qz\n1,0,0,0\n1,0,0,0\n", "needs a time column"),
        ("integrate -", "wx,wy,wz\n1,0,0\n1,0,0\n", "needs a time column"),
        ("integrate -", "time,wx,wy,wz\n100,1,0,0\n110,1,0,0\n", "add --time-unit"),
        ("integrate -", "t,wx [deg],wy [deg],wz [deg]\n0.1,1,0,0\n", "no angle per unit of time"),
        ("integrate -", "t,qw,qx,qy,qz\n0.1,1,0,0,0\n", "Nor does it have rates"),
        ("integrate - --columns wx=2,wy=3", "t,a,b,c\n0.1,1,0,0\n", "a column each"),
        ("integrate - --initial 1,0,0", "time [s],wx,wy,wz\n0.1,1,0,0\n", "is not x,y,z,qx"),
        ("integrate -", "time [s],wx,wy,wz\n0.1,inf,0,0\n", "singular"),
        ("velocity - then smooth", "", "cannot follow velocity"),
    ],
)
def test_bad_input_is_refused(refusal, line, text, message):
    assert message in refusal(line, text)
