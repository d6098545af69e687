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
