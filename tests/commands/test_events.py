"""Each stretch that a repair finds is an event, with what was done to it and why."""

import csv as csv_files
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import POSE, csv, motion, numbers, write

TIMES = 50 + np.arange(400) / 100
KEYS = "track,kind,first_row,last_row,start,end,action,angle_deg,distance,error_bar,evidence"


def damaged():
    rows = motion(TIMES)
    rows[:, :3] += np.random.default_rng(0).normal(0, 1e-4, (400, 3))
    rows[30:33] = np.nan
    rows[60, 0] += 0.5
    swap = Rotation.from_euler("x", 180, degrees=True)
    rows[100:130, 3:] = (Rotation.from_quat(rows[100:130, 3:]) * swap).as_quat()
    rows[200:230] = rows[199]
    rows[300:, 3:] *= -1
    return rows


TEXT = csv(f"time [s],{POSE}", TIMES, damaged())


def listed(path="events.csv"):
    return list(csv_files.DictReader(Path(path).read_text().splitlines()))


def test_events_tell_each_stretch_and_what_became_of_it(run):
    result = run("repair - out.csv --all --events events.csv", TEXT, report=True)
    events = result.report["events"]
    told = [(e["kind"], e["first_row"], e["last_row"], e["action"]) for e in events]
    assert [each for each in told if each[0] != "flip" or each[1] > 140] == [
        ("gap", 31, 33, "filled"),
        ("spike", 61, 61, "filled"),
        ("swap", 101, 130, "unswapped"),
        ("freeze", 201, 230, "blanked"),
        ("flip", 301, 301, "flipped"),
    ]
    assert (events[0]["start"], events[0]["end"]) == (0.3, 0.32)
    assert events[1]["distance"] == pytest.approx(0.5, abs=1e-3)
    assert events[2]["angle_deg"] == pytest.approx(180, abs=0.1)
    assert all(",".join(event) == KEYS and event["evidence"] for event in events)
    assert listed() == [{k: "" if v is None else str(v) for k, v in e.items()} for e in events]
    assert result.errors.startswith("Done: blanked 30 poses")
    assert "swap in rows 101-130" in result.errors


def test_check_finds_the_same_and_does_nothing(run):
    found, done = (
        run(c, TEXT, report=True).report["events"] for c in ("check -", "repair - --all")
    )
    assert {event["action"] for event in found} == {"none"}
    assert [e["first_row"] for e in found if e["kind"] != "flip"] == [
        e["first_row"] for e in done if e["kind"] != "flip"
    ]


def test_the_statistics_are_how_far_rows_moved(run):
    result = run("repair - --all", TEXT, report=True)
    before, after = damaged(), numbers(result.text)[:, 1:]
    both = np.isfinite(before + after).all(axis=1)
    a, b = (Rotation.from_quat(rows[both, 3:]) for rows in (before, after))
    moves = (
        np.degrees((a * b.inv()).magnitude()),
        np.linalg.norm((after - before)[both, :3], axis=1),
    )
    for name, moved in zip(("angle_deg", "distance"), moves, strict=True):
        assert result.track[name]["max"] == pytest.approx(moved.max())
        assert result.track[name]["mean"] == pytest.approx(moved.mean())


def test_bodies_are_ranked_by_how_far_they_moved_and_not_by_rounding(run):
    bodies = [motion(TIMES, seed)[:, 3:].round(4 if seed < 3 else 9) for seed in range(8)]
    for body, degrees in [(5, 40), (6, 80)]:
        spike = Rotation.from_euler("x", degrees, degrees=True)
        bodies[body][99] = (Rotation.from_quat(bodies[body][99]) * spike).as_quat().round(9)
    header = ",".join(f"body{i}_q{axis}" for i in range(8) for axis in "xyzw")
    shown = run("repair - out.csv --all", csv(f"time,{header}", TIMES, *bodies)).errors
    assert "drift" not in shown.partition("\n\n")[0]
    table = shown.partition("worst tracks")[2].partition("--report")[0]
    assert [word for word in table.split() if word.startswith("body")] == ["body6", "body5"]


def test_the_report_has_the_first_events_and_the_file_has_all(run, monkeypatch):
    for module in ("takes.events", "report.report"):
        monkeypatch.setattr(f"rotortool.{module}.EVENTS_REPORTED", 10)
    rows = motion(TIMES)
    rows[5::4] = np.nan
    text = csv(f"time [s],{POSE}", TIMES, rows)
    for flags in ("", "--events events.csv"):
        events = run(f"check - {flags}", text, report=True).report["events"]
        assert [event["first_row"] for event in events] == list(range(6, 46, 4))
    assert len(listed()) == 99


def test_groups_have_the_rows_of_the_file(run, small_batches):
    small_batches()
    rows = motion(TIMES).repeat(2, axis=0)
    rows[[301, 303]] = np.nan
    text = csv(f"body,time [s],{POSE}", np.tile(["a", "b"], 400), TIMES.repeat(2), rows)
    (event,) = run("check - --group-by body", text, report=True).report["events"]
    assert (event["track"], event["first_row"], event["last_row"]) == ("b", 302, 304)


def test_the_events_of_a_folder_name_their_files(run):
    Path("takes").mkdir()
    for name in ("a.csv", "b.csv"):
        write(f"takes/{name}", TEXT)
    run("check takes --events events.csv")
    gaps = [(e["track"].partition(":")[0], e["first_row"]) for e in listed() if e["kind"] == "gap"]
    assert gaps == [(str(Path("takes", name)), "31") for name in ("a.csv", "b.csv")]


def test_events_replace_older_events_and_no_data(run, refusal):
    for name in ("in.csv", "other.csv"):
        write(name, TEXT)
    for name in ("in.csv", "other.csv", "out.csv"):
        assert "would overwrite" in refusal(f"repair in.csv out.csv --events {name}")
    assert "standard output" in refusal("repair in.csv --events -")
    for _ in range(2):
        run("check in.csv --events events.csv")
    assert run("check in.csv --events -").text == Path("events.csv").read_text()


def test_a_stretch_that_only_looks_like_a_fault_is_an_event_and_is_told_as_none(run):
    times = np.r_[TIMES[:200], [TIMES[199]] * 8, TIMES[200:392]]
    result = run("repair - out.csv --all", csv(f"time,{POSE}", TIMES, motion(times)), report=True)
    assert [(e["kind"], e["action"]) for e in result.report["events"]] == [("freeze", "none")]
    assert "no freeze in rows 201-208" in result.errors


@pytest.mark.parametrize(("header", "unit"), [("x,y,z", "units"), ("x [mm],y [mm],z [mm]", "mm")])
def test_the_evidence_names_the_unit_of_length_that_the_file_states(run, header, unit):
    rows = "".join(
        f"{row / 100},{row / 1000 + 500 * (row >= 50)},0,0,0,0,0,1\n" for row in range(99)
    )
    report = run("check -", f"time,{header},qx,qy,qz,qw\n{rows}", report=True).report
    assert f"leaps by 500 {unit}," in report["events"][0]["evidence"]
