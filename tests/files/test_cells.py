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


def test_columns_read_together_as_they_do_alone():
    columns = [pa.array(["9", "0.1", "-2e-3", "nan"])[1:], pa.array(["-3.697314E28", "inf", "7"])]
    expected = [[0.1, -2e-3, np.nan], [np.nan, np.inf, 7]]
    np.testing.assert_array_equal(cells.plain_floats(columns), expected)
    np.testing.assert_array_equal([cells.to_floats(column) for column in columns], expected)


@pytest.mark.parametrize("cell", ["", " 1", '"1"', "NA", "1,5"])
@pytest.mark.parametrize("row", [0, 30])
def test_one_cell_that_is_not_plain_leaves_the_columns_to_be_read_alone(cell, row):
    odd = ["1.5"] * row + [cell] + ["1.5"] * (30 - row)
    assert cells.plain_floats([pa.array(["2"] * 31), pa.array(odd)]) is None
