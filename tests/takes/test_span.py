"""`--start`, `--end`, patterns for `--track`, and `--keep-clock`."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import rotortool
from tests.commands.skeletons import skeleton
from tests.support import POSE, csv, motion, numbers, quaternions, write

TIMES = np.round(1_700_000_000.1 + np.arange(600) / 100, 2)
TEXT = csv(f"time [s],{POSE}", TIMES, motion(TIMES))
HEADER, *LINES = TEXT.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("--start 300 --end 302", slice(299, 302)),
        ("--start 0.07s --end 2570ms", slice(7, 258)),
        ("--start 5.985s", slice(599, None)),
        ("--end 0s", slice(1)),
        ("--start 2 --end 99s", slice(1, None)),
    ],
)
def test_both_ends_are_included(run, small_batches, flags, rows):
    small_batches()
    write("a.csv", TEXT)
    assert run(f"convert a.csv {flags}").text == HEADER + "".join(LINES[rows])


@pytest.mark.parametrize("steps", ["repair then smooth", "log then exp", "interpolate --rate 40"])
def test_a_chain_works_on_the_part_alone(run, steps):
    first, _, later = steps.partition(" ")
    part = run(f"{first} - {later}", HEADER + "".join(LINES[100:201])).text
    assert run(f"{first} - {later} --start 1s --end 2s", TEXT).text == part


def test_check_counts_only_the_part(run):
    assert run("check - --start 10 --end 19", TEXT, report=True).report["rows"] == 10


def test_a_count_of_frames_is_made_true(run):
    top, _, frames = skeleton().partition("Frame Time: 0.02\n")
    part = "".join(frames.splitlines(keepends=True)[2:6])
    expected = top.replace("Frames: 12", "Frames: 4") + "Frame Time: 0.02\n" + part
    assert run("convert - --start 0.04s --end 6", skeleton()).text == expected
    counted = run("normalize - --end 5", "Total Exported Frames,600\n\n" + TEXT).text
    assert counted.startswith("Total Exported Frames,5\n")


def test_an_array_of_bodies_is_cut_between_its_frames(run):
    np.save("a.npy", array := quaternions(60).reshape(20, 3, 4))
    run("convert a.npy b.npy --start 3 --end 7")
    np.testing.assert_array_equal(np.load("b.npy"), array[2:7])


def test_a_row_with_no_time_goes_with_the_row_before(run):
    times = np.where(np.arange(600) % 50 == 1, np.nan, TIMES)
    result = run("convert - --start 0.5s --end 0.9s", csv(f"time [s],{POSE}", times, motion(TIMES)))
    assert len(numbers(result.text)) == 41


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--start 6s", "lies outside the take (600 rows over 5.99 s)"),
        ("--start 601", "lies outside the take"),
        ("--start 3s --end 2s", "the end lies before the start"),
        ("--start 1.001s --end 1.002s", "lies between two rows"),
        ("--start 0", "a row's number, from 1"),
        ("--end 2.5", "such as 2.5s"),
    ],
)
def test_a_bad_range_is_refused(refusal, flags, message):
    write("a.csv", TEXT)
    assert message in refusal(f"convert a.csv b.csv {flags}")
    assert not Path("b.csv").exists()


def test_a_part_does_not_replace_the_whole(refusal):
    write("a.csv", TEXT)
    assert "was not replaced" in refusal("repair a.csv a.csv then smooth --end 2s")
    with pytest.raises(rotortool.RotortoolError, match="was not replaced"):
        rotortool.read("a.csv", end="2s").write("a.csv")
    assert Path("a.csv").read_text() == TEXT


def test_a_take_in_python_is_trimmed_once(folder):
    table = pa.table(
        {"time [s]": TIMES, **dict(zip(POSE.split(","), motion(TIMES).T, strict=True))}
    )
    assert rotortool.read(table, start=101).normalize().repair().to_table().num_rows == 500
    assert rotortool.read(table).convert(start="1s").normalize(end=10).to_table().num_rows == 10


def test_a_pattern_picks_tracks(run):
    names = [
        t["name"] for t in run("check - --track 'Left*'", skeleton(), report=True).report["tracks"]
    ]
    assert names == ["LeftLeg", "LeftFoot"]


def test_the_clock_can_stay_beside_the_tracks(run):
    text = csv(f"note,time [s],{POSE}", ["a"] * 600, TIMES, motion(TIMES))
    result = run("convert - --only-tracks --keep-clock", text, report=True)
    assert (result.text, result.report["warnings"]) == (TEXT, [])
