"""A body gets, bit for bit, the same verdicts and values among others as it does alone."""

import numpy as np
import pyarrow as pa
import pytest

from rotortool.algebras.api import algebra
from rotortool.motion.smooth import PART_ROWS
from tests.motion.takes import rows_of, screw_motion, smooth, wander, without
from tests.takes.logs import (
    COMMANDS,
    REPAIR,
    applied,
    assert_same,
    body_of,
    columns_of,
    damaged,
    interleaved,
    table_of,
    verdicts,
)

STUCK_HAND = rows_of(wander(np.arange(12_000)), np.r_[:2000, [2000] * 9000, 11_000:12_000])
SIZES = 700, 1, 3, 5, 40, 50, 60, 3300, 3500


def side_by_side(takes):
    columns = {"time [s]": np.arange(len(takes[0].rotors), dtype=float)}
    for number, take in enumerate(takes):
        columns |= columns_of(take, f"b{number}_")
    return pa.table(columns)


def track_of(table, number):
    return table.select(["time [s]", *(n for n in table.column_names if f"b{number}_" in n)])


@pytest.mark.parametrize("layout", ["side_by_side", "interleaved"])
def test_a_stuck_hand_is_frozen_among_80_other_bodies(run, layout):
    expected, (alone,) = applied(run, REPAIR, table_of(STUCK_HAND))
    takes = [STUCK_HAND, *[wander(np.arange(12_000), 1.5)] * 80]
    if layout == "interleaved":
        table, pick = interleaved(map(table_of, takes)), body_of
    else:
        table, pick = side_by_side(takes), track_of
    result, tracks = applied(run, f"{REPAIR} --threads 2", table)
    assert alone["frozen"] == 8999
    assert verdicts(tracks[0]) == verdicts(alone)
    assert_same(pick(result, 0), expected)


@pytest.mark.parametrize("command", ["repair", *COMMANDS, "interpolate --steps 2 --method spline"])
def test_interleaved_bodies_of_any_length_and_rate(run, command):
    rng = np.random.default_rng(0)
    tables = [
        table_of(damaged(size, i), (1 + i % 3) * np.cumsum(rng.uniform(0.9, 1.1, size)))
        for i, size in enumerate(SIZES)
    ]
    result, tracks = applied(run, f"{command} --threads 2", interleaved(tables))
    for number, table in enumerate(tables):
        expected, (alone,) = applied(run, f"{command} --threads 1", table)
        assert_same(body_of(result, number), expected)
        (track,) = (track for track in tracks if f"b{number}" in track["name"])
        assert verdicts(track) == verdicts(alone)


@pytest.mark.parametrize("command", COMMANDS)
def test_bodies_side_by_side(run, command):
    takes = [damaged(900, seed) for seed in range(4)] + [without(damaged(900), slice(1, None))]
    result, tracks = applied(run, f"{command} --threads 2", side_by_side(takes))
    for number, take in enumerate(takes):
        expected, (alone,) = applied(run, command, table_of(take))
        assert_same(track_of(result, number), expected)
        assert verdicts(tracks[number]) == verdicts(alone)


@pytest.mark.parametrize("command", [*COMMANDS, "interpolate --steps 3 --method spline"])
def test_tracks_of_different_algebras_side_by_side(run, command):
    times, pga3 = np.arange(200.0), algebra("pga3")
    motors = screw_motion(pga3, times)
    motors[50:53] = np.nan
    names = "s", "e01", "e02", "e03", "e12", "e13", "e23", "e0123"
    columns = dict(list(columns_of(damaged(200), "b0_").items())[:4])
    columns |= {f"b1_{name}": column for name, column in zip(names, motors.T, strict=True)}
    table = pa.table({"time [s]": times, **columns})
    result, tracks = applied(run, command, table)
    assert len({track["algebra"] for track in tracks}) == 2
    for number in range(2):
        assert_same(track_of(result, number), applied(run, command, track_of(table, number))[0])


@pytest.mark.parametrize("command", [REPAIR, "smooth"])
def test_the_rows_of_a_group_that_is_not_picked_pass_through(run, small_batches, command):
    small_batches()
    tables = [table_of(damaged(size, size)) for size in (300, 900)]
    result, _ = applied(run, f"{command} --track b0", interleaved(tables))
    assert_same(body_of(result, 0), applied(run, command, tables[0])[0])
    assert_same(body_of(result, 1), tables[1])


def test_the_reported_cutoff_is_the_geometric_mean(run):
    take = wander(np.cumsum(np.repeat([0.3, 0.3, 4], PART_ROWS)), noise=0.5)
    _, (track,) = applied(run, "smooth", table_of(take))
    cutoffs = smooth(take).cutoffs
    assert cutoffs[0].max() > 1.5 * cutoffs[0].min()
    means = np.exp(np.log(cutoffs).mean(axis=1))
    assert [track["cutoff_hz"], track["position_cutoff_hz"]] == pytest.approx(means, rel=1e-6)


def test_no_cutoff_is_reported_if_nothing_was_smoothed(run):
    takes = [damaged(300), without(damaged(300), slice(None))]
    _, (_, track) = applied(run, "smooth", side_by_side(takes))
    assert (track["cutoff_hz"], track["position_cutoff_hz"]) == (None, None)
