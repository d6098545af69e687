"""A body gets the same cells and the same report among others as it does alone."""

import csv
import io

import numpy as np
import pytest

from rotortool.kernels.runner import Runner

ROLES = ("qx", "qy", "qz", "qw", "x", "y", "z")
ROWS = 300
COMMANDS = ["normalize", "sqrt", "repair --despike", "interpolate --steps 2", "pow -t 2 --digits 4"]
DIALECTS = {
    "plain": (",", "{}", "\n"),
    "windows": ("\t", "{}", "\r\n"),
    "padded": (",", "  {} ", "\n"),
    "quoted": (";", '"{}"', "\n"),
}


def body(seed):
    """The cells of a body that has blank rows, flipped signs and whole numbers."""
    rng = np.random.default_rng(seed)
    values = np.sin(np.arange(ROWS)[:, None] / 100 * rng.uniform(0.3, 2, 7))
    values[:, 3] += 2
    values[:, :4] /= np.linalg.norm(values[:, :4], axis=1, keepdims=True)
    values[rng.random(ROWS) < 0.02, :4] *= -1
    cells = np.char.mod("%.5f", values)
    cells[0, :4] = ["0", "0", "0", "2"]
    cells[5 + seed :: 47] = ""
    return cells


def text(seeds, dialect="plain"):
    separator, form, end = DIALECTS[dialect]
    names = ["time", *(f"b{seed}_{role}" for seed in seeds for role in ROLES)]
    cells = np.column_stack([np.char.mod("%.2f", np.arange(ROWS) / 100), *map(body, seeds)])
    return "".join(separator.join(map(form.format, row)) + end for row in [names, *cells])


def bare_cells(output, dialect="plain"):
    rows = csv.reader(io.StringIO(output), delimiter=DIALECTS[dialect][0])
    return np.char.strip(np.array(list(rows))[1:])


def figures(track):
    keys = ("missing", "changed", "flips", "filled", "first_rows")
    drift = track["drift_before"]
    return [track.get(key) for key in keys], drift["max"], drift["p50"], drift["worst_row"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("dialect", DIALECTS)
def test_bodies_side_by_side(run, small_batches, command, dialect):
    alone = run(f"{command} -", text([1]), report=True)
    expected = bare_cells(alone.text), figures(alone.track)
    small_batches(9000)
    together = run(f"{command} -", text(range(3), dialect), report=True)
    assert (bare_cells(together.text, dialect)[:, 8:15] == expected[0][:, 1:]).all()
    assert figures(together.report["tracks"][1]) == expected[1]


@pytest.mark.parametrize("dialect", ["padded", "quoted"])
def test_new_numbers_wear_the_padding_and_quotes_of_the_old(run, dialect):
    separator, form, _ = DIALECTS[dialect]
    plain = bare_cells(run("repair -", text(range(2))).text)
    lines = run("repair -", text(range(2), dialect)).text.splitlines()[1:]
    written = np.column_stack([np.ones(ROWS, bool), *(body(seed) != "" for seed in range(2))])
    cells = np.array([line.split(separator) for line in lines])
    assert (cells == np.vectorize(form.format)(plain))[written].all()


def test_a_new_decimal_comma_gets_quotes_in_a_cell_that_had_none(run):
    given = 'time [s],qw,qx,qy,qz\n"0,5",1,0,0,0\n"1,5","0,6","0,8",0,0\n'
    rows = list(csv.reader(io.StringIO(run("interpolate - --steps 2", given).text)))
    middle = [float(cell.replace(",", ".")) for cell in rows[2]]
    assert middle == pytest.approx([1, 0.8**0.5, 0.2**0.5, 0, 0], abs=1e-15)


@pytest.mark.parametrize("command", ["normalize", "repair"])
def test_more_bodies_make_no_more_calls_of_a_kernel(run, monkeypatch, command):
    calls, original = [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *a, **k: calls.append(1) or original(*a, **k))

    def count(bodies):
        lines = (
            f"{i / 100},b{b},{','.join(row)}\n"
            for i, row in enumerate(body(1))
            for b in range(bodies)
        )
        calls.clear()
        run(f"{command} - --group-by body", f"time,body,{','.join(ROLES)}\n" + "".join(lines))
        return len(calls)

    assert 0 < count(40) <= count(2) + 2
