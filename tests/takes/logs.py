"""Long damaged takes as Arrow tables, and the commands that hold their rows."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.testing import assert_allclose, assert_array_equal

from tests.motion.takes import (
    rotations_of,
    rows_of,
    shifted,
    swapped,
    turned,
    wander,
    with_random_signs,
    without,
)

REPAIR, SMOOTH, INTERPOLATE = COMMANDS = "repair --all", "smooth", "interpolate --rate 0.7"
COUNTS = "missing", "flips", "spikes", "frozen", "swapped", "time_faults", "filled", "unfilled"


def damaged(count, seed=0):
    """Poses with freezes, swaps, spikes, gaps and random signs, at the ends too."""
    rng = np.random.default_rng(seed)

    def runs(longest, every):
        starts = rng.integers(0, count, 1 + count // every)
        return [slice(start, start + rng.integers(1, longest)) for start in starts]

    def mask(longest, every):
        rows = np.zeros(count, bool)
        for run in runs(longest, every):
            rows[run] = True
        return rows

    rows = np.arange(count)
    for run in runs(12, 300):
        rows[run] = run.start
    take = rows_of(wander(np.arange(count) + 1000 * seed, 1, 0.1, seed), rows)
    take = swapped(take, mask(100, 5000))
    take = shifted(turned(take, mask(4, 200), 20), mask(4, 500), 1)
    return with_random_signs(without(take, mask(14, 100)), seed)


def turning(steps):
    """A body that turns by these many degrees into each row."""
    return turned(wander(np.zeros(len(steps)), speed=0), slice(None), np.c_[np.cumsum(steps)])


def columns_of(poses, prefix=""):
    s, e12, e13, e23 = poses.rotors.T
    values = s, -e23, e13, -e12, *poses.positions.T
    names = "qw", "qx", "qy", "qz", "x", "y", "z"
    return {prefix + name: column for name, column in zip(names, values, strict=True)}


def table_of(poses, times=None):
    """Poses as a table of quaternions and positions, by default one second apart."""
    times = np.arange(len(poses.rotors), dtype=float) if times is None else times
    return pa.table({"time [s]": times, **columns_of(poses)})


def euler_table_of(poses):
    """The rotations as Euler angles, with two whole turns added to the first."""
    known = ~np.isnan(poses.rotors[:, 0])
    angles = np.full((len(known), 3), np.nan)
    angles[known] = rotations_of(poses.rotors[known]).as_euler("ZYX", degrees=True)
    angles[:, 0] += 720
    columns = {f"intrinsic_zyx_a{i + 1}_deg": angles[:, i] for i in range(3)}
    return pa.table({"time [s]": np.arange(len(known), dtype=float), **columns})


def interleaved(tables):
    """The rows of some tables in the order of their times, with the column `body`."""
    named = (t.append_column("body", pa.repeat(f"b{i}", len(t))) for i, t in enumerate(tables))
    return pa.concat_tables(named).sort_by("time [s]")


def body_of(table, number):
    """The rows of one of the tables that were `interleaved`."""
    return table.filter(np.array(table["body"]) == f"b{number}").drop_columns("body")


def applied(run, command, table):
    """The output of a command on a Parquet file, and the tracks of its report."""
    pq.write_table(table, "in.parquet")
    name, _, flags = command.partition(" ")
    grouping = "--group-by body" * ("body" in table.column_names)
    result = run(f"{name} in.parquet out.parquet {flags} {grouping}", report=True)
    return pq.read_table("out.parquet"), result.report["tracks"]


def verdicts(track):
    """The counts and the cutoffs of a track of a report."""
    return {key: track.get(key) or 0 for key in (*COUNTS, "cutoff_hz", "position_cutoff_hz")}


def assert_same(actual, expected, tolerance=0):
    assert actual.shape == expected.shape
    for name, own, other in zip(expected.column_names, actual, expected, strict=True):
        if tolerance and pa.types.is_floating(own.type):
            assert_allclose(own, other, rtol=0, atol=tolerance, err_msg=name)
        else:
            assert_array_equal(own, other, err_msg=name)
