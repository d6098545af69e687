"""Neither the batches nor the seams between the slices of a long body show in a result."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotortool.motion.repair.labelings import LONGEST_SWAP
from rotortool.takes.slicing import ALIGNMENT as SEAM
from tests.motion.takes import rows_of, swapped, wander, without
from tests.takes.logs import (
    COMMANDS,
    REPAIR,
    applied,
    assert_same,
    damaged,
    euler_table_of,
    interleaved,
    table_of,
    turning,
    verdicts,
)

ROWS = 2 * SEAM + 1500
RNG = np.random.default_rng(0)
TIMES = np.cumsum(RNG.uniform(0.9, 1.1, ROWS) + 30 * (RNG.random(ROWS) < 0.002))
TAKE = without(damaged(ROWS), np.r_[SEAM - 3 : SEAM + 4, 2 * SEAM - 300 : 2 * SEAM + 400])
AT = np.sort(np.r_[TIMES[::2], RNG.uniform(-50, TIMES[-1] + 50, 3000)])
CASES = {
    "repair": "repair --all --mark",
    "smooth": "smooth",
    "cutoff": "smooth --cutoff 0.02",
    "rate": "interpolate --rate 1.3",
    "whole_ticks": "interpolate --rate 0.7 --method slerp --time-unit ms",
    "steps": "interpolate --steps 2 --method spline",
    "at": "interpolate --at at.parquet --method spline",
}


@pytest.fixture(params=CASES)
def case(request, folder):
    """A command, and a take for it."""
    pq.write_table(pa.table({"time [s]": AT}), "at.parquet")
    table = table_of(TAKE, TIMES)
    if request.param == "whole_ticks":
        table = table.set_column(0, "time", pa.array((1000 * TIMES).astype(np.int64)))
    if request.param == "repair":
        table = table_of(TAKE, np.where(np.arange(ROWS) % 333 == 332, TIMES - 5, TIMES))
    return CASES[request.param], table


@pytest.fixture
def seamless(run, short_slices):
    """Runs a command whole and in slices, which must agree, and gives the first body's verdicts."""

    def compare(command, table, tolerance=1e-13):
        expected, tracks = applied(run, command, table)
        short_slices()
        result, sliced_tracks = applied(run, command, table)
        assert_same(result, expected, 1e-9 if command.startswith("smooth") else tolerance)
        for sliced, whole in zip(sliced_tracks, tracks, strict=True):
            assert verdicts(sliced) == pytest.approx(verdicts(whole), rel=1e-9)
        return verdicts(tracks[0])

    return compare


def test_batches_do_not_change_a_bit(run, small_batches, short_slices, case):
    short_slices()
    expected, (whole,) = applied(run, *case)
    small_batches()
    result, (track,) = applied(run, *case)
    assert_same(result, expected)
    assert verdicts(track) == verdicts(whole)


def test_seams_do_not_show(seamless, case):
    seamless(*case)


@pytest.mark.parametrize("command", COMMANDS)
def test_seams_do_not_show_in_angles(seamless, command):
    seamless(command, euler_table_of(TAKE), 1e-11)  # in degrees, of up to 900


@pytest.mark.parametrize("command", COMMANDS)
def test_seams_do_not_show_in_interleaved_bodies(seamless, command):
    seamless(command, interleaved([table_of(TAKE), table_of(damaged(SEAM + 1, 1))]))


def test_seams_do_not_show_in_long_runs_of_repeats(seamless):
    rng = np.random.default_rng(0)
    lengths = rng.choice([1, 2, 5, 60, 390, 410, 900], 9000, p=[0.976, *[0.004] * 6])
    moving = wander(np.arange(lengths.sum()), speed=0.02, noise=0.01)
    take = rows_of(moving, np.repeat(np.cumsum(lengths) - lengths, lengths))
    assert 0.2 < seamless("repair --unfreeze", table_of(take))["frozen"] / lengths.sum() < 0.9


@pytest.mark.parametrize("first", [SEAM - LONGEST_SWAP + 2, SEAM - 1000, SEAM - 1, SEAM])
def test_the_longest_swap_is_undone_across_a_seam(seamless, first):
    take = swapped(wander(np.arange(ROWS), noise=0.05), slice(first, first + LONGEST_SWAP - 1))
    assert seamless(REPAIR, table_of(take, np.arange(ROWS) / 100))["swapped"] == LONGEST_SWAP - 1


@pytest.mark.parametrize("command", ["repair", "interpolate --steps 1"])
@pytest.mark.parametrize("pause", ["dropout", "standstill"])
@pytest.mark.parametrize(("start", "stop"), [(SEAM - 200, SEAM + 9), (10, 2 * SEAM + 100)])
@pytest.mark.parametrize("flips", [[5], [-50]], ids=["before", "after"])
def test_signs_run_on_across_a_pause(seamless, command, pause, start, stop, flips):
    rows = np.arange(stop + 50)
    rows[start:stop] = start
    take = rows_of(wander(np.arange(len(rows)), speed=1e-3), rows)
    for flip in flips:
        take.rotors[flip:] *= -1
    seamless(command, table_of(without(take, slice(start, stop)) if pause == "dropout" else take))


def test_signs_run_on_where_a_fine_grid_is_cut_within_a_dropout(run):
    take = without(wander(np.arange(7000), speed=1e-3), slice(3000, 6900))
    take.rotors[6900:] *= -1
    result, _ = applied(run, "interpolate --steps 10", table_of(take))
    assert np.nanmin(result["qw"]) > 0


@pytest.mark.parametrize(("noise", "counts"), [(0, False), (0.05, True)], ids=["rest", "freeze"])
def test_a_verdict_lasts_from_slice_to_slice(seamless, noise, counts):
    take = rows_of(wander(np.arange(60), noise=noise), np.minimum(np.arange(60 + 3 * SEAM), 59))
    assert seamless(REPAIR, table_of(take))["frozen"] == 3 * SEAM * counts


@pytest.mark.parametrize(("first", "counts"), [(0.1, False), (40, True)], ids=["rest", "freeze"])
def test_the_first_run_is_judged_by_its_end_in_a_later_slice(seamless, first, counts):
    take = turning(np.r_[np.zeros(3 * SEAM), first, np.ones(20)])
    assert bool(seamless(REPAIR, table_of(take))["frozen"]) == counts
