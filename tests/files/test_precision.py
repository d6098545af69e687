"""The rounding of a column is told from its text, and new numbers are printed likewise."""

import numpy as np
import pytest

from rotortool.files.precision import Precision, printed

VALUES = np.random.default_rng(0).normal(size=40) * np.geomspace(0.01, 100, 40)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        pytest.param([f"{x:.4f}" for x in VALUES], Precision(4, padded=True), id="fixed"),
        pytest.param([str(x) for x in VALUES.round(4)], Precision(4), id="zeros_left_out"),
        pytest.param([f"{x:.6g}" for x in VALUES], Precision(significant=6), id="general"),
        pytest.param([f"{x:.6e}" for x in VALUES], Precision(significant=7), id="scientific"),
        pytest.param([f"{x:.18e}" for x in VALUES.round(5)], Precision(5), id="printed_in_full"),
        pytest.param([str(x) for x in VALUES], Precision(), id="exact"),
        pytest.param(["0.000000", "1.000000", "nan"], Precision(6, padded=True), id="at_rest"),
        pytest.param(["0", "1", "0.0", "0.5"], None, id="placeholders"),
        pytest.param(["nan", "."], None, id="no_number"),
    ],
)
def test_the_precision_of_some_cells(texts, expected):
    assert Precision.of(texts) == expected


def test_numbers_are_printed_as_python_prints_them():
    decimals = np.arange(40) % 8
    values = np.array([round(x, n) + 0.0 for x, n in zip(VALUES, decimals, strict=True)])
    expected = [f"{x:.{n}f}" for x, n in zip(values, decimals, strict=True)]
    assert printed(values, decimals, ".", "").to_pylist() == expected


def test_what_cannot_be_padded_has_the_fewest_digits():
    values, decimals = np.array([np.nan, 0.5, 1e300, -1e-9, 0.5]), np.array([3, 3, 3, 3, -1])
    texts = printed(values, decimals, ",", "").to_pylist()
    assert texts[:2] + texts[3:] == ["", "0,500", "0,000", "0,5"]
    assert float(texts[2]) == 1e300
    assert printed(values[:0], decimals[:0], ",", "").to_pylist() == []
