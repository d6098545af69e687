"""Clocks in several columns, and a fine clock beside a coarse one."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.clocks.timing import assert_halves_its_steps, seconds_of, take, times_of
from tests.support import assert_close, numbers

EVE = datetime(2023, 12, 31, 23, 59, 58, tzinfo=UTC)


def milli(time):
    return time.microsecond // 1000


def seconds(time):
    return f"{time.second + time.microsecond / 1e6:g}"


SPREAD = {
    "Hour,Minutes,Seconds,ms": lambda t: f"{t.hour},{t.minute},{t.second},{milli(t)}",
    "hh,mm,ss,millis": lambda t: f"{t:%H,%M,%S},{milli(t):03}",
    "hour,min,sec": lambda t: f"{t.hour},{t.minute},{seconds(t)}",
    "minute,second": lambda t: f"{t.minute},{seconds(t)}",
    "day,month,year,hour,minute,second": lambda t: (
        f"{t.day},{t.month},{t.year},{t.hour},{t.minute},{seconds(t)}"
    ),
    "UTC_Nano,UTC_Year,UTC_Month,UTC_Day,UTC_Hour,UTC_Minute,UTC_Second": lambda t: (
        f"{t.microsecond * 1000},{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.second}"
    ),
    "Timestamp,Milliseconds": lambda t: f"{t:%Y-%m-%d %H:%M:%S},{milli(t)}",
    "Date,Time,ms": lambda t: f"{t:%d/%m/%Y,%H:%M:%S},{milli(t)}",
}


def written(style, rows=41):
    return [style(EVE + timedelta(seconds=i / 8)) for i in range(rows)]


@pytest.mark.parametrize("names", SPREAD)
def test_its_columns_are_read_and_written_as_one_time(run, names):
    assert_halves_its_steps(run, names, written(SPREAD[names]), 1 / 8)


def test_it_goes_before_a_counter_and_keeps_its_padding(run):
    rows = ["1, 9 , 59 , 59, 900", "2, 10 , 0 , 0, 100"]
    text = take("Sample:,Hour,Minutes,Seconds,ms", rows, [0, 0.2])
    assert times_of(run("interpolate - --rate 10", text).text)[1] == "1, 10 , 0 , 0, 0"


def test_six_columns_without_names_are_matlabs_clock(run):
    times = written(lambda t: f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{seconds(t)}")
    text = take("", times, np.arange(41) / 8).partition("\n")[2]
    found = seconds_of(run, text, "--columns _,_,_,_,_,_,x,y,z,qx,qy,qz,qw")
    assert_close(found, EVE.timestamp() + np.arange(41) / 8, 0)


@pytest.mark.parametrize("rate", [2, 4, 50])
@pytest.mark.parametrize("coarse", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %I:%M:%S %p", "epoch"])
def test_whole_seconds_give_way_to_a_clock_that_keeps_pace(run, rate, coarse):
    elapsed = np.arange(4 * rate) / rate
    instants = [EVE + timedelta(seconds=s + 0.3) for s in elapsed]
    whole = [int(t.timestamp()) if coarse == "epoch" else f"{t:{coarse}}" for t in instants]
    times = [f"{time},{round(1000 * s)}" for time, s in zip(whole, elapsed, strict=True)]
    text = take("Timestamp,Milliseconds", times, elapsed)
    assert_close(seconds_of(run, text), elapsed)
    assert not run("check - --fail-on time", text, report=True).report["warnings"]


def test_a_latency_is_no_part_of_the_seconds_beside_it(run):
    text = take("time_s,latency_ms", ["0,30", "1,12", "2,55"], range(3))
    assert seconds_of(run, text).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("path", "first"),
    [
        ("ndi/aurora_four_sensors.csv --track a", [15352.821, 15352.866, 15352.901]),
        ("android/rotation_vector.csv", [0.001, 0.102, 0.201]),
    ],
)
def test_real_logs(run, real_logs, path, first):
    result = run(f"convert {real_logs}/{path} --to tum --on-singular nan")
    times = numbers(result.text, " ")[:, 0]
    assert first[2] in times[:3]
    assert (np.diff(times) >= 0).all()  # the phone writes some samples several times


@pytest.mark.parametrize("names", SPREAD)
def test_an_offset_is_added_to_all_its_columns(run, names):
    times = written(SPREAD[names])
    result = run("align - --time-offset 0.625", take(names, times[:-5], range(36)))
    assert times_of(result.text) == times[5:]
