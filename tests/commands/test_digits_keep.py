"""`--digits keep` gives new numbers their column's decimals, and leaves sound rows alone."""

import re

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import MATRIX, POSE, assert_close, cells, csv, motion, numbers

TIMES = np.arange(400) / 100
TRUTH = motion(TIMES)
STYLES = ["%.3f"] * 3 + ["%.5f"] * 4
ROW = r"[\d.]+(,-?\d+\.\d{3}){3}(,-?\d\.\d{5}){4}"


def take(rows, separator=","):
    columns = (
        np.where(np.isnan(x), "", np.char.mod(style, x))
        for style, x in zip(STYLES, rows.T, strict=True)
    )
    return csv(f"time,{POSE}", TIMES, *columns, separator=separator)


def changed_rows(before, after):
    pairs = zip(before.splitlines()[1:], after.splitlines()[1:], strict=True)
    return [row for row, (old, new) in enumerate(pairs) if old != new]


def damaged():
    rows = TRUTH.copy()
    rows[50:53] = np.nan
    rows[100:105, 3:] *= -1
    rows[200, 3:] *= 1.001
    rows[300] = TRUTH[0]
    return rows


def test_only_the_rows_that_needed_mending_change(run, small_batches):
    text = take(damaged())
    result = run("repair - --all --digits keep --mark", text, report=True)
    mended = re.sub(r",[a-z+]+$", "", result.text, flags=re.M)
    rows = [50, 51, 52, 100, 101, 102, 103, 104, 200, 300]
    assert changed_rows(text, mended) == rows
    assert [i for i, mark in enumerate(cells(result.text, 8)) if mark != "unchanged"] == rows
    assert result.track["changed"] == len(rows)
    assert all(re.fullmatch(ROW, line) for line in mended.splitlines()[1:])
    assert set(changed_rows(take(TRUTH), mended)).isdisjoint(range(100, 105))
    assert_close(numbers(mended)[:, 1:], TRUTH, 2e-3)
    run("check - --tol auto", mended)
    small_batches()
    assert run("repair - --all --digits keep --mark", text).data == result.data


def test_normalize_changes_only_what_rounding_does_not_explain(run):
    text = take(damaged())
    assert changed_rows(text, run("normalize - --digits keep", text).text) == [200]


@pytest.mark.parametrize("command", ["smooth --cutoff 1", "sqrt", "interpolate --steps 2"])
def test_new_numbers_have_the_decimals_of_their_column(run, command):
    lines = run(f"{command} - --digits keep", take(TRUTH)).text.splitlines()[1:]
    assert all(re.fullmatch(ROW, line) for line in lines)
    assert_close(
        numbers("\n".join(lines), skip=0), numbers(run(f"{command} -", take(TRUTH)).text), 6e-4
    )


def test_a_decimal_comma(run):
    text = take(damaged(), ";").replace(".", ",")
    expected = run("repair - --digits keep", take(damaged())).text
    assert run("repair - --digits keep", text).text == expected.replace(",", ";").replace(".", ",")


def test_matrices_in_significant_digits(run):
    matrices = Rotation.from_quat(TRUTH[:, 3:]).as_matrix().reshape(-1, 9)
    matrices[7] *= 1.01
    text = csv(MATRIX, np.char.mod("%.6e", matrices))
    mended = run("repair - --digits keep", text).text
    assert changed_rows(text, mended) == [7]
    assert all(float(f"{x:.6e}") == x for x in numbers(mended)[7])


def test_a_column_of_bare_zeros_is_as_fine_as_its_track(run):
    turns = Rotation.from_rotvec(TIMES[:, None] * [0, 0, 1]).as_quat().round(4)
    turns[200] = [0.3, 0, 0.8, 0.6]
    row = numbers(run("normalize - --digits keep", csv("qx,qy,qz,qw", turns)).text)[200]
    assert row.tolist() == (turns[200] / np.linalg.norm(turns[200])).round(4).tolist()


def test_whole_numbers_are_not_a_rounding_of_rotors(run):
    text = "qw,qx,qy,qz\n" + "".join(f"{16000 - i},{i + 9},{2 * i},{3 * i}\n" for i in range(9))
    assert run("normalize - --digits keep", text).text == run("normalize -", text).text


def test_a_table_of_rounded_numbers():
    table = pa.table(dict(zip(POSE.split(","), damaged().round(4).T, strict=True)))
    result, report = rotortool.process(table, "repair", digits="keep")
    assert report["tracks"][0]["changed"] == 9
    assert result["qx"][51].as_py() == round(result["qx"][51].as_py(), 4)


@pytest.mark.parametrize("digits", ["0", "2.5", "all"])
def test_other_words_are_refused(refusal, digits):
    assert "above 0, or keep" in refusal(f"normalize - --digits {digits}", take(TRUTH))


@pytest.mark.parametrize(
    "name",
    [
        "tum/fr2_desk_groundtruth.txt",
        "kitti/00_gt.txt",
        "opensense/hjc_swinger.sto",
        "qualisys/swing_6D.tsv",
    ],
)
def test_a_real_log_that_is_unit_to_rounding_comes_back_as_it_was(run, real_logs, name):
    assert (
        run(f"normalize '{real_logs / name}' --digits keep").data == (real_logs / name).read_bytes()
    )
