"""Dates and times of day as text, against Python's own way to write them."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from tests.clocks.timing import assert_halves_its_steps, seconds_of, take, times_of
from tests.support import assert_close, write

EVE = datetime(2024, 2, 29, 23, 59, 58, tzinfo=UTC)
PARIS = timezone(timedelta(hours=1))


def milli(time):
    return time.microsecond // 1000


STYLES = {
    "day_first": lambda t: f"{t:%d/%m/%Y %H:%M:%S}.{milli(t):03}",
    "month_first": lambda t: f"{t:%m/%d/%Y %H:%M:%S.%f}",
    "dashes": lambda t: f"{t:%d-%m-%Y %H:%M:%S}.{t.microsecond // 10**4:02}",
    "twelve_hours": lambda t: f"{t:%m/%d/%y %I:%M:%S}.{milli(t):03} {t:%p}",
    "dotnet": lambda t: f"{t.month}/{t.day}/{t.year} {int(f'{t:%I}')}:{t:%M:%S.%f %p}",
    "small_pm": lambda t: f"{t:%Y-%m-%d %I:%M:%S.%f}{t:%p}".lower(),
    "matlab": lambda t: f"{t:%d-%b-%Y %H:%M:%S}.{milli(t):03}",
    "long_month": lambda t: f'"{t:%B %d, %Y %H:%M:%S.%f}"',
    "mail": lambda t: f'"{t.astimezone(PARIS):%a, %d %b %Y %H:%M:%S.%f %z}"',
    "android": lambda t: f"{t:%Y-%m-%d %H:%M:%S}:{milli(t):03}",
    "file_name": lambda t: f"{t:%Y%m%d_%H%M%S}.{milli(t):03}",
    "motive": lambda t: f"{t:%Y-%m-%d %I.%M.%S}.{milli(t):03} {t:%p}",
    "iso": lambda t: f"{t.astimezone(PARIS):%Y-%m-%dT%H:%M:%S.%f}+01:00",
}
WHOLE_SECONDS = {
    "ctime": lambda t: t.ctime(),
    "date": lambda t: t.ctime().replace(" 2024", " UTC 2024"),
    "javascript": lambda t: f"{t.astimezone(PARIS):%a %b %d %Y %H:%M:%S GMT%z} (Paris)",
    "spreadsheet": lambda t: f"{t:%d/%m/%Y %H:%M:%S}",
}
TIMES_OF_DAY = {
    "midnight": lambda t: f"{t:%H:%M:%S.%f}",
    "midnight_abroad": lambda t: f"{t:%H:%M:%S.%f}+02:00",
    "am_pm": lambda t: f"{t:%I:%M:%S.%f %p}",
    "one_o_clock": lambda t: f"{t + timedelta(hours=1):%I:%M:%S.%f}",
    "minutes": lambda t: f"{t:%M:%S}.{milli(t):03}",
}


def written(style, step, rows=17, start=EVE):
    return [style(start + timedelta(seconds=step * i)) for i in range(rows)]


@pytest.mark.parametrize("name", [*STYLES, *WHOLE_SECONDS])
def test_a_date_is_read_exactly_and_written_in_its_style(run, name):
    step = 0.25 if name in STYLES else 1
    times = written((STYLES | WHOLE_SECONDS)[name], step)
    assert_halves_its_steps(run, "timestamp", times, step)
    seconds = step * np.arange(len(times))
    assert_close(seconds_of(run, take("timestamp", times, seconds)), EVE.timestamp() + seconds, 0)


@pytest.mark.parametrize("name", TIMES_OF_DAY)
def test_a_time_of_day_wraps_around(run, name):
    assert_halves_its_steps(run, "time", written(TIMES_OF_DAY[name], 0.25), 0.25)


def test_hours_that_have_elapsed_go_past_24(run):
    times = ["23:59:59.000000", "24:00:00.000000", "24:00:01.000000"]
    assert_halves_its_steps(run, "time", times, 1)


def test_all_new_times_get_the_decimals_that_some_need(run):
    text = take("time", ["3/14/2024 1:59:59 PM", "3/14/2024 2:00:00 PM"], [0, 1])
    expected = ["1:59:59.00", "1:59:59.25", "1:59:59.50", "1:59:59.75", "2:00:00.00"]
    for flags in ("--rate 4", "--steps 4"):
        found = times_of(run(f"interpolate - {flags}", text).text)
        assert found == [f"3/14/2024 {time} PM" for time in expected]


def test_milliseconds_after_a_colon_need_no_zeros(run):
    times = ["10:00:00:995", "10:00:01:5", "10:00:01:15"]
    assert_close(
        seconds_of(run, take("time", times, range(3))), [36000.995, 36001.005, 36001.015], 0
    )


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%Y-%m-%d", "%m/%d/%Y"])
def test_the_day_may_have_a_column_of_its_own(run, form):
    times = written(lambda t: f"{t:{form},%H:%M:%S}.{milli(t):03}", 0.25)
    assert_halves_its_steps(run, "Date,Time", times, 0.25)


@pytest.mark.parametrize("names", ["timestamp", "Date,Time"])
def test_a_gap_of_a_day_is_not_filled(run, names):
    times = [f"{14 + (i > 5)}/03/2024{' ,'[',' in names]}13:00:{i:02}" for i in range(12)]
    track = run("repair -", take(names, times, range(12), lost=[5]), report=True).track
    assert (track["filled"], track["time_faults"]) == (0, 1)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%y/%m/%d"])
def test_midnight_settles_the_order_wherever_a_batch_ends(run, small_batches, form):
    start = datetime(2024, 3, 4, 23, 50)
    times = written(lambda t: f"{t:{form} %H:%M:%S}", 1, 1201, start)
    text = take("time", times[::2], range(0, 1201, 2))
    assert times_of(run("interpolate - --rate 1", text).text) == times
    small_batches()
    assert times_of(run("interpolate - --rate 1", text).text) == times


def test_within_one_day_the_order_matters_only_for_the_date(run, refusal):
    times = [f"01/02/2024 10:00:0{i}" for i in range(3)]
    text = take("time", times[::2], [0, 2])
    assert times_of(run("interpolate - --rate 1", text).text) == times
    assert "--date-order dmy or --date-order mdy" in refusal("convert - --to tum", text)
    write("at.csv", "time\n2024-02-01 10:00:01\n")
    assert "--date-order" in refusal("interpolate - --at at.csv", text)
    assert times_of(run("interpolate - --at at.csv --date-order dmy", text).text) == times[1:2]
    for order, day in (("dmy", (2, 1)), ("mdy", (1, 2))):
        expected = datetime(2024, *day, 10, tzinfo=UTC).timestamp()
        assert seconds_of(run, text, f"--date-order {order}")[0] == expected


@pytest.mark.parametrize("in_batches", [False, True])
def test_a_leap_that_may_be_a_day_or_a_month_is_never_silent(
    run, refusal, small_batches, in_batches
):
    times = [f"0{4 + (i > 300)}/03/2024 13:{i // 60:02}:{i % 60:02}" for i in range(400)]
    text = take("time", times, range(400), lost=[300])
    if in_batches:
        small_batches()
    result = run("repair -", text, report=True)
    assert result.track["filled"] == 0
    assert ["line 303" in warning for warning in result.report["warnings"]] == [True]
    for command in ("check - --fail-on time", "interpolate - --rate 1"):
        assert "--date-order dmy" in refusal(command, text)
    run("check - --fail-on time --date-order dmy", text, status=1)


@pytest.mark.parametrize(
    "cell", ["30/02/2024 10:00:02", "14/03/2024 10:61:00", "14/03/2024 noon", "01/01/0001 00:00:00"]
)
def test_a_time_that_does_not_exist_names_its_line(refusal, cell):
    times = [f"14/03/2024 10:00:0{i}" for i in range(5)]
    message = refusal("repair -", take("time", [*times[:2], cell, *times[3:]], range(5)))
    assert "line 4" in message
    assert cell in message


def test_a_change_to_summer_time_is_no_leap(run):
    times = ["31/03/2024 01:59:59 +0100", "31/03/2024 03:00:00 +0200"]
    assert np.diff(seconds_of(run, take("time", times, range(2)))) == 1


def test_a_date_under_any_name_is_the_clock(run):
    assert_halves_its_steps(run, "Zeitpunkt der Messung", written(STYLES["iso"], 0.25), 0.25)
    assert_halves_its_steps(run, "when", written(TIMES_OF_DAY["midnight"], 0.25), 0.25)


@pytest.mark.parametrize(("zero", "places"), [(25_569, 8), (25_569, 10), (719_529, 10)])
@pytest.mark.parametrize("name", ["time", "Date"])
def test_serial_dates_are_days(run, zero, places, name):
    seconds = np.arange(0, 4.01, 0.04)
    days = (EVE.timestamp() + seconds) / 86_400 + zero
    text = take(name, [f"{day:.{places}f}" for day in days[::2]], seconds[::2])
    result = run("interpolate - --rate 25", text).text
    assert_close(np.array(times_of(result), float), days, 2e-10)
    assert_close(seconds_of(run, result), EVE.timestamp() + seconds, 3e-7)


def test_seconds_of_the_day_at_a_kilohertz_are_no_serial_dates(run):
    seconds = 45_365 + np.arange(20) / 1000
    assert_close(seconds_of(run, take("time", seconds, seconds)), seconds, 0)


def test_a_space_may_part_the_day_from_the_time_in_a_file_without_names(run):
    times = written(STYLES["day_first"], 0.25)
    text = "".join(f"{time} 0 0 0 1\n" for time in times)
    found = seconds_of(run, text, "--columns _,_,qx,qy,qz,qw")
    assert_close(found, EVE.timestamp() + np.arange(17) / 4, 0)


@pytest.mark.parametrize("style", [STYLES["twelve_hours"], TIMES_OF_DAY["midnight"]])
def test_an_offset_is_added_in_the_same_style(run, style):
    text = take("time", written(style, 0.25), range(17))
    later = written(style, 0.25, start=EVE + timedelta(seconds=1.5))
    assert times_of(run("align - --time-offset 1.5", text).text) == later
