"""TRC keeps its text, and its header stays true."""

from pathlib import Path

import numpy as np
import pytest

import rotortool
from tests.support import assert_close, write

HEADER = (
    "PathFileType\t4\t(X/Y/Z)\twalk.trc\r\n"
    "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\r\n"
    "50.00\t50.00\t   30\t3\tmm\t50.00\r\n"
    "Frame#\tTime\tL.Heel\t\t\tR Toe\t\t\t\r\n"
    "\t\tX1\tY1\tZ1\tX2\tY2\tZ2\r\n\r\n"
)


def rows(short=()):
    """The second marker is left off the `short` rows. The header counts a third."""
    lines = []
    for row in range(30):
        toe = "" if row in short else f"\t{100 + 2 * row:.2f}\t5.00\t9.50\t"
        lines.append(f"{row + 1}\t{row / 50:.3f}\t{row:.2f}\t1.00\t2.00{toe}\r\n")
    return lines


def test_the_labels_count_and_short_rows_come_back_as_they_were(run):
    write("in.trc", HEADER + "".join(given := rows(short=[0, 12, 29])))
    report = run("repair in.trc out.trc --digits keep", report=True).report
    found = [(t["name"], t["layout"], t["missing"], t["filled"]) for t in report["tracks"]]
    assert found == [("L.Heel", "marker", 0, 0), ("R Toe", "marker", 3, 1)]
    given[12] = rows()[12].replace("\t\r", "\r")
    assert Path("out.trc").read_bytes().decode() == HEADER + "".join(given)


@pytest.mark.parametrize("flag", ["--rate 100", "--steps 2"])
def test_new_rows_get_a_true_header_and_new_frame_numbers(run, flag):
    write("in.trc", HEADER + "".join(rows()))
    run(f"interpolate in.trc out.trc {flag}")
    stated = Path("out.trc").read_text().splitlines()[2].split()
    assert stated[:5] == ["100", "100", "59", "2", "mm"]
    table, steps = np.loadtxt("out.trc", skiprows=6), np.arange(59)
    assert_close(table[:, :3], np.column_stack([steps + 1, steps / 100, steps / 2]), 1e-12)


def test_only_the_tracks_need_their_clock_and_lose_no_column(run, refusal):
    write("in.trc", HEADER + "".join(rows()))
    assert "add --keep-clock" in refusal("convert in.trc out.trc --only-tracks")
    result = run("convert in.trc out.trc --only-tracks --keep-clock", report=True)
    assert "no place for" not in result.errors
    assert_close(np.loadtxt("out.trc", skiprows=6), np.loadtxt("in.trc", skiprows=6), 0)


def test_a_row_that_is_inserted_is_counted(run):
    write("in.trc", HEADER + "".join(np.delete(rows(), 12)))
    run("repair in.trc out.trc --insert")
    assert Path("out.trc").read_text().splitlines()[2].split()[2:4] == ["30", "2"]
    assert_close(rotortool.read("out.trc")["R Toe"].positions[12], [124, 5, 9.5], 1e-6)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEADER[:60], "five lines of header"),
        (HEADER + "1\t0\t1\t2\t3\t4\r\n" + rows()[1], "line 7: 6 cells"),
        (HEADER + "1\t0" + "\t1" * 9 + "\r\n", "2 markers belong"),
    ],
)
def test_a_damaged_file_is_refused(refusal, text, complaint):
    write("in.trc", text)
    assert complaint in refusal("check in.trc")


@pytest.mark.parametrize(
    ("count", "flags"),
    [(1, ""), (30, "--time frame"), (30, "")],
    ids=["no_time_is_a_number", "frame_is_the_clock", "time_is_the_clock"],
)
def test_a_time_that_is_no_number_is_refused(refusal, count, flags):
    lines = rows()[:count]
    lines[0] = lines[0].replace("0.000", "0ddd.02")
    write("in.trc", HEADER + "".join(lines))
    message = refusal(f"interpolate in.trc out.trc --steps 2 {flags}")
    assert message.startswith("error: in.trc, ")
    assert 'column "time [s]": "0ddd.02" is not a number' in message
    assert not Path("out.trc").exists()


@pytest.mark.parametrize("name", ["pose2sim.trc", "sprint.trc"])
def test_a_sound_real_take_stays_as_it_is(run, real_logs, name):
    source = real_logs / "trc" / name
    assert run(f"repair {source} --all").data == source.read_bytes()
