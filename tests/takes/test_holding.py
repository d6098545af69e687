"""A pipe is handed on in parts, which together give what the file gives."""

import io
import subprocess
import sys
import threading

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from rotortool.files import base
from rotortool.takes import holding
from rotortool.takes.slicing import ALIGNMENT
from rotortool.takes.store import Ranges, keys_of
from tests.motion.takes import wander, without
from tests.support import write
from tests.takes.logs import (
    COMMANDS,
    INTERPOLATE,
    REPAIR,
    assert_same,
    damaged,
    interleaved,
    table_of,
    turning,
    verdicts,
)

ROWS = 5 * ALIGNMENT


def text_of(table):
    sink = io.BytesIO()
    pyarrow.csv.write_csv(table, sink)
    return sink.getvalue().replace(b'"', b"")


def parsed(data):
    return pyarrow.csv.read_csv(pa.BufferReader(data))


def count_stored(store, rows):
    """How many of the first rows of the first body a store has."""
    out = np.full((1, rows), -np.inf)
    store.fill(Ranges.of_keys(keys_of(0, np.arange(rows))), out)
    return np.count_nonzero(out != -np.inf)


@pytest.fixture
def piped(run, monkeypatch, small_batches):
    """Runs a command on a file and as on a live pipe, which must agree. Gives the pipe's parts."""
    parts, part_of_pipe, rest = [], holding.HeldRows.part_of_pipe, holding.HeldRows.rest

    def noted_parts(held, reach):
        for part in part_of_pipe(held, reach):
            parts.append(part)
            yield part

    def noted_rest(held):
        parts.append(rest(held))
        return parts[-1]

    def compare(command, table):
        write("in.csv", text_of(table))
        line = f"{command} in.csv" + " --group-by body" * ("body" in table.column_names)
        whole = run(line, report=True)
        tracks = whole.report["tracks"]
        small_batches(150_000)
        endless = property(lambda _: True, lambda *_: None)
        monkeypatch.setattr(base.Source, "may_be_endless", endless)
        monkeypatch.setattr(base.Source, "is_slow", lambda _: True)
        monkeypatch.setattr(holding, "_KEPT_ROWS", 1)
        monkeypatch.setattr(holding, "PIPE_ROWS", 4 * ALIGNMENT)
        monkeypatch.setattr(holding.HeldRows, "part_of_pipe", noted_parts)
        monkeypatch.setattr(holding.HeldRows, "rest", noted_rest)
        live = run(line, report=True)
        assert_same(parsed(live.data), parsed(whole.data), 1e-9 if "smooth" in command else 1e-13)
        for own, expected in zip(live.report["tracks"], tracks, strict=True):
            assert verdicts(own) == pytest.approx(verdicts(expected), rel=1e-9)
        assert any(part.batches for part in parts[:-1]), "no rows came before the end"
        return parts

    return compare


@pytest.mark.parametrize("command", [*COMMANDS, "smooth --cutoff 0.02", "interpolate --steps 2"])
def test_a_pipe_gives_what_the_file_gives(piped, command):
    piped(command, table_of(damaged(ROWS)))


@pytest.mark.parametrize("command", COMMANDS)
def test_interleaved_bodies_in_a_pipe(piped, command):
    piped(command, interleaved([table_of(damaged(3 * ALIGNMENT, seed)) for seed in range(2)]))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_body_that_has_ended_holds_no_rows_back(piped, command):
    piped(command, interleaved([table_of(damaged(ROWS)), table_of(damaged(100, 1))]))


@pytest.mark.parametrize("command", [REPAIR, INTERPOLATE])
def test_a_body_that_joins_late_is_not_judged_by_its_first_rows(piped, command):
    times = np.r_[ALIGNMENT + 3000, np.arange(2.5 * ALIGNMENT, 4.5 * ALIGNMENT)]
    piped(command, interleaved([table_of(damaged(ROWS)), table_of(damaged(len(times), 1), times)]))


@pytest.mark.parametrize("command", ["repair", INTERPOLATE])
@pytest.mark.parametrize("flips", [[5], [-50]], ids=["before", "after"])
def test_signs_run_on_across_a_dropout_longer_than_what_is_kept(piped, command, flips):
    take = without(wander(np.arange(7 * ALIGNMENT), speed=1e-3), slice(100, -50))
    for flip in flips:
        take.rotors[flip:] *= -1
    piped(command, table_of(take))


@pytest.mark.parametrize("last", [0.1, 1], ids=["rest", "freeze"])
def test_a_verdict_lasts_longer_than_what_is_kept(piped, last):
    piped(REPAIR, table_of(turning(np.r_[np.ones(200), last, np.zeros(7 * ALIGNMENT)])))


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("case", ["clean", "all_missing", "stuck_clock"])
def test_what_is_held_does_not_grow(piped, command, case):
    rows = np.arange(8.0 * ALIGNMENT)
    take = without(wander(rows), slice(500, None)) if case == "all_missing" else wander(rows)
    parts = piped(command, table_of(take, rows.clip(0, 500) if case == "stuck_clock" else rows))
    for part in parts:
        assert part.held[-1].stop_row - part.held[0].first_row < 5 * ALIGNMENT
        stores = *part.stores.numbers, part.stores.ticks, *part.stores.results.values()
        for store in stores:
            assert count_stored(store, len(rows)) < 6 * ALIGNMENT
    assert count_stored(parts[0].stores.ticks, len(rows)) > 0


def test_rows_come_out_of_a_real_pipe_before_it_ends(run):
    data = text_of(table_of(damaged(ROWS)))
    lines, early = data.splitlines(keepends=True), threading.Event()
    words = [sys.executable, "-m", "rotortool", *REPAIR.split(), "-", "--quiet"]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(words, stderr=subprocess.DEVNULL, **pipes) as process:
        came_early = []

        def produce():
            with process.stdin as pipe:
                for start in range(0, len(lines), 250):
                    pipe.writelines(lines[start : start + 250])
                    pipe.flush()
                    early.wait(0.05)
                came_early.append(early.is_set())

        producer = threading.Thread(target=produce)
        producer.start()
        output = process.stdout.read(10_000)
        early.set()
        output += process.stdout.read()
        producer.join()
    assert came_early == [True]
    assert_same(parsed(output), parsed(run(f"{REPAIR} -", data).data), 1e-13)
