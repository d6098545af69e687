"""Repeated headers, footers and garbled lines are refused, kept or dropped."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.support import assert_close, csv, motion, numbers, unit, write

TIMES = np.arange(400) / 100
QUATERNIONS = np.round(1.01 * motion(TIMES)[:, 3:], 6)
HEADER, *ROWS = csv("time,qx,qy,qz,qw", TIMES, QUATERNIONS).splitlines(keepends=True)
GARBLED = {
    "two_lines_in_one": "0.5,0.921061,0.101.1,0.908966,0.111413,0.222827,0.334240\n",
    "short": "0.5,0.921061\n",
    "words_for_numbers": "0.5,0.99?004,ovf,nan?,x\n",
    "one_bad_cell": "0.5,0.5,0.5,0.5.5,0.5\n",
    "bad_time": "0.5x,0.5,0.5,0.5,0.5\n",
    "message": "FIFO overflow!\n",
    "open_quote": '0.5,"0.5,0.5\n',
    "noise": "\x01⸮⸮0,⸮\n",
}


def with_line(line, at, rows=ROWS):
    return "".join([HEADER, *rows[:at], line, *rows[at:]])


@pytest.fixture
def mended(run):
    return run("normalize -", HEADER + "".join(ROWS)).text.splitlines(keepends=True)[1:]


@pytest.mark.parametrize("at", [0, 30, 390])
@pytest.mark.parametrize("name", GARBLED)
def test_a_garbled_line_stops_or_is_kept_or_dropped(run, refusal, mended, small_batches, name, at):
    small_batches()
    text = with_line(GARBLED[name], at)
    if name in ("message", "noise") and at == 0:  # they are then part of the preamble
        assert run("normalize -", text).text == with_line(GARBLED[name], at, mended)
        return
    message = refusal("repair -", text)
    assert f"line {at + 2}" in message
    assert "--on-bad-line" in message
    assert "decimal comma" not in message
    for policy, line in {"keep": GARBLED[name], "drop": ""}.items():
        result = run(f"normalize - --on-bad-line {policy}", text, report=True)
        assert result.text == with_line(line, at, mended)
        assert (result.report["rows"], result.report["bad_lines"]) == (400, 1)
        assert f"line {at + 2}" in result.errors


def test_a_word_in_a_column_that_is_not_used_spoils_no_row(run):
    battery = ["low" if row % 50 == 7 else "3.7" for row in range(400)]
    text = csv("time,qx,qy,qz,qw,battery", TIMES, QUATERNIONS, battery)
    report = run("normalize - --on-bad-line drop", text, report=True).report
    assert (report["rows_written"], report["bad_lines"]) == (400, 0)


def test_a_garbled_date_or_packed_cell_is_a_bad_line(run):
    rows = [f'2024-05-01 10:00:{second:02}.5,"[1, 0, 0, 0]"\n' for second in range(20)]
    bad = ['2024-05-0#:00,"[1, 0, 0, 0]"\n', '2024-05-01 10:00:09.7,"[1, 0, 0]"\n']
    text = "".join(["time,quaternion\n", *rows[:10], *bad, *rows[10:]])
    result = run("repair - --on-bad-line drop", text, report=True)
    assert result.text == "".join(["time,quaternion\n", *rows])
    assert result.report["bad_lines"] == 2


@pytest.mark.parametrize(
    "command", ["check - --tol 1", "interpolate - --steps 2", "convert - o.pq"]
)
def test_each_command_goes_past_a_bad_line(run, command):
    text = with_line(GARBLED["words_for_numbers"], 30)
    report = run(f"{command} --on-bad-line keep", text, report=True).report
    assert (report["rows"], report["bad_lines"]) == (400, 1)
    if "o.pq" in command:
        assert pq.read_table("o.pq")["qx"].to_pylist() == QUATERNIONS[:, 0].tolist()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("", ""),
        ("\ufeff", "\ufeff"),
        ("Device,A7\nStarted,10:00\n\n", "Device,A7\nStarted,10:05\n\n"),
    ],
)
def test_a_repeated_header_passes_through(run, mended, first, second):
    result = run("normalize -", first + with_line(second + HEADER, 200), report=True)
    assert result.text == first + with_line(second + HEADER, 200, mended)
    assert result.report["rows"] == 400
    assert "the header is repeated" in result.errors
    dropped = run("normalize - --on-bad-line drop", first + with_line(second + HEADER, 200))
    assert dropped.text.count(HEADER) == 1


def test_a_header_with_other_names_is_an_error(refusal):
    assert "line 202" in refusal("repair -", with_line("time,qw,qx,qy,qz\n", 200))


@pytest.mark.parametrize(
    "footer",
    [
        "End of log",
        "\n----------\nTotal samples: 400\nDuration,4.0,s\n",
        "Mean,0.1,0.2,0.3,0.9\nStd,0.1,0.1,0.1,0.1\n",
        "400 samples were written\n",
    ],
)
def test_a_footer_passes_through(run, mended, footer):
    result = run("normalize -", with_line(footer, 400), report=True)
    assert result.text == with_line(footer, 400, mended)
    assert result.report["rows"] == 400
    assert result.report["bad_lines"] == len(footer.strip().splitlines())


@pytest.mark.parametrize("line", ["4.0,0.5,0.5\n", "4.0,ovf,ovf,ovf,ovf\n", "x4,0.5,0.5,0.5,0.5\n"])
def test_a_garbled_last_row_is_no_footer(refusal, line):
    assert "line 402" in refusal("repair -", with_line(line, 400))


@pytest.mark.parametrize("form", ["{} -> ", "{} > ", "[{}] "])
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_serial_monitors_prefix_is_a_column_and_comes_back(run, small_batches, form, separator):
    small_batches()
    stamps = [form.format(f"10:15:{row / 100:06.3f}") for row in range(402)]
    table = csv("qx,qy,qz,qw", QUATERNIONS, separator=separator)
    sent = ["Initializing the sensor\n", *table.splitlines(keepends=True)]
    write("log.txt", "".join(map(str.__add__, stamps, sent)))
    result = run("normalize log.txt", report=True)
    lines = result.text.splitlines(keepends=True)
    assert [line[: len(stamp)] for line, stamp in zip(lines, stamps, strict=True)] == stamps
    bare = "".join(line[len(stamps[0]) :] for line in lines)
    assert_close(numbers(bare, separator, skip=2), unit(QUATERNIONS))
    assert result.track["columns"] == {"qx": 2, "qy": 3, "qz": 4, "qw": 5}
    assert run("interpolate log.txt --rate 50", report=True).report["rows_written"] == 200


def test_a_row_that_looks_like_a_line_of_the_preamble_is_a_row(run):
    rows = [f"{frame},1,0,0,0\n" if frame != 100 else "100,,,,\n" for frame in range(90, 110)]
    text = "".join(["Objects,,,,\n100,,,,\nFrame,qw,qx,qy,qz\n", *rows])
    assert run("repair -", text, report=True).track["filled"] == 1
