"""Samples that were never written are counted, and `repair --insert` gives them rows."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

from tests.support import POSE, assert_close, cells, csv, motion, numbers, write

COUNT = np.arange(400)
TIMES = COUNT / 100
ROWS = motion(TIMES)
KEPT = np.delete(COUNT, np.r_[50, 100:103, 200:210, 254:258])
HEADER = f"time [s],{POSE}"
JITTER = np.random.default_rng(0).uniform(-1, 1, 400)
CLOCKS = {
    "even": (TIMES[KEPT], 18),
    "jittered": ((TIMES + JITTER / 1000)[KEPT], 18),
    "in_milliseconds_at_120_hz": (np.delete(np.round(COUNT / 120, 3), np.s_[100:300]), 200),
    "whole": (TIMES, 0),
    "uneven": (np.cumsum(1.1 + JITTER), 0),
    "often_early": (np.cumsum(np.random.default_rng(0).choice([0.3, 1, 1, 1, 2, 4], 400)), 0),
    "one_late_stamp": (np.where(COUNT == 50, TIMES + 0.009, TIMES), 0),
    "bursts": (COUNT // 3 * 0.03 + COUNT % 3 * 1e-4, 0),
    "too_coarse": (np.round(COUNT / 75, 2), 0),
    "rate_halves": (np.r_[0:300, 300:500:2] / 100, 0),
    "restarts": (TIMES % 1, 0),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_only_an_even_clock_shows_lost_samples(run, name):
    times, lost = CLOCKS[name]
    text = csv(HEADER, times, motion(times))
    assert (
        run("check - --fail-on lost", text, status=int(lost > 0), report=True).track["lost"] == lost
    )


def test_a_counter_shows_them_beside_an_uneven_clock_and_wraps(run):
    times = (TIMES + JITTER / 250)[KEPT]
    text = csv(f"PacketCounter,{HEADER}", KEPT % 256, times, ROWS[KEPT])
    result = run("repair - --insert", text, report=True)
    assert (result.track["lost"], result.track["inserted"]) == (18, 18)
    assert cells(result.text, 0) == [*map(str, COUNT % 256)]


@pytest.mark.parametrize("block", [None, 1500])
def test_inserted_rows_have_their_time_and_pose_and_the_others_their_text(
    run, small_batches, block
):
    lines = csv(f"{HEADER},note", TIMES[KEPT], ROWS[KEPT].round(9), KEPT).splitlines()
    lines.insert(101, "# a remark")
    write("in.csv", "\n".join(["# Sample rate: 100 Hz", *lines, ""]))
    if block:
        small_batches(block)
    result = run("repair in.csv out.csv --insert --digits keep", report=True)
    written = Path("out.csv").read_text().splitlines()
    assert [line for line in written if line in lines] == lines
    assert written[0] == "# Sample rate: 100 Hz"
    new = numbers("\n".join(written[1:]))
    assert new[:, 0].tolist() == TIMES.tolist()
    assert_close(new[:, 1:8], ROWS, 1e-4)
    assert new[100:103, 8].tolist() == [99, 99, 103]
    assert (result.report["rows_written"], result.report["warnings"]) == (400, [])


def test_a_loss_beyond_max_gap_gets_no_rows(run):
    result = run(
        "repair - --insert --max-gap 3 --mark", csv(HEADER, TIMES[KEPT], ROWS[KEPT]), report=True
    )
    assert (result.track["lost"], result.track["inserted"]) == (18, 4)
    assert cells(result.text, -1).count("filled+inserted") == 4
    actions = [(e["first_row"], e["last_row"], e["action"]) for e in result.report["events"]]
    assert actions == [
        (50, 51, "inserted"),
        (99, 100, "inserted"),
        (196, 197, "none"),
        (240, 241, "none"),
    ]


def test_types_stay_and_the_next_step_gets_the_rows(run):
    columns = dict(zip(POSE.split(","), ROWS[KEPT].T.astype(np.float32), strict=True))
    stamps = 1_700_000_000_000_000_000 + 10_000_000 * COUNT
    table = pa.table({"timestamp": stamps[KEPT], "seq": KEPT.astype(np.uint16), **columns})
    pq.write_table(table, "in.parquet")
    run("repair in.parquet out.parquet --insert then check --fail-on lost,missing")
    result = pq.read_table("out.parquet")
    assert result.schema.types == table.schema.types
    assert result["timestamp"].to_pylist() == stamps.tolist()
    assert result["seq"].to_pylist() == COUNT.tolist()


def test_interleaved_bodies_stay_in_order_of_time(run):
    rows = np.stack([ROWS, motion(TIMES, 1)], axis=1).reshape(-1, 7)
    whole = np.tile(["a", "b"], 400), TIMES.repeat(2), rows
    kept = np.delete(np.arange(800), [100, 102, 104, 301])
    text = csv(f"body,{HEADER}", *(column[kept] for column in whole))
    result = run("repair - --insert --group-by body", text)
    new = numbers(result.text)
    assert new[:, 1].tolist() == whole[1].tolist()
    assert_close(new[np.lexsort([cells(result.text, 0), new[:, 1]]), 2:], rows, 1e-4)


def test_inserted_angles_keep_their_turns(run):
    angles = np.column_stack([COUNT * 3.0, 10 + TIMES, 20 - TIMES])
    text = csv("time [s],yaw [deg],pitch [deg],roll [deg]", TIMES[KEPT], angles[KEPT])
    assert_close(numbers(run("repair - --insert --euler ZYX", text).text)[:, 1:], angles, 0.01)


def test_inserted_rows_follow_the_mended_signs_of_each_track(run):
    first, second = ROWS[:, 3:], Rotation.from_rotvec(np.outer(TIMES, [0, 0, 0.5])).as_quat()
    signs = np.where(COUNT % 3 == 1, -1, 1)[:, None]
    header = ",".join(f"{name}_q{axis}" for name in "ab" for axis in "xyzw")
    text = csv(f"time,{header}", TIMES[KEPT], (first * signs)[KEPT], second[KEPT])
    assert_close(numbers(run("repair - --insert", text).text)[:, 1:], np.c_[first, second], 1e-4)


def test_one_of_several_tables_gets_rows_once_it_is_converted_as_advised(run, refusal, real_logs):
    source = real_logs / "vicon/nexus_sections.csv"
    flags = refusal(f"repair {source} out.csv --insert").partition("by convert ")[2]
    run(f"convert {source} own.csv {flags}")
    assert "found no clock" not in run("repair own.csv out.csv --insert").errors


def test_without_a_clock_nothing_is_inserted(run):
    result = run("repair - --insert", csv(POSE, ROWS))
    assert "no clock" in result.errors
    assert len(numbers(result.text)) == 400
