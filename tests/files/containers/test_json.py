"""Poses are found in JSON, and a copy differs only in their numbers."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import assert_close, motion, write

ROWS = motion(np.arange(30) / 20)
FLIPPED = ROWS * np.where(np.arange(30)[:, None] >= 20, [1, 1, 1, -1, -1, -1, -1], 1)


def pose(row):
    x, y, z, qx, qy, qz, qw = row
    return {"position": {"x": x, "y": y, "z": z}, "rotation": {"w": qw, "x": qx, "y": qy, "z": qz}}


def frames(rows):
    return [{"time": i / 20, "note": f'{i} "1.5"', "head": pose(row)} for i, row in enumerate(rows)]


def bodies(rows):
    def both(row):
        return [{"name": "left", **pose(row)}, {"name": "right", **pose(row)}]

    return [{"t": i / 20, "hands": both(row)[:: (-1) ** i]} for i, row in enumerate(rows)]


SHAPES = {
    "objects": (lambda r: {"a": {"frames": frames(r)}}, ["a.frames.head.rotation"]),
    "lists": (lambda r: [{"ok": True, "quat": q[3:], "pos": q[:3]} for q in r], ["quat"]),
    "columns": (lambda r: {"fps": 20, "orientation": [q[3:] for q in r]}, ["orientation"]),
    "bodies": (bodies, ["hands.left.rotation", "hands.right.rotation"]),
    "episodes": (
        lambda r: [{"steps": frames(r)}, {"steps": frames(r[5:])}],
        ["0.steps.head.rotation", "1.steps.head.rotation"],
    ),
    "in_turn": (
        lambda r: [{"id": n, "t": i / 20, **pose(q)} for i, q in enumerate(r) for n in "ab"],
        ["a.rotation", "b.rotation"],
    ),
    "keyed": (lambda r: {"poses": {f"{i:03}": q for i, q in enumerate(r)}}, ["poses"]),
    "flat": (
        lambda r: {"log": [dict(zip(["qx", "qy", "qz", "qw"], q[3:], strict=True)) for q in r]},
        ["log"],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_rotations_are_found_at_any_depth_and_only_their_numbers_change(run, shape):
    make, names = SHAPES[shape]
    write("in.json", json.dumps(make(FLIPPED.tolist()), indent="\t").replace("\n", "\r\n"))
    report = run("repair in.json out.json", report=True).report
    assert [(t["name"], t["flips"]) for t in report["tracks"]] == [(name, 1) for name in names]
    clean = json.dumps(make(ROWS.tolist()), indent="\t").replace("\n", "\r\n")
    assert Path("out.json").read_bytes() == clean.encode()


def test_numbers_that_stay_keep_their_text(run):
    rows = '[{"quat": [1.000, 0, -0.0, 0e0]}, {"quat": [%s, 0, 0.00, 0]}]'
    text = '\ufeff{"é\\"1": 1.50E+0, "f": ' + rows + "}"
    write("in.json", text % "2")
    assert run("normalize in.json").text == text % "1.0"


@pytest.mark.parametrize("order", ["C", "F"])
def test_flat_matrices_have_their_translation_in_a_column_or_in_the_last_row(folder, order):
    matrices = np.tile(np.eye(4), (30, 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = (
        Rotation.from_quat(ROWS[:, 3:]).as_matrix(),
        ROWS[:, :3],
    )
    write("in.json", json.dumps([{"transform": m.ravel(order).tolist()} for m in matrices]))
    track = rotortool.read("in.json")["transform"]
    assert_close(track.positions, ROWS[:, :3])
    assert_close(abs((track.quaternions(order="xyzw") * ROWS[:, 3:]).sum(axis=1)), 1)


def test_a_null_is_a_missing_pose_and_is_filled_like_the_others(run):
    lost = frames(ROWS.tolist())
    lost[7]["head"]["rotation"] = lost[7]["head"]["position"] = None
    write("in.json", json.dumps(lost))
    filled = json.loads(run("repair in.json").text)[7]["head"]
    assert_close([filled["rotation"][axis] for axis in "xyzw"], ROWS[7, 3:], 2e-3)
    assert_close([filled["position"][axis] for axis in "xyz"], ROWS[7, :3], 3e-3)


def test_lines_of_several_kinds(run):
    def lines(rows):
        kinds = ([{"battery": 0.9}, frame] for frame in frames(rows.tolist()))
        return "".join(f"{json.dumps(line)}\n" for pair in kinds for line in pair)

    write("in.jsonl", lines(FLIPPED))
    assert run("repair in.jsonl out.jsonl", report=True).track["name"] == "head.rotation"
    assert Path("out.jsonl").read_text() == lines(ROWS)
    rotortool.read("in.jsonl").repair().write("again.jsonl")
    assert Path("again.jsonl").read_text() == lines(ROWS)
    run("diff in.jsonl out.jsonl --tol-angle 1e-6")


def test_lines_that_are_a_table_are_still_read_as_text(run):
    write("in.jsonl", '{"qw": 2, "qx": 0, "qy": 0, "qz": 0}\n' * 3)
    assert run("normalize in.jsonl out.jsonl", report=True).track["found_by"] == "header"
    lines = Path("out.jsonl").read_text().splitlines()
    assert [json.loads(line)["qw"] for line in lines] == [1, 1, 1]


def test_rows_of_bare_numbers_with_a_duration_first(run):
    rows = [[0.05, *row] for row in FLIPPED.tolist()]
    write("in.txt", json.dumps({"Loop": "wrap", "Frames": rows}, indent=1))
    run("repair in.txt out.txt")
    assert json.loads(Path("out.txt").read_text())["Frames"] == [[0.05, *r] for r in ROWS.tolist()]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": [{"quat": [1, 0, 0,\n', "line 2: the JSON is cut off"),
        ('{"quat": [1, 0, 01, 0]}', "cut off or damaged"),
        ('{"quat": [1, 0, - 1, 0]}', "cut off or damaged"),
        ("[" * 101 + "]" * 101, "nested more than 100"),
        ("[" * 100_000, "nested more than 100"),
        ('{"size": {"x": 1, "y": 2, "z": 3, "w": 4}, "color": [1, 0, 0, 0]}', "holds no poses"),
    ],
    ids=["cut", "zero", "sign", "deep", "deepest", "no_poses"],
)
def test_bad_texts_are_refused(refusal, text, message):
    write("in.json", text)
    assert re.search(message, refusal("check in.json"))


@pytest.mark.parametrize("comment", ["// the poses", "// abc", "# 5 poses", '/* a " */'])
@pytest.mark.parametrize("line", [1, 2, 4, 10])
def test_a_comment_is_named_with_its_line(refusal, comment, line):
    document = {"source": "see // and # here", "frames": frames(ROWS.tolist())}
    lines = json.dumps(document, indent=2).splitlines()
    lines.insert(line - 1, comment)
    write("in.json", "\n".join(lines))
    assert f"in.json, line {line}: this line has a comment" in refusal("check in.json")


@pytest.mark.parametrize(
    "text", ['{"a": "// b # c", "quat": [1, 0,', '{"url": http://a.b}', '{"a" 1,\n// b\n}']
)
def test_another_fault_is_not_blamed_on_a_comment(refusal, text):
    write("in.json", text)
    assert "line 1: the JSON is cut off or damaged" in refusal("check in.json")


def test_rows_below_a_comment_are_still_read_as_text(run):
    write("in.json", "// a log\n" + '{"qw": 1, "qx": 0, "qy": 0, "qz": 0}\n' * 3)
    assert run("check in.json", report=True).report["rows"] == 3
