"""Counters that start again."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotortool.clocks import wraps
from tests.clocks.timing import assert_halves_its_steps, seconds_of, take, times_of, xs_of
from tests.support import POSE, assert_close, poses

COUNTERS = {
    "16_bits": ("time_ms", 0, 2**16, 20, 0.02),
    "32_bits": ("time_us", 0, 2**32, 20_000, 0.02),
    "signed_16": ("time_ms", -(2**15), 2**16, 20, 0.02),
    "signed_32": ("time_us", -(2**31), 2**32, 20_000, 0.02),
    "quick_16": ("time_us", 0, 2**16, 4000, 0.004),
    "seconds_of_the_day": ("time_s", 0, 86_400, 1, 1),
    "milliseconds_of_the_week": ("tow [ms]", 0, 604_800_000, 20, 0.02),
}


@pytest.mark.parametrize("name", COUNTERS)
def test_a_counter_is_unwrapped_and_wrapped_again(run, small_batches, name):
    column, low, size, step, seconds = COUNTERS[name]
    times = [str(low + (step * (i - 606) + 1) % size) for i in range(1001)]
    assert_halves_its_steps(run, column, times, seconds)
    small_batches()
    assert_halves_its_steps(run, column, times, seconds)
    run("check - --fail-on time", take(column, times, range(1001)))


def test_frames_between_frames_wrap_too(run):
    text = take("frame", [65534, 65535, 0, 1], range(4))
    halved = run("interpolate - --steps 2", text).text
    assert times_of(halved) == ["65534", "65534.5", "65535", "65535.5", "0", "0.5", "1"]
    assert_close(xs_of(run("interpolate - --steps 2", halved).text), np.arange(13) / 4)


@pytest.mark.parametrize(
    ("kind", "times"),
    [(pa.uint16(), [65534, 65535, 0, 1, 2]), (pa.time32("s"), [86398, 86399, 0, 1, 2])],
)
def test_a_typed_column_keeps_its_type(run, kind, times):
    columns = dict(zip(POSE.split(","), poses(3).T, strict=True))
    pq.write_table(pa.table({"time_s": pa.array(times[::2], kind), **columns}), "in.pq")
    run("interpolate in.pq out.pq --rate 1")
    assert pq.read_table("out.pq")["time_s"].to_pylist() == pa.array(times, kind).to_pylist()


@pytest.mark.parametrize("top", [100, 60_000, 70_000])
def test_a_reset_is_no_wrap(run, top):
    text = take("time_ms", [top - 20, top - 10, top, 0, 10], range(5))
    result = run("interpolate - --rate 100", text, report=True)
    assert (result.track["cuts"], result.report["rows_written"]) == (1, 5)


def test_a_counter_that_passes_its_supposed_end_is_not_wrapped_in_silence(refusal):
    text = take("time_ms", [65_520, 65_530, 4, 40_000, 70_000], range(5))
    assert "line 6" in refusal("interpolate - --steps 2", text)


def test_a_row_out_of_order_at_the_end_does_not_add_a_turn(run):
    text = take("time_s", [65_534, 0, 65_535, 1], range(4))
    assert seconds_of(run, text).tolist() == [65_534, 65_536, 65_535, 65_537]


@pytest.mark.parametrize("seed", range(10))
def test_each_body_has_its_own_turns_however_the_rows_are_cut(seed):
    rng = np.random.default_rng(seed)
    bodies, truth = rng.integers(0, 3, 3000), np.empty(3000)
    for body in range(3):
        own = bodies == body
        truth[own] = rng.integers(60_000) + np.cumsum(rng.integers(0, 400, own.sum()))
    truth[rng.integers(0, 3000, 20)] = np.nan
    counter = wraps.WrapCounter(wraps.of_numbers(None))
    parts = np.split(np.arange(3000), np.sort(rng.integers(0, 3000, 40)))
    found = [counter.unwound(truth[rows] % 2**16, bodies[rows]) for rows in parts]
    np.testing.assert_array_equal(np.concatenate(found), truth)
