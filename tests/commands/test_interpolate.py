"""interpolate as a command: its times, its other columns and its refusals."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytransform3d import trajectories
from scipy.spatial.transform import RigidTransform, Rotation, Slerp

from tests.support import (
    POSE,
    assert_close,
    assert_same_up_to_sign,
    cells,
    csv,
    motion,
    numbers,
    poses,
    write,
)

EPOCH = 1403715524907143168
TIMES = np.arange(300) / 50


def with_times(name, times):
    return csv(f"{name},{POSE}", times, motion(np.arange(len(times)) / 50))


def test_slerp_agrees_with_scipy(run):
    rows, times = poses(50), np.arange(50) / 10
    found = numbers(
        run("interpolate - --rate 37 --method slerp", csv(f"t,{POSE}", times, rows)).text
    )
    assert_close(found[:, 0], np.arange(182) / 37)
    expected = Slerp(times, Rotation.from_quat(rows[:, 3:]))(found[:, 0])
    assert_same_up_to_sign(found[:, 4:], expected.as_quat(), 1e-12)
    assert_close(found[:, 1], np.interp(found[:, 0], times, rows[:, 0]), 1e-12)


def test_screw_agrees_with_pytransform3d(run):
    def dual(rows):
        pose = RigidTransform.from_components(rows[:, :3], Rotation.from_quat(rows[:, 3:]))
        return pose.as_dual_quat(scalar_first=True)

    rows = poses(50)
    found = dual(numbers(run("interpolate - --steps 4", csv(POSE, rows)).text))
    starts, ends = dual(rows[:-1]), dual(rows[1:])
    ends *= np.sign((starts * ends)[:, :4].sum(axis=1))[:, None]
    expected = trajectories.dual_quaternions_sclerp(starts, ends, np.full(49, 0.25))
    assert len(found) == 197
    assert_same_up_to_sign(found[1::4], expected, 1e-12)


def test_from_q_to_minus_q_is_q_all_the_way(run):
    result = run("interpolate - --steps 4", "qw,qx,qy,qz\n0.6,0.8,0,0\n-0.6,-0.8,0,0\n")
    assert_same_up_to_sign(numbers(result.text), np.tile([0.6, 0.8, 0, 0], (5, 1)))


@pytest.mark.parametrize(
    ("name", "start", "flags", "expected"),
    [
        ("timestamp", EPOCH, "--rate 200", [0, 5_000_000, 10_000_000]),
        ("timestamp", EPOCH, "--rate 300", [0, 3_333_333, 6_666_667, 10_000_000]),
        ("timestamp", EPOCH, "--steps 3", [0, 1, 2, 3]),
        ("time [ms]", 10, "--rate 100", [0, 10, 20]),
        ("tick", 10, "--rate 100 --time tick --time-unit ms", [0, 10, 20]),
        ("frame", 1, "--steps 2", [0, 0.5, 1]),
    ],
)
def test_whole_times_stay_exact(run, name, start, flags, expected):
    result = run(f"interpolate - {flags}", with_times(name, [start, start + expected[-1]]))
    assert cells(result.text, 0) == [str(start + offset) for offset in expected]


@pytest.mark.parametrize(
    ("form", "parts"),
    [
        ("1403715524.9{}7143168", "012"),
        ("2024-02-29T23:59:59.0{}0000Z", "012"),
        ("2024-02-29 23:59:59.0{}0000001+05:30", "012"),
        ("2024/02/29 23:59:59.0{}0000", "012"),
        ('"29.02.2024 23:59:59,0{}0000"', "012"),
        ("23:59:59.0{}0000", "012"),
        ("2024-02-29 23:59:59.0{}0000 -0500", "012"),
        ("2024-02-29 23:59:59.0{}0000 UTC", "012"),
        ("0 days 00:00:01.0{}0000", "012"),
        ("2024-{}.990000", ["02-29T23:59:59", "03-01T00:00:00", "03-01T00:00:01"]),
    ],
)
def test_long_decimals_and_dates_stay_exact_and_in_their_style(run, form, parts):
    times = [form.format(part) for part in parts]
    rate = 1 if ":" in parts[0] else 100
    result = run(f"interpolate - --rate {rate}", with_times("time", times[::2]))
    assert [line.rsplit(",", 7)[0] for line in result.text.splitlines()[1:]] == times


def test_a_date_that_may_be_two_days_is_refused(refusal):
    text = with_times("time", ["01/02/2024 10:00:00", "01/03/2024 10:00:01"])
    for command in ("interpolate - --rate 2", "convert - --to tum"):
        assert '"time" holds 01/03/2024' in refusal(command, text)


@pytest.mark.parametrize("kind", [pa.int64(), pa.timestamp("ns", "UTC"), pa.duration("ns")])
def test_a_typed_time_column_keeps_its_type(run, kind):
    columns = dict(zip(POSE.split(","), poses(2).T, strict=True))
    pq.write_table(pa.table({"time": pa.array([EPOCH, EPOCH + 10**7], kind), **columns}), "in.pq")
    run("interpolate in.pq out.pq --rate 200")
    expected = pa.array([EPOCH + i * 5_000_000 for i in range(3)], kind)
    assert pq.read_table("out.pq")["time"].combine_chunks() == expected


def test_frames_have_the_rate_that_the_preamble_gives(run):
    result = run(
        "interpolate - --rate 50", "# Sample rate: 100 Hz\n" + with_times("frame", range(5))
    )
    assert cells(result.text, 0) == ["0", "2", "4"]


def test_a_unit_that_the_file_does_not_give_is_asked_for(refusal):
    assert "--time-unit" in refusal("interpolate - --rate 10", with_times("time", [100, 200, 300]))
    assert "--time, or use --steps" in refusal("interpolate - --rate 10", csv(POSE, poses(3)))


def test_other_columns_take_the_nearest_row(run):
    text = "t,label,qw,qx,qy,qz\n0.0,007,1,0,0,0\n0.5,b,0,1,0,0\n"
    assert cells(run("interpolate - --steps 3", text).text, 1) == ["007", "007", "b", "b"]


def test_at_takes_the_times_of_another_file_in_its_own_unit_and_never_extrapolates(run):
    write("other.txt", "1403715524.9\n1403715524.910000001\n1403715525.5\n")
    result = run("interpolate - --at other.txt", with_times("timestamp", [EPOCH, EPOCH + 10**7]))
    assert cells(result.text, 0) == ["1403715524910000001"]
    assert "2 of the times" in result.errors


def test_rows_inside_a_long_jump_stay_missing(run):
    text = with_times("time [s]", TIMES + (TIMES > 3))
    rows = numbers(run("interpolate - --rate 50", text).text)
    assert (np.isnan(rows[:, 7]) == ((rows[:, 0] > 3.01) & (rows[:, 0] < 4.01))).all()
    assert not np.isnan(numbers(run("interpolate - --rate 50 --max-gap 2s", text).text)).any()


def test_a_repeated_time_keeps_its_first_row(run):
    text = "t,qw,qx,qy,qz\n0.0,1,0,0,0\n0.5,1,0,0,0\n0.5,0,1,0,0\n1.0,1,0,0,0\n"
    result = run("interpolate - --rate 4", text)
    assert cells(result.text, 1) == ["1"] * 5
    assert "repeat the time" in result.errors


def test_time_that_runs_backwards_names_the_line(refusal):
    message = refusal("interpolate - --steps 2", with_times("t", [0.1, 0.2, 0.1, 0.2]))
    assert "line 4" in message
    assert "--group-by" in message


@pytest.mark.parametrize("flags", ["--rate 1e12", "--rate 1e308", "--steps 1000000000000"])
def test_a_grid_that_is_far_too_fine_is_refused(refusal, flags):
    assert "would make more than" in refusal(f"interpolate - {flags}", with_times("t", TIMES))


@pytest.mark.parametrize("order", ["interleaved", "one after the other"])
@pytest.mark.parametrize("method", ["screw", "spline"])
def test_groups_are_resampled_as_if_each_were_alone(run, small_batches, order, method):
    bodies = [np.column_stack([TIMES, motion(TIMES, i), np.full(300, i)]) for i in range(2)]
    command, header = f"interpolate - --rate 70 --method {method}", f"t,{POSE},body"
    alone = [numbers(run(command, csv(header, rows)).text) for rows in bodies]
    axis = int(order == "interleaved")
    small_batches()
    result = run(f"{command} --group-by body", csv(header, np.stack(bodies, axis).reshape(-1, 9)))
    assert_close(numbers(result.text), np.stack(alone, axis).reshape(-1, 9), 0)


def test_an_array_of_frames_and_joints_keeps_its_joints(run):
    np.save("in.npy", np.stack([motion(TIMES, seed)[:, 3:] for seed in range(5)], axis=1))
    run("interpolate in.npy out.npy --steps 2")
    assert np.load("out.npy").shape == (599, 5, 4)
    assert_close(np.load("out.npy")[::2], np.load("in.npy"))


def test_at_takes_an_array_of_one_axis(run):
    np.save("at.npy", TIMES[:-1] + 0.01)
    result = run("interpolate - --at at.npy", with_times("time_s", TIMES))
    assert_close(numbers(result.text)[:, 0], TIMES[:-1] + 0.01)


@pytest.mark.parametrize("header", ["", "time\n"])
def test_at_does_not_take_decimal_commas_for_two_columns(refusal, header):
    write("at.txt", header + "0,005\n0,015\n0,5\n")
    assert "decimal commas" in refusal("interpolate - --at at.txt", with_times("time_s", TIMES))


def test_at_in_seconds_needs_the_unit_of_the_take(run, refusal):
    write("at.csv", "time_s\n0.015\n")
    take = with_times("time", [0, 10, 20])
    assert "--time-unit" in refusal("interpolate - --at at.csv", take)
    assert cells(run("interpolate - --at at.csv --time-unit ms", take).text, 0) == ["15"]


def test_at_keeps_the_ends_of_a_take_that_float64_has_rounded_outwards(run):
    times = ["1311868164.3630", "1311868164.3665", "1311868164.3691"]
    np.save("at.npy", np.array(times, float))
    result = run("interpolate - --at at.npy", with_times("time", times))
    assert_close(numbers(result.text)[:, 0], np.array(times, float), 3e-7)
    assert "outside" not in result.errors


@pytest.mark.parametrize(("start", "kind"), [(0, pa.float32()), (20_000, pa.float64())])
def test_a_float32_clock_is_widened_where_new_times_would_run_together(run, start, kind):
    columns = dict(zip(POSE.split(","), motion(TIMES).T, strict=True))
    pq.write_table(pa.table({"time_s": np.float32(start + TIMES), **columns}), "in.pq")
    run("interpolate in.pq out.pq --rate 1000")
    times = pq.read_table("out.pq")["time_s"]
    assert times.type == kind
    assert (np.diff(times) > 0).all()


@pytest.mark.parametrize(("flags", "blank"), [("", 24), ("--max-gap 30", 0)])
def test_rows_of_a_tum_file_that_stay_missing_are_warned_of(run, flags, blank):
    times = np.r_[0:20, 44:60]
    write("a.tum", csv("", times, motion(times / 50), separator=" "))
    result = run(f"interpolate a.tum o.tum --rate 1 --time-unit s {flags}")
    assert np.isnan(np.loadtxt("o.tum")[:, 1]).sum() == blank
    assert (f"no pose in {blank} of its rows" in result.errors) == bool(blank)
    assert len(numbers(run("convert o.tum --to tum --time-unit s").text, " ")) == 60 - blank


@pytest.mark.parametrize("kind", [pa.list_(pa.int64()), pa.list_(pa.int32(), 2)])
def test_a_clock_in_a_list_of_integers_makes_it_a_list_of_floats(run, kind):
    columns = dict(zip(POSE.split(","), motion(TIMES[:2]).T, strict=True))
    pq.write_table(pa.table({"time": pa.array([[1, 7], [2, 7]], kind)} | columns), "a.pq")
    run("interpolate a.pq o.pq --steps 2")
    assert pq.read_table("o.pq")["time"].to_pylist() == [[1, 7], [1.5, 7], [2, 7]]


def test_long_integers_beside_a_clock_in_a_list_are_not_rounded(refusal):
    columns = dict(zip(POSE.split(","), motion(TIMES[:2]).T, strict=True))
    pq.write_table(pa.table({"time": [[1, 2**62 + 1], [2, 2**62 + 1]]} | columns), "a.pq")
    assert "a column of its own" in refusal("interpolate a.pq o.pq --steps 2")


def test_a_list_of_seconds_and_nanoseconds_is_one_clock(run):
    stamps = [[1_700_000_000 + i // 4, i % 4 * 250_000_000] for i in range(7)]
    columns = dict(zip(POSE.split(","), motion(TIMES[:4]).T, strict=True))
    pq.write_table(pa.table({"time": stamps[::2]} | columns), "a.pq")
    run("interpolate a.pq o.pq --rate 4")
    assert pq.read_table("o.pq")["time"].to_pylist() == stamps
