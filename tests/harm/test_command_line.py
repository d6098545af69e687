"""True motions as files: the commands learn their seconds and their cuts, and do them no harm."""

import io
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotortool.motion.poses import Poses
from tests.harm.harm import harm
from tests.harm.motions import KINDS, true_take
from tests.motion.takes import degrees_apart, rotations_of, rotors_of, turned, wander
from tests.support import csv, numbers, write

REPAIRED = (
    "episodes trials_at_other_headings teleport loop_closures padded_clip robot_pauses soft_halt "
    "stepped_command keyframes slow_rover photographs bouncing_ball wheel slowly_renewed_sensor"
)
SMOOTHED = (
    "episodes blow teleport loop_closures stepped_command keyframes slow_rover bouncing_ball wheel "
    "gesture stalled_logger"
)
CASES = [
    *((kind, "repair --all") for kind in REPAIRED.split()),
    *((kind, "smooth") for kind in SMOOTHED.split()),
    *((kind, "smooth --cutoff 3") for kind in ("episodes", "teleport", "loop_closures", "wheel")),
    ("hinge_at_its_stop", "repair --despike --unfreeze --max-gap 80"),
]


def with_positions(kind):
    """A take with positions, at 60 Hz or less, so that a cutoff of 3 Hz is above its motion."""
    takes = map(true_take, range(list(KINDS).index(kind), 1000, len(KINDS)))
    return next(take for take in takes if take.poses.has_positions and take.times[1] > 0.016)


def xyzw(rotors):
    """The quaternions x, y, z, w of `vga3` rotors, with their signs."""
    return rotors[:, [3, 2, 1, 0]] * [-1, 1, -1, 1]


@pytest.mark.parametrize(("kind", "command"), CASES)
def test_a_true_motion_comes_to_no_harm(run, kind, command):
    take = with_positions(kind)
    np.savetxt("in.tum", np.c_[take.times, take.poses.positions, xyzw(take.poses.rotors)], "%.9f")
    run(f"{command} in.tum out.tum")
    rows = np.loadtxt(io.StringIO(Path("out.tum").read_text()))
    assert harm(take.poses, Poses(rotors_of(rows[:, 4:]), rows[:, 1:4]), take.truth) is None


def test_no_pose_of_a_robots_episodes_moves(run):
    take = with_positions("episodes")
    state = np.c_[take.poses.positions, xyzw(take.poses.rotors)]
    columns = dict(zip(["x", "y", "z", "qx", "qy", "qz", "qw"], state.T, strict=True))
    episodes = np.cumsum(take.times == 0)
    pq.write_table(
        pa.table({"timestamp": take.times, "episode_index": episodes, **columns}), "in.parquet"
    )
    run("repair in.parquet out.parquet --all")
    after = np.transpose([pq.read_table("out.parquet")[name] for name in columns])
    np.testing.assert_allclose(np.abs(after), np.abs(state), rtol=0, atol=1e-12)


def test_a_held_quaternion_is_neither_swapped_nor_frozen(run):
    rows = np.arange(80)
    held = turned(wander(0 * rows), slice(None), np.c_[60.0 * (rows // 10 % 2)])
    text = csv("time,qx,qy,qz,qw", rows / 10, xyzw(held.rotors))
    counts = run("check -", text, report=True).track
    assert (counts["swapped"], counts["frozen"], counts["spikes"]) == (0, 0, 0)


def flickering_tag(degrees, share, seed):
    """Write tag.csv with a `share` of its rows turned. Returns the truth and those rows' mask."""
    rows = np.arange(300)
    truth = wander(rows, speed=0.5, noise=0.2, seed=seed)
    wrong = np.random.default_rng(seed).random(len(rows)) < share
    wrong[[0, -1]] = False
    damaged = turned(truth, wrong, degrees)
    write("tag.csv", csv("time,qx,qy,qz,qw", rows / 30, rotations_of(damaged.rotors).as_quat()))
    return truth, wrong


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("degrees", [12, 20, 30, 44])
def test_a_tag_that_flips_between_two_solutions_is_mended(run, degrees, seed):
    truth, wrong = flickering_tag(degrees, 0.3, seed)
    errors = degrees_apart(
        rotors_of(numbers(run("repair tag.csv --all").text)[:, 1:]), truth.rotors
    )
    assert errors[~wrong].max() < 1e-6
    assert errors[wrong].max() < 2


def test_where_neither_solution_has_a_majority_the_rows_stay_with_a_warning(run):
    flickering_tag(20, 0.5, seed=0)
    result = run("repair tag.csv --all")
    before, after = (numbers(text)[:, 1:] for text in (Path("tag.csv").read_text(), result.text))
    assert degrees_apart(before, after).max() < 1e-6
    assert "nothing says which side" in " ".join(result.errors.split())
