"""Numbers to text and back."""

import numpy as np
import pyarrow as pa
import pytest

from rotortool.files import cells


def digits(text):
    return text.partition("e")[0].replace(".", "").strip("-0")


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_any_float_has_the_fewest_digits_that_read_back(kind):
    values = np.random.default_rng(0).integers(0, 256, 80_000, np.uint8).view(kind)
    values = values[np.isfinite(values)]
    text = cells.to_text(pa.array(values)).to_pylist()
    assert (np.array(text, kind) == values).all()
    assert [len(digits(cell)) for cell in text] == [len(digits(str(value))) for value in values]


def test_whole_numbers_and_what_is_no_number():
    values = pa.array([9, 0, -0.0, -10, 0.5, None, np.nan, -np.inf, 1e15], pa.float64())[1:]
    expected = ["0", "-0", "-10", "0,5", None, "nan", "-inf", "1000000000000000"]
    assert cells.to_text(values, ",").to_pylist() == expected


@pytest.mark.parametrize("count", [1, 6, 15, 16])
def test_rounding_to_significant_digits_agrees_with_python(count):
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-30, 30, 2000)
    expected = [float(f"{value:.{count}g}") for value in values]
    np.testing.assert_allclose(cells.rounded(values, count), expected, rtol=1.1e-14 * (count == 15))


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), ("\t", "."), (";", ",")])
def test_rows_read_the_same_as_their_cells(separator, decimal):
    rng = np.random.default_rng(2)
    table = rng.normal(size=(300, 3)) * 10.0 ** rng.integers(-300, 9, (300, 3))
    columns = [cells.to_text(pa.array(column), decimal).to_pylist() for column in table.T]
    rows = cells.fractions_to_text(list(table.T), separator, decimal).to_pylist()
    assert rows == [separator.join(row) for row in zip(*columns, strict=True)]


def spans_of(texts):
    stops = np.cumsum([len(text) + 1 for text in texts]) - 1
    return ";".join(texts).encode(), stops - [len(text) for text in texts], stops


def test_cells_read_together_as_they_do_alone():
    texts = ["0.1", "-2e-3", "nan", "", "-3.697314E28", "inf", "7"]
    expected = [0.1, -2e-3, np.nan, np.nan, np.nan, np.inf, 7]
    np.testing.assert_array_equal(cells.plain_floats(*spans_of(texts)), expected)
    np.testing.assert_array_equal(cells.to_floats(pa.array(["9", *texts])[1:]), expected)


@pytest.mark.parametrize("cell", [" 1", '"1"', "NA", "1,5"])
@pytest.mark.parametrize("row", [0, 30])
def test_one_cell_that_is_not_plain_leaves_the_cells_to_be_read_alone(cell, row):
    assert cells.plain_floats(*spans_of(["1.5"] * row + [cell] + ["1.5"] * (30 - row))) is None


@pytest.mark.parametrize(("decimal", "blank"), [(".", "nan"), (",", "")])
def test_a_run_ends_at_a_number_that_json_spells_otherwise(decimal, blank):
    values = np.array([0.5, 0.25, 2, 1.5, np.nan, -np.inf, 1e22, 0.75, 0.5, np.inf])
    joined = np.arange(9) != 7
    firsts, (text, starts, stops) = cells.printed(values, joined, ";", decimal, blank)
    runs = [text[a:b].tobytes().decode() for a, b in zip(starts, stops, strict=True)]
    large = cells.to_text(pa.array([1e22]))[0].as_py()
    expected = ["0.5;0.25;2", f"1.5;{blank}", "-inf", large, "0.75", "0.5;inf"]
    assert runs == [run.replace(".", decimal) for run in expected]
    assert firsts.tolist() == [0, 3, 5, 6, 7, 8, 10]
