"""Every backend gives the bits of the formula, and numba is used only where it pays."""

import importlib.util
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rotortool import RotortoolError
from rotortool.kernels import numba_backend, numpy_backend, python_backend, runner
from rotortool.kernels.program import EXPRESSIONS
from rotortool.kernels.runner import Runner
from rotortool.kernels.scalars import power_of_two, sqrt, where
from rotortool.kernels.symbols import trace

needs_numba = pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="needs numba")
every_backend = pytest.mark.parametrize(
    "backend", ["numpy", pytest.param("numba", marks=needs_numba)]
)


def formula(v):
    """Uses every instruction, and runs on arrays as well as on symbols."""
    x, y = v
    shared = sqrt(abs(x) * 2 + y * y) / (3 - y * 4)
    scaled = shared * power_of_two(where(x < y, -3.0, 40.0))
    results = [where(x < y, x, scaled * 0.3), where(x > 9, y, -shared), shared, shared, x, 1.5]
    return results, ((x * -2 < 1) & (y > 0)) | (shared > x * 8)


PROGRAM = trace(formula, 2)


def new_program():
    """A program that no backend has seen, with the same source every time."""
    return trace(lambda v: ([v[0] * v[0] + 7], v[0] > 0), 1)


def square_plus_seven(backend="numba"):
    result = np.empty((1, 20))
    Runner(backend).run(new_program(), [np.full((1, 20), 3.0)], [result])
    return result.tolist() == [[16] * 20]


@pytest.fixture
def numba_not_looked_for():
    """Forgets whether numba is available, before the test and after it."""
    numba_backend.is_available.cache_clear()
    yield
    numba_backend.is_available.cache_clear()


def test_the_formula_uses_every_instruction():
    assert {step.op for step in PROGRAM.steps} == set(EXPRESSIONS)


@every_backend
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "rows", [0, 1, 7, 8, 9, numpy_backend.BLOCK_ROWS + 1, 3 * runner.ROWS_PER_THREAD + 5]
)
def test_a_program_gives_the_bits_of_its_formula(backend, order, rows):
    x = np.asarray(np.random.default_rng(0).normal(size=(2, rows)), order=order)
    x[0, 1:4] = [np.nan, np.inf, 0][: max(0, rows - 1)]
    x.flags.writeable = False
    found = np.empty((6, rows), order=order)
    check = Runner(backend, threads=3).run(PROGRAM, [x[:1], x[1:]], [found[:4], found[4:]])
    with np.errstate(all="ignore"):
        expected, expected_check = formula(x)
    assert_array_equal(found, np.broadcast_arrays(*expected))
    assert_array_equal(check, expected_check)


def tangle(v, seed):
    """A formula whose values, and results, are used again at random."""
    rng, values = np.random.default_rng(seed), list(v)
    for _ in range(40):
        x, y, z = (values[i] for i in rng.permutation(len(values))[:3])
        values.append([x + y, x - y, x * y, x * x, where(x < y, z, x)][rng.integers(5)])
    return [values[i] for i in rng.integers(len(values), size=6)], values[-1] < values[-2]


@pytest.mark.parametrize("seed", range(40))
def test_no_value_is_overwritten_while_it_is_needed(seed):
    x = np.random.default_rng(seed).uniform(-1, 1, size=(4, 50))
    found = np.empty((6, 50))
    check = Runner("numpy").run(trace(lambda v: tangle(v, seed), 4), [x], [found])
    expected, expected_check = tangle(x, seed)
    assert_array_equal(found, expected)
    assert_array_equal(check, expected_check)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
def test_the_callers_cores_are_left_alone():
    before, x = os.sched_getaffinity(0), np.ones((2, 4 * runner.ROWS_PER_THREAD))
    Runner("numpy").run(PROGRAM, [x], [np.empty((6, x.shape[1]))])
    assert os.sched_getaffinity(0) == before


@needs_numba
def test_auto_waits_until_numba_has_been_paid_for(tmp_path, monkeypatch):
    monkeypatch.setenv("ROTORTOOL_CACHE_DIR", str(tmp_path))
    numba_backend.load()
    program = new_program()
    cost = (
        runner.LOAD_TIME + runner.COMPILE_TIME + len(program.steps) * runner.COMPILE_TIME_PER_STEP
    )
    enough = cost / (len(program.steps) * runner.SAVED_PER_STEP)
    assert not Runner().uses_numba(program, int(0.9 * enough))
    assert Runner().uses_numba(program, int(0.2 * enough))
    assert not Runner("numpy").uses_numba(program, int(9 * enough))


def test_a_small_job_does_not_import_numba():
    code = (
        "import sys, rotortool; rotortool.algebra('pga3').exp([[0.1] * 6] * 100_000); "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.usefixtures("numba_not_looked_for")
def test_without_numba_auto_uses_numpy_and_numba_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert not Runner().uses_numba(new_program(), 10**15)
    with pytest.raises(RotortoolError, match=r'(?s)the extra "fast".* install numba$'):
        Runner("numba")


@needs_numba
def test_a_compiled_program_is_reused_and_a_damaged_one_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("ROTORTOOL_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba_backend.load().config, "CACHE_DIR", "")

    def compiled():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}

    assert square_plus_seven()
    written = {path: path.stat().st_mtime_ns for path in compiled()}
    assert written
    assert square_plus_seven()
    assert {path: path.stat().st_mtime_ns for path in compiled()} == written
    for path in written:
        path.write_bytes(b"damaged")
    assert square_plus_seven()
    assert square_plus_seven()
    assert compiled()
    assert b"damaged" not in compiled().values()


@needs_numba
def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ROTORTOOL_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert square_plus_seven()


@needs_numba
@pytest.mark.parametrize("backend", ["auto", "numba"])
@pytest.mark.usefixtures("numba_not_looked_for")
def test_with_numba_switched_off_numpy_does_the_work(backend, monkeypatch):
    monkeypatch.setattr(numba_backend.load().config, "DISABLE_JIT", 1)
    assert not Runner(backend).uses_numba(new_program(), 10**15)
    assert square_plus_seven(backend)


def test_one_row_of_python_floats_has_the_bits_of_an_array():
    values = [0.0, -0.0, 0.75, -2.5, 1e300, np.inf, np.nan]
    x = np.array(np.meshgrid(values, values)).reshape(2, -1)
    quotients = trace(lambda v: ([v[0] / v[1], sqrt(v[0])], v[0] < v[1]), 2)
    for program in (PROGRAM, quotients):
        expected = np.empty((len(program.outputs), x.shape[1]))
        expected_check = Runner("numpy").run(program, [x], [expected])
        found, check = zip(*map(python_backend.function(program), *x.tolist()), strict=True)
        assert_array_equal(np.transpose(found), expected)
        assert_array_equal(check, expected_check)
