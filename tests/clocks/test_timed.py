"""Clocks that are damaged, unreadable or not in a column, and what is said of them."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rotortool
from tests.clocks.timing import seconds_of, take, times_of, xs_of
from tests.support import POSE, assert_close, csv, numbers, poses, write

ROWS = np.arange(120)
UNUSABLE = {
    "words": ([f"day 3 at {i}" for i in ROWS], "neither a number nor a date"),
    "frames_of_video": ([f"01:00:{i // 30:02}:{i % 30:02}" for i in ROWS], "neither a number"),
    "spreadsheet": (["1.40372E+18"] * 120, "a spreadsheet"),
    "a_few_from_a_spreadsheet": (["1.40372E+18"] * 20, "a spreadsheet"),
    "saved_again": (["1403720000000"] * 60 + ["1403730000000"] * 60, "a spreadsheet"),
    "float32": (np.float32(1.7123e9 + 3 * ROWS).astype(int), "float32"),
    "thousands": ([f'"{5_100_000 + 20_000 * i:,}"' for i in ROWS], "thousands separators"),
}


def warnings_of(run, command, text):
    return " ".join(run(command, text, report=True).report["warnings"])


@pytest.mark.parametrize("name", UNUSABLE)
@pytest.mark.parametrize("counter", [False, True])
def test_a_clock_that_cannot_be_used_is_never_ignored_in_silence(run, refusal, name, counter):
    times, reason = UNUSABLE[name]
    times = [f"{i},{time}" if counter else time for i, time in enumerate(times)]
    text = take("frame,timestamp" if counter else "timestamp", times, range(len(times)))
    for command in ("check -", "repair -", "interpolate - --steps 2"):
        assert reason in warnings_of(run, command, text)
    for command in ("check - --fail-on time", "interpolate - --rate 10", "convert - --to tum"):
        assert reason in refusal(command, text)
    assert_close(seconds_of(run, text, "--input-rate 50"), np.arange(len(times)) / 50)


def test_rounded_stamps_are_refused_though_they_are_named(refusal):
    text = take("timestamp", UNUSABLE["spreadsheet"][0], ROWS)
    assert "a spreadsheet" in refusal("interpolate - --rate 10 --time timestamp", text)


@pytest.mark.parametrize(
    ("names", "row", "remark"),
    [
        ("time", lambda i: 0, '"time" stands still'),
        ("a,b,c,recorded", lambda i: f"0,0,0,{1.7e9 + i / 50}", "--time 4 takes it"),
        ("frame,hour,minute,second", lambda i: f"{i},9,30,{i // 50}", '"second" looks like'),
        ("uptime", lambda i: f"{i // 60}m {i % 60}s", "neither a number nor a date"),
        ("firmware", lambda i: f"1.2.{10 + i // 2}", ""),
        ("sim_time [s],wall_time [s]", lambda i: f"{i / 50},{i / 20}", "disagree"),
        ("time,header.stamp", lambda i: f"{i / 50},{1.7e9 + i / 50 + i % 3 / 200}", ""),
        ("frame,time", lambda i: f"{i},{i / 50}", ""),
    ],
)
def test_another_clock_is_named_unless_it_tells_the_same_time(run, names, row, remark):
    said = warnings_of(run, "check -", take(names, map(row, ROWS), ROWS))
    assert remark in said if remark else not said


@pytest.mark.parametrize("rate", [5, 30, 200])
@pytest.mark.parametrize(("start", "digits"), [(1_712_000_000, 9), (1_712_000_000, 6), (12, 9)])
def test_lost_zeros_are_put_back_and_are_a_fault(run, small_batches, rate, start, digits):
    ticks = (413_417_291 + np.arange(3 * rate) * 10**9 // rate) // 10 ** (9 - digits)
    whole, part = np.divmod(ticks, 10**digits)
    times = [f"{start + w}.{p}" for w, p in zip(whole, part, strict=True)]
    text, short = take("time_s", times, ticks / 10**digits), part < 10 ** (digits - 1)
    for _ in range(2):
        result = run("interpolate - --steps 2", text, report=True)
        read = np.array(times_of(result.text), float) - start
        assert_close(xs_of(result.text), read, 1e-6)
        (warning,) = result.report["warnings"]
        assert f"line {short.argmax() + 2}" in warning
        assert "zeros" in warning
        track = run("check - --fail-on time", text, status=1, report=True).track
        assert track["time_faults"] == short.sum()
        small_batches()


@pytest.mark.parametrize("seed", range(10))
def test_zeros_that_were_stripped_from_the_end_are_not_taken_for_lost(run, seed):
    rng = np.random.default_rng(seed)
    seconds = np.round(0.3 + np.cumsum(rng.uniform(0.1, 0.5, 12)), 3)
    assert_close(seconds_of(run, take("time_s", seconds, seconds)), seconds, 0)


@pytest.mark.parametrize(("names", "first"), [("label", 0), ("frame", 30), ("tick", 30)])
def test_input_rate_times_a_counter_or_the_rows(run, names, first):
    text = take(names, 30 + ROWS if first else ["a"] * 120, ROWS / 60)
    assert_close(seconds_of(run, text, "--input-rate 60"), (first + ROWS) / 60, 1e-9)
    result = run("interpolate - --input-rate 60 --rate 25", text).text
    assert_close(xs_of(result), np.arange(50) / 25, 1e-12)
    assert_close(seconds_of(run, result), first / 60 + np.arange(50) / 25, 1e-9)
    lost = take(names, 30 + ROWS if first else ["a"] * 120, ROWS, lost=range(50, 65))
    repaired = run("repair - --input-rate 60 --max-gap 0.25s", lost, report=True)
    assert repaired.track["filled"] == 15


def test_input_rate_outranks_the_preamble_and_a_coarse_clock_but_no_true_one(run):
    stated = "# Sample rate: 100 Hz\n" + take("frame", ROWS, ROWS)
    coarse = take("time", [f"10:00:0{i // 50}" for i in ROWS], ROWS)
    for text in (stated, coarse):
        assert_close(seconds_of(run, text, "--input-rate 50"), ROWS / 50)
    timed = take("time_s", ROWS / 10, ROWS)
    assert "--input-rate is not used" in warnings_of(run, "check - --input-rate 50", timed)


@pytest.mark.parametrize(
    ("preamble", "names", "row"),
    [
        ("// Update Rate: 100Hz\n", "Counter", lambda i: i),
        ("# Sample rate: 100 Hz\n", "time", lambda i: 10 * i),
        (
            "//  MT Manager version: 2022.2.0\n",
            "PacketCounter,SampleTimeFine",
            lambda i: f"{i},{100 * i}",
        ),
    ],
)
def test_a_unit_from_above_the_data_survives_interpolate(run, preamble, names, row):
    text = preamble + take(names, map(row, ROWS), ROWS / 100)
    assert_close(seconds_of(run, run("interpolate - --rate 50", text).text), np.arange(60) / 50)


def test_xsens_needs_no_new_column_for_that(run):
    names = "PacketCounter,SampleTimeFine,Quat_q0,Quat_q1,Quat_q2,Quat_q3\n"
    rows = "".join(f"{i},{100 * i},1,0,0,0\n" for i in ROWS)
    result = run("interpolate - --rate 50", f"//  MT Manager version: 2022.2.0\n{names}{rows}")
    assert result.text.startswith(names)
    assert_close(seconds_of(run, result.text), np.arange(60) / 50)


def frame_with(index):
    pandas = pytest.importorskip("pandas")
    return pandas.DataFrame(poses(len(index)), pandas.RangeIndex(index), POSE.split(","))


@pytest.mark.parametrize(
    ("name", "index", "flags", "step"),
    [
        ("timestamp", range(1_700_000_000_000, 1_700_000_000_400, 10), "--steps 2", 5),
        ("timestamp", range(1_700_000_000_000, 1_700_000_000_400, 10), "--rate 50", 20),
        (
            None,
            range(1_700_000_000_000_000_003, 1_700_000_000_400_000_003, 10**7),
            "--steps 2",
            5 * 10**6,
        ),
        ("time_ms", range(5, 405, 10), "--rate 400", 2.5),
        ("frame", range(40), "--steps 2", 0.5),
    ],
)
def test_a_pandas_range_index_is_the_clock(run, name, index, flags, step):
    frame_with(index).rename_axis(name).to_parquet("in.pq")
    run(f"interpolate in.pq out.pq {flags}")
    found = pq.read_table("out.pq").to_pandas()
    rows = int((index[-1] - index[0]) // step) + 1
    assert found.index.tolist() == [index[0] + i * step for i in range(rows)]
    assert (found.index.name, list(found)) == (name, POSE.split(","))


def test_a_range_index_gives_the_times_of_other_outputs(run):
    frame = frame_with(range(5, 405, 10)).rename_axis("time_ms")
    frame.to_parquet("in.pq")
    assert_close(numbers(run("convert in.pq --to tum").text, " ")[:, 0], frame.index / 1000)
    write("at.csv", csv("time_s", [0.01, 0.02]))
    table, _ = rotortool.process(pa.Table.from_pandas(frame), "interpolate", at="at.csv")
    assert_close(table.to_pandas().index, [10, 20], 1e-12)


def test_a_range_index_that_is_of_other_rows_is_not_believed():
    table = pa.Table.from_pandas(frame_with(range(0, 400, 10)).rename_axis("time_ms"))
    _, report = rotortool.process(table.slice(10), "check")
    assert "pandas index" in report["warnings"][0]


def test_a_format_that_would_lose_a_range_index_says_so(run):
    frame_with(range(5, 405, 10)).rename_axis("time_ms").to_parquet("in.pq")
    assert "range index" in run("convert in.pq out.csv").errors
    for command in ("normalize in.pq out.pq", "interpolate in.pq out.csv --steps 2"):
        assert "range index" not in run(command).errors


@pytest.mark.parametrize("name", ["time", "elapsed", "frame", "SampleTimeFine", "millis", None])
@pytest.mark.parametrize("mark", ", ")
def test_no_part_of_a_number_with_thousands_is_taken_for_the_clock(run, name, mark):
    times = [f'"{5_100_000 + 2_000 * i:,}"'.replace(",", mark) for i in ROWS]
    text = take(name, times, ROWS)
    text = text if name else text.partition("\n")[2]
    assert "thousands separators" in warnings_of(run, "check -", text)


@pytest.mark.parametrize("name", ["date", "time", "when"])
@pytest.mark.parametrize("kind", [pa.date32(), pa.date64()])
def test_a_column_of_days_is_not_passed_over_in_silence(name, kind):
    days = pa.array([1, 2, 9], pa.date32()).cast(kind)
    table = pa.table({name: days, **dict(zip(POSE.split(","), poses(3).T, strict=True))})
    (warning,) = rotortool.process(table, "repair")[1]["warnings"]
    assert "cast it to a timestamp" in warning


@pytest.mark.parametrize("times", [[0, 1, 2], [0, 10, 20], [0, 3599], [0.5, 2.5], [0.0, 0.5, 1.0]])
def test_the_times_of_a_tum_file_are_seconds(run, times):
    write("in.tum", csv("", times, poses(len(times)), separator=" "))
    result = run("convert in.tum --to euroc --quiet")
    assert_close(numbers(result.text)[:, 0], np.multiply(times, 1e9), 0)
    assert ("taken as seconds" in result.errors) == (times[1] > 0.5)


def test_a_tum_file_that_counts_something_finer_still_asks(run, refusal):
    write("in.tum", csv("", np.arange(361) * 10, poses(361), separator=" "))
    assert "--time-unit" in refusal("convert in.tum --to euroc")
    assert numbers(run("convert in.tum --to euroc --time-unit ms").text)[1, 0] == 1e7


@pytest.mark.parametrize(("start", "flags"), [(1_712_345_678, ""), (0, "--time-unit s")])
def test_whole_seconds_are_no_count_of_frames_at_the_input_rate(run, start, flags):
    text = take("time", start + ROWS // 50, ROWS)
    assert_close(seconds_of(run, text, f"--input-rate 50 {flags}"), ROWS / 50)


def test_a_rate_that_was_given_is_not_asked_for(run):
    text = take("timestamp", UNUSABLE["spreadsheet"][0], ROWS)
    assert "give --input-rate" not in warnings_of(run, "check - --input-rate 50", text)


@pytest.mark.parametrize("mended", ["a,b,c,time\nx,0,0,2.5\nx,0,0,3.5\n", "2.5\n3.5\n"])
def test_at_says_how_its_file_gives_times(run, refusal, mended):
    text = take("time [s]", ROWS, ROWS)
    write("at.csv", "a,b,c,d\nx,0,0,2.5\nx,0,0,3.5\n")
    assert 'call one "time"' in refusal("interpolate - --at at.csv", text)
    write("at.csv", mended)
    assert_close(xs_of(run("interpolate - --at at.csv", text).text), [2.5, 3.5])
