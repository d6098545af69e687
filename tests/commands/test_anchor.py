"""`anchor` removes trajectory drift, through known poses or around a loop."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.commands.logs import EPOCH, TIMED, rows, transform_of, tum, wide
from tests.motion.comparison.rig import WORLD, assert_near, transform, wander
from tests.support import (
    PGA3,
    POSE,
    assert_close,
    assert_same_up_to_sign,
    csv,
    motors,
    numbers,
    write,
)

TIMES = np.arange(400) / 50
TRUTH = wander(TIMES)
DRIFTED = transform(TIMES[:, None] * [0.01, 0, 0], TIMES[:, None] * [0, 0, 0.03]) * TRUTH
KNOWN = [0, 150, 399]


def test_the_output_passes_through_each_anchor_and_keeps_its_gaps(run, small_batches):
    tum("known.tum", TIMES[KNOWN] + EPOCH, TRUTH[KNOWN])
    damaged = rows(DRIFTED)
    damaged[50:70] = np.nan
    small_batches()
    text = csv(TIMED, TIMES, damaged, blank="")
    result = run(f"anchor - --ref known.tum --time-offset {EPOCH}", text, report=True)
    after = numbers(result.text)
    assert_near(transform_of(after[KNOWN, 1:]), TRUTH[KNOWN], 1e-12, 1e-14)
    assert_same_up_to_sign(after[70:, 4:], rows(TRUTH)[70:, 3:], 1e-8)
    assert_close(after[:, 0], TIMES + EPOCH, 1e-6)
    assert result.text.splitlines()[51].endswith(",,,,,,,")
    assert (result.track["anchors"], result.track["missing"]) == (3, 20)
    assert result.track["angle_deg"]["max"] == pytest.approx(np.degrees(0.03 * TIMES[-1]))


def test_motors_get_the_correction_that_poses_get(run):
    tum("known.tum", TIMES[KNOWN], TRUTH[KNOWN])
    as_poses, as_motors = (
        numbers(run("anchor - --ref known.tum", text).text)[:, 1:]
        for text in (
            csv(TIMED, TIMES, rows(DRIFTED)),
            csv(f"time [s],{PGA3}", TIMES, motors(rows(DRIFTED))),
        )
    )
    assert_same_up_to_sign(as_motors, motors(as_poses), 1e-13)


def test_anchors_may_be_given_by_frame_and_in_another_unit(run):
    header = "frame,x [{0}],y [{0}],z [{0}],qx,qy,qz,qw"
    known = rows(TRUTH[KNOWN]) * ([100] * 3 + [1] * 4)
    write("known.csv", csv(header.format("cm"), [*KNOWN, 500], known[[0, 1, 2, 2]]))
    text = csv(header.format("m"), np.arange(400), rows(DRIFTED))
    result = run("anchor - --ref known.csv", text)
    assert_near(transform_of(numbers(result.text)[KNOWN, 1:]), TRUTH[KNOWN])
    assert "1 of the anchors" in result.errors


def test_a_body_with_no_anchors_keeps_its_poses(run):
    wide("take.csv", TIMES, {"hand": WORLD * DRIFTED, "head": DRIFTED})
    wide("known.csv", TIMES[KNOWN], {"head": TRUTH[KNOWN]})
    result = run("anchor take.csv --ref known.csv", report=True)
    after = numbers(result.text)
    assert_near(transform_of(after[:, 1:8]), WORLD * DRIFTED)
    assert_near(transform_of(after[KNOWN, 8:]), TRUTH[KNOWN])
    assert [track["anchors"] for track in result.report["tracks"]] == [0, 3]
    assert 'lacks "hand"' in result.errors


def test_each_interleaved_body_closes_its_own_loop_without_a_clock(run):
    both = np.stack([rows(DRIFTED), rows(WORLD * TRUTH)], 1).reshape(-1, 7)
    text = csv(f"{POSE},body", both, np.tile(["a", "b"], 400))
    after = numbers(run("anchor - --loop --group-by body", text).text)[:, :7]
    for ends in (after[:2], after[-2:]):
        assert_near(transform_of(ends), transform_of(both[:2]))


def test_the_bodies_of_an_array_close_their_own_loops(run):
    both = np.stack([DRIFTED.rotation.as_quat(), TRUTH.rotation.as_quat()], 1)
    np.save("take.npy", both)
    run("anchor take.npy out.npy --loop --columns xyzw")
    assert_same_up_to_sign(np.load("out.npy")[-1], both[0])


def test_a_drifting_heading_in_euler_angles_is_removed(run):
    write("known.csv", csv("time [s],qx,qy,qz,qw", TIMES[KNOWN], TRUTH.rotation[KNOWN].as_quat()))
    text = csv("time [s],yaw,pitch,roll", TIMES, DRIFTED.rotation.as_euler("ZYX", degrees=True))
    after = numbers(run("anchor - --ref known.csv --euler ZYX --angle-unit deg", text).text)
    mended = Rotation.from_euler("ZYX", after[:, 1:], degrees=True)
    assert (mended * TRUTH.rotation.inv()).magnitude().max() < 1e-12


def test_boosts_follow_the_screw(run):
    sta = rotortool.algebra("sta")
    truth = sta.exp(0.3 * np.sin(TIMES[:, None] * np.arange(1, 7)))
    drifted = sta.compose(sta.exp(TIMES[:, None] * np.linspace(-0.02, 0.03, 6)), truth)
    header = ",".join(["time [s]", *sta.blades])
    write("known.csv", csv(header, TIMES[KNOWN], truth[KNOWN]))
    after = run("anchor - --ref known.csv --alg sta", csv(header, TIMES, drifted)).text
    assert_close(numbers(after)[:, 1:], truth, 1e-13)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "exactly one"),
        ("--loop --ref late.tum", "exactly one"),
        ("--loop --time-offset auto", "needs --ref"),
        ("--ref late.tum", "do not overlap"),
        ("--ref late.tum --time-offset auto", "too few poses"),
    ],
)
def test_what_cannot_be_anchored_is_refused_and_nothing_written(refusal, folder, flags, message):
    tum("take.tum", TIMES, DRIFTED)
    tum("late.tum", TIMES[KNOWN] + 60, TRUTH[KNOWN])
    assert message in refusal(f"anchor take.tum out.tum {flags}")
    assert not (folder / "out.tum").exists()


def test_a_clock_that_starts_again_is_not_sorted_into_one_path(run, refusal):
    tum("take.tum", TIMES % 5, DRIFTED)
    tum("known.tum", TIMES[KNOWN], TRUTH[KNOWN])
    assert "backwards at row 251" in refusal("anchor take.tum --ref known.tum")
    assert "row 251 of the take" in run("diff take.tum known.tum --match nearest").errors
    after = numbers(run("anchor take.tum --loop").text, " ")
    assert_near(transform_of(after[[0, -1], 1:]), DRIFTED[[0, 0]])
