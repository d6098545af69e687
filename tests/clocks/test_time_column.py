"""Which column is the time, and what its unit is."""

from fractions import Fraction

import numpy as np
import pytest

from rotortool.clocks import stamps
from rotortool.clocks import time_column as time
from rotortool.files.batch import Slot
from rotortool.tracks.preview import TablePreview
from tests.support import csv, motion

ROWS = np.arange(200)
SECONDS, EPOCH = ROWS / 50, 1_700_000_000 + ROWS / 50
WHOLE, NANOS = 1_700_000_000 + ROWS // 50, ROWS % 50 * 20_000_000
JITTER = np.random.default_rng(0).uniform(0.019, 0.021, 200)
TURNS = motion(SECONDS)[:, 3:]


def preview(columns, preamble="", *, named=True):
    slots = [Slot(name, i) for i, name in enumerate(columns)]
    values = [np.asarray(v, float) for v in columns.values()]
    return TablePreview("in.csv", slots, values.__getitem__, named, preamble)


def found(columns, *, named=True):
    slot = time.find_time(
        preview(columns, named=named), list(range(len(columns))), lambda slot: False
    )
    return None if slot is None else list(columns)[slot]


@pytest.mark.parametrize(
    "name",
    [
        *["t", "ts", "Time (Seconds)", "%time", "#timestamp [ns]", "field.header.stamp", "TimeUS"],
        *[
            "timestampms",
            "seconds_elapsed",
            "millis",
            "realtimeSinceStartup",
            "X[s]",
            "Zeit",
            "时间",
        ],
    ],
)
def test_a_time_goes_before_a_counter(name):
    assert found({"frame": ROWS, name: SECONDS}) == name


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Sub Frame": ROWS % 2, "Frame": ROWS}, "Frame"),
        ({"DeltaTime": JITTER, "Time": SECONDS}, "Time"),
        ({"FrameTime": JITTER, "GameTime": SECONDS}, "GameTime"),
        ({"tick": ROWS, "time": SECONDS}, "time"),
        ({"runtime": JITTER, "frame": ROWS}, "frame"),
        ({"gps_time": WHOLE, "motion_time": SECONDS}, "motion_time"),
        ({"utc_timestamp_ns": ROWS * 0 - 1, "time": SECONDS}, "time"),
        ({"SampleTimeFine": ROWS * np.nan, "PacketCounter": ROWS}, "PacketCounter"),
        ({"seq": ROWS, "time": SECONDS[::2].repeat(2)}, "time"),
        ({"time": SECONDS[::-1]}, "time"),
        ({"Date": WHOLE * 0 + WHOLE[0], "Time": SECONDS}, "Time"),
        ({"Date": EPOCH, "frame": ROWS}, "Date"),
        ({"Counter": ROWS, "UTC_Minute": ROWS // 150, "UTC_Second": ROWS // 50}, "Counter"),
        ({"hours": ROWS * 0, "minutes": ROWS // 150, "seconds": ROWS % 60}, None),
        ({"Var1": EPOCH}, "Var1"),
        ({"frame": ROWS, "t_hand": SECONDS}, "frame"),
        ({"t_hand": SECONDS}, "t_hand"),
        ({"t_hand": SECONDS, "uptime": SECONDS}, "uptime"),
        ({"t_x": SECONDS, "T_03": SECONDS, "T_motor": 20 + ROWS // 5}, None),
        ({"distance": SECONDS, "speed [m/s]": SECONDS, "exposure [ms]": SECONDS}, None),
        ({"time_sec": EPOCH, "time_nsec": EPOCH * 1e9}, "time_sec"),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_the_clock_that_keeps_pace_with_the_rows_is_taken(columns, expected):
    assert found(columns) == expected


def test_without_names_it_is_an_epoch_or_a_first_column_that_rises():
    assert found({"a": SECONDS, "b": ROWS}, named=False) == "a"
    assert found({"a": ROWS, "b": EPOCH}, named=False) == "b"
    assert found({"a": JITTER, "b": ROWS}, named=False) is None


STAMPS = {
    "ros1": ({"header.stamp.secs": WHOLE, "header.stamp.nsecs": NANOS}, 9),
    "ros2": ({"sec": WHOLE - WHOLE[0], "nanosec": NANOS}, 9),
    "timeval": ({"tv_sec": WHOLE, "tv_usec": NANOS // 1000}, 6),
    "timespec": ({"time_s": WHOLE, "time_ns": NANOS}, 9),
    "no_unit_for_the_seconds": ({"timestamp": WHOLE, "millis": NANOS // 10**6}, 3),
    "no_names": ({"a": WHOLE, "b": NANOS}, 9),
}


@pytest.mark.parametrize("name", STAMPS)
def test_a_stamp_in_two_columns_is_known_as_one(name):
    columns, digits = STAMPS[name]
    table = preview(columns, named=name != "no_names")
    assert stamps.fraction_of(table, 0) == (1, Fraction(1, 10**digits))
    assert found(columns, named=table.named) == next(iter(columns))


def test_a_stamp_in_two_columns_is_read_and_written_as_one_time(run):
    rows = ["1700000000,900000001", "1700000001,1", "1700000001,100000001"]
    given, expected = (
        "sec,nanosec,qw,qx,qy,qz\n" + "".join(f"{row},1,0,0,0\n" for row in some)
        for some in (rows[::2], rows)
    )
    assert run("interpolate - --rate 10", given).text == expected
    assert "\n1700000000.900000001 " in run("convert - --to tum", given).text


def test_times_beyond_the_nanoseconds_of_an_integer_are_refused(refusal):
    text = "time_us,qw,qx,qy,qz\n638400000000000000,1,0,0,0\n638400000000200000,1,0,0,0\n"
    assert "too large" in refusal("convert - --to tum", text)


def test_one_column_goes_before_a_stamp_in_two():
    assert found({"secs": WHOLE, "nsecs": NANOS, "Time": EPOCH}) == "Time"


@pytest.mark.parametrize(
    ("name", "values", "preamble", "unit"),
    [
        ("time [ms]", ROWS, "", "1e-3"),
        ("Timestamp (µs)", ROWS, "", "1e-6"),
        ("t_ns", ROWS, "", "1e-9"),
        ("milli_seconds", ROWS, "", "1e-3"),
        ("Time (min)", SECONDS, "", "60"),
        ("S1_time", EPOCH * 1e3, "", "1e-3"),
        ("time", EPOCH, "", "1"),
        ("time", 1.7e9 + 30.5 * ROWS, "", "1"),
        ("time", EPOCH * 1e6, "", "1e-6"),
        ("time", 1.7e18 + 3e10 * ROWS, "", "1e-9"),
        ("time", 6.384e17 + 2e5 * ROWS, "", "1e-7"),
        ("time", 200 * ROWS, "// Update Rate: 50.0Hz", "1e-4"),
        ("Frame", ROWS, "Capture Frame Rate,120,Export Frame Rate,50", "1/50"),
        ("Frame", ROWS, "Segments\n100\n", "1/100"),
        ("sample", ROWS, "# Fs = 1.5 kHz", "1/1500"),
        ("sample", ROWS, "sample_rate;62,5", "2/125"),
        ("SampleTimeFine", 100 * ROWS, "//  MT Manager version: 2022.2.0", "1e-4"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_unit_comes_from_the_name_the_preamble_or_an_epoch(name, values, preamble, unit):
    table = preview({name: values}, preamble)
    assert time.find_unit(table, 0, time.stated_rate(table)) == Fraction(unit)


@pytest.mark.parametrize(
    "values",
    [20 * ROWS, 1.2e9 + 20 * ROWS, 1.2e9 + 20_000 * ROWS, 1.2e15 + 2e7 * ROWS],
    ids=["small", "ms_after_14_days", "us_after_20_minutes", "ns_after_14_days"],
)
def test_a_clock_that_runs_since_boot_has_no_known_unit(values):
    assert time.find_unit(preview({"timestamp": values}), 0, None) is None


def test_a_command_asks_for_a_unit_that_the_file_does_not_give(run, refusal):
    text = "timestamp,qw,qx,qy,qz\n0,1,0,0,0\n20,1,0,0,0\n"
    assert "add --time-unit" in refusal("interpolate - --rate 100", text)
    assert run("interpolate - --rate 100 --time-unit ms", text).text.count("\n") == 4


def turning(*clocks):
    return csv(",".join([*clocks, "qx,qy,qz,qw"]), *[37 * ROWS] * len(clocks), TURNS)


def test_a_labelled_t_beside_a_counter_is_offered(run):
    assert "--time 2 takes it" in run("check -", turning("frame", "t_hand")).errors


def test_a_rate_that_was_given_is_not_asked_for_again(refusal):
    message = refusal("interpolate - --rate 50 --input-rate 100", turning("time"))
    assert "In none of them does it step at --input-rate" in message
