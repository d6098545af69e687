"""Which rows `interpolate` writes, and in what order."""

import numpy as np
import pytest

from rotortool.motion.resample.grids import PIECE_ROWS
from rotortool.takes.resample import new_rows
from tests.motion.takes import wander
from tests.support import cells, csv, motion, numbers
from tests.takes.logs import COMMANDS, applied, table_of

HEADER = "time [s],body,row,qx,qy,qz,qw"


def log(times, bodies):
    rows = np.arange(len(times))
    return csv(HEADER, times, bodies, rows, motion(rows / 100)[:, 3:])


@pytest.fixture(params=["one_batch", "many_batches"])
def interpolate(request, run, small_batches):
    if request.param == "many_batches":
        small_batches(400)
    return lambda flags, text, **more: run(f"interpolate - --group-by body {flags}", text, **more)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("flags", ["", "--group-by body"])
def test_no_rows_give_no_rows(run, command, flags):
    assert run(f"{command} - {flags}", f"{HEADER}\n").text == f"{HEADER}\n"


def test_new_rows_stay_interleaved_by_the_clock(interpolate):
    rows = numbers(interpolate("--steps 2", log([0, 0, 1, 1, 2, 2], [1, 0] * 3)).text)
    assert rows[:, 0].tolist() == [0, 0, 0.5, 0.5, 1, 1, 1.5, 1.5, 2, 2]
    assert rows[:, 2].tolist() == [0, 1, 0, 1, 2, 3, 2, 3, 4, 5]


def test_new_rows_stay_interleaved_by_the_stride_of_an_array(run, small_batches):
    small_batches()
    bodies = np.stack([motion(np.arange(300) / 100, seed)[:, 3:] for seed in range(3)], axis=1)
    np.save("in.npy", bodies)
    run("interpolate in.npy out.npy --steps 2 --columns xyzw")
    np.testing.assert_allclose(np.load("out.npy").reshape(599, 3, 4)[::2], bodies, atol=1e-15)


def test_rows_without_a_later_time_are_counted_and_left_out(interpolate):
    result = interpolate("--steps 1", log([0, 0, np.nan, 0, 1, 1, 1], [0, 1, 0, 1, 0, 1, 0]))
    assert cells(result.text, 2) == ["0", "1", "4", "5"]
    errors = " ".join(result.errors.split())
    assert "left out 1 row with no time" in errors
    assert "left out 2 rows found to repeat" in errors


def test_time_that_runs_backwards_names_its_row(interpolate):
    errors = interpolate("--steps 1", log([5, 1, 2, 3, 4], [0, 1, 1, 1, 0]), status=2).errors
    assert "line 6: time runs backwards" in errors


def test_a_fine_grid_comes_in_pieces(run, monkeypatch):
    sizes, resample = [], new_rows.paths.resample

    def measured(trajectory, new, *arguments, **options):
        sizes.append(len(new.times))
        return resample(trajectory, new, *arguments, **options)

    monkeypatch.setattr(new_rows.paths, "resample", measured)
    steps = 3 * PIECE_ROWS
    result, _ = applied(run, f"interpolate --steps {steps}", table_of(wander([0, 1])))
    assert max(sizes) <= PIECE_ROWS
    np.testing.assert_allclose(result["time [s]"], np.arange(steps + 1) / steps, atol=1e-15)
    assert np.abs(np.diff(result["qw"], 2)).max() < 1e-12


@pytest.mark.parametrize(("flag", "sign"), [("", 1), ("--no-shortest", -1)])
def test_signs_are_chained_unless_that_is_turned_off(run, flag, sign):
    take = wander(np.arange(6))
    take.rotors[3:] *= -1
    result, _ = applied(run, f"interpolate --steps 1 {flag}", table_of(take))
    assert np.sign(result["qw"]).tolist() == [1, 1, 1, sign, sign, sign]
