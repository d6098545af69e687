"""The plot, read back from its SVG."""

import os
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.report.faulty import RATE, body, crowd, plant, take, with_gaps
from tests.support import POSE, ROOT, csv, write

SVG = "{http://www.w3.org/2000/svg}"
SAMPLES = ROOT / "sample_data"


def words():
    """All the text in the plot."""
    return set(ElementTree.parse("p.svg").getroot().itertext())


def marks():
    """The x, the y and the kind of each mark in the lanes."""
    groups = (g for g in ElementTree.parse("p.svg").iter(f"{SVG}g"))
    return [
        (float(use.get("x")), float(use.get("y")), group.get("id").removeprefix("marks-"))
        for group in groups
        if group.get("id", "").startswith("marks-")
        for use in group.iter(f"{SVG}use")
    ]


@pytest.mark.parametrize(
    ("line", "state"), [("repair - out.csv --all", "mended"), ("check -", "found")]
)
def test_each_of_12_faults_in_50_bodies_has_a_mark_and_rounding_has_none(run, line, state):
    text, faults = crowd()
    run(f"{line} --plot p.svg", text, status=None)
    found = [mark for mark in marks() if mark[2] != "flip-found"]  # as a swap's ends may be
    xs, ys, kinds = zip(*sorted(found, key=lambda mark: mark[1]), strict=True)
    lanes, planted, rows = zip(*faults, strict=True)
    assert kinds == tuple(f"{kind}-{state}" for kind in planted)
    middles = np.add(
        rows, [{"spike": 0, "gap": 1.5, "swap": 19.5, "freeze": 3.5}[k] for k in planted]
    )
    for drawn, true in ((xs, middles), (ys, lanes)):
        assert np.polyval(np.polyfit(drawn, true, 1), drawn) == pytest.approx(true, abs=0.01)
    assert words() >= {f"bone{i}" for i in range(50)}


def test_the_plot_of_a_repair_has_the_whole_take_and_each_kind_close_up(run):
    run(f"repair {SAMPLES}/damaged_take.csv out.csv --all --plot p.svg")
    assert words() >= {"quaternion", "position", "qw", "before", "after", "time (s)", "6  wand"}
    assert words() >= {"swap, unswapped", "spike, filled", "freeze, filled", "gap (1)"}


def test_converted_angles_have_their_own_labels_and_units(run):
    run(f"convert {SAMPLES}/true_take.csv out.csv --to euler:ZXY --plot p.svg")
    assert words() >= {"Euler angles ZXY (deg)", "a2, about X (deg)"}
    assert not words() & {"quaternion", "before", "drift before"}


def test_normalize_shows_the_drift(run):
    run(f"normalize {SAMPLES}/damaged_take.csv out.csv --plot p.svg")
    assert words() >= {"shaded by drift before", "drift before", "drift after"}


def test_relative_errors_are_called_so(run):
    files = f"{SAMPLES}/walk_slam.tum {SAMPLES}/walk_truth.tum"
    run(f"diff {files} --match nearest --relative 10 --plot p.svg")
    assert words() >= {"relative distance", "relative error: of the motion over 10 pairs"}


def test_a_folder_has_a_lane_for_each_file(run):
    os.mkdir("d")
    write("d/a.csv", with_gaps())
    write("d/b.csv", with_gaps((RATE, 3)))
    write("d/c.csv", "no poses\n")
    run("check d --plot p.svg", status=2)
    assert [kind for *_, kind in marks()] == ["gap-found"]
    assert words() >= {os.path.join("d", f"{name}.csv") for name in "abc"}


@pytest.mark.parametrize(
    "text",
    [
        "s,e12\n",
        "s,e12\n1,0\n",
        "s,e12\n0,0\n0,0\n",
        take({"a": body(30) * [[1e300] * 3 + [1] * 4]}),
    ],
    ids=["no rows", "one row", "no pose", "huge"],
)
def test_a_take_with_little_to_draw_gets_its_pictures(run, folder, text):
    run("repair - out.csv --plot p.png --report p.html", text)
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "p.html").read_bytes().endswith(b"</html>\n")


def test_a_body_with_one_stamp_of_its_own_leaves_the_others_their_time(run):
    times, labels = np.append(0, 1.7e9 + np.arange(200) / RATE), ["static", *["hand"] * 200]
    text = csv(f"time,body,{POSE}", times, labels, plant(body(201), "gap", 100))
    run("check - --group-by body --plot p.svg", text)
    assert words() >= {"time (s)", "1.75", "static"}


def test_a_command_that_mends_no_faults_shows_where_it_moved_poses_most(run):
    poses = body(300)
    poses[:, 3] += 0.002 * np.random.default_rng(0).normal(size=300)
    run("smooth - out.csv --cutoff 5 --plot p.svg --report p.html", take({"hand": poses}))
    assert words() >= {"shaded by angle (deg)", "peak", "1  hand", "before", "after"}
