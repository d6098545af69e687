"""A generated log is read as it was meant, or a warning or a refusal says what was unsure.

ROTORTOOL_LOGS=20000 makes it a long run, ROTORTOOL_FIRST_LOG starts it at another seed, and
`-s` shows how the logs were read. Every second log is of the rarer kinds.
"""

import os
from collections import Counter

import pytest

from tests.tracks.logs import draw

COUNT = int(os.environ.get("ROTORTOOL_LOGS", "100"))
FIRST = int(os.environ.get("ROTORTOOL_FIRST_LOG", "0"))
MISREAD_ONCE = {
    "a_slight_turn_beside_an_identity_covariance": 12918,
    "the_x_of_four_numbered_bodies_is_near_unit": 13151,
    "a_slight_turn_with_drift_beside_a_covariance": 16057,
    "a_slight_turn_with_gaps_after_a_covariance": 9976,
    "the_flag_of_body_r_is_not_that_of_every_r11": 21934,
    "of_two_numberings_that_of_neighbours_goes_first": 26856,
    "a_quaternion_and_a_status_are_no_clock_and_pose": 3733,
    "the_body_d_is_no_dual_part": 3853,
    "the_body_d_at_rest": 15759,
    "a_position_and_a_status_are_no_dual_part": 14629,
    "a_turn_about_z_before_an_identity_covariance": 36377,
    "a_turn_about_z_before_an_identity_covariance_by_columns": 36413,
}


def split(track, *, ordered):
    """Return a track's rotation, with or without the order of its columns, and its position."""
    rotation = {role: column for role, column in track.items() if role not in "xyz"}
    position = [track[axis] for axis in "xyz" if axis in track]
    return (rotation if ordered else sorted(rotation.values())), position


def judge_tracks(log, report, *, warned=False):
    """Return "right", "warned" or "misread" for the tracks in a report."""
    truths = {
        min(split(t, ordered=False)[0]): (t, n) for t, n in zip(log.tracks, log.lost, strict=True)
    }
    right = len(report["tracks"]) == len(truths)
    for track in report["tracks"]:
        ordered = not track["order_assumed"]
        rotation, position = split(track["columns"], ordered=ordered)
        truth, lost = truths.get(min(split(track["columns"], ordered=False)[0]), ({}, 0))
        if rotation != split(truth, ordered=ordered)[0] or track["missing"] < lost:
            return "misread"  # no warning makes up for rewriting other columns
        right &= position == split(truth, ordered=ordered)[1] and track["missing"] == lost
    warned |= any("column" in warning for warning in report["warnings"])
    return "right" if right else "warned" if warned else "misread"


def judge(run, log):
    """Return the verdict on one log. The rows of `interpolate` show the clock and its unit."""
    flags = "--quiet --backend numpy --threads 1"
    result = run(f"interpolate - --rate {2 * log.rate} {flags}", log.text, status=None, report=True)
    if result.status == 0:
        report = result.report
        if abs(report["rows_written"] - (2 * log.rows - 1)) <= 1:
            return judge_tracks(log, report)
        return "warned" if any("time" in warning for warning in report["warnings"]) else "misread"
    assert "internal error" not in result.errors
    # What needs neither the clock nor the order of the columns must still not be misled.
    showed_roles = "--columns" in result.errors
    result = run(f"normalize - {flags}", log.text, status=None, report=True)
    assert "internal error" not in result.errors
    if result.status == 2:
        return "refused"
    verdict = judge_tracks(log, result.report, warned=showed_roles)
    return "asked for a flag" if verdict == "right" else verdict


def test_no_log_is_misread_in_silence(run):
    verdicts = {
        seed: judge(run, draw(seed, rare=seed % 2 == 1)) for seed in range(FIRST, FIRST + COUNT)
    }
    counts = Counter(verdicts.values())
    print(dict(counts))
    assert [seed for seed, verdict in verdicts.items() if verdict == "misread"] == []
    assert counts["right"] > COUNT / 2  # so that refusing all is no way to pass


@pytest.mark.parametrize("seed", MISREAD_ONCE.values(), ids=MISREAD_ONCE)
def test_a_log_that_a_long_run_found(run, seed):
    assert judge(run, draw(seed)) != "misread"


def test_the_angles_of_the_body_d_keep_its_position(run):
    assert judge(run, draw(200515, rare=True)) == "right"
