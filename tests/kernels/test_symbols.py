"""Which arithmetic tracing folds away, and which it must keep."""

import pytest

from rotortool.kernels import python_backend
from rotortool.kernels.scalars import is_nothing, sqrt, total, where
from rotortool.kernels.symbols import trace


def steps(formula, inputs=2):
    """The arithmetic that is left of a formula, without the constant check."""
    program = trace(lambda v: ([formula(*v)], True), inputs)
    return [step.op for at, step in enumerate(program.steps, inputs) if at != program.check]


def test_zeros_and_ones_fold_away():
    assert steps(lambda x, y: (x * 0 + 0) * y + (x * 1) * (y / 1)) == ["multiply"]


def test_equal_terms_are_shared_and_opposite_ones_cancel():
    assert steps(lambda x, y: sqrt(x * y) + (y * x - x * y)) == ["multiply", "sqrt"]


def test_signs_and_powers_of_two_cost_nothing_until_needed():
    assert steps(lambda x, y: sqrt((-x * 2) * (y * -2)) / 2 - y) == ["multiply", "sqrt", "subtract"]


@pytest.mark.parametrize("scale", [0.5, 1, 2, 4])
def test_zero_is_nothing_under_any_pending_scale(scale):
    row = python_backend.function(trace(lambda v: ([], is_nothing(abs(v[0]) * scale)), 1))
    assert [row(x)[1] for x in (0.0, 1e-300)] == [True, False]


def test_sums_are_not_regrouped():
    assert steps(lambda x, y: (x + y) - y) == ["add", "subtract"]


def test_what_no_result_needs_is_dropped():
    assert steps(lambda x, y: [sqrt(y), x * x][1]) == ["square"]


def test_a_long_sum_is_pairwise():
    program = trace(lambda v: ([total(v)], True), 4)
    assert program.lines[:3] == ("v4 = v0 + v1", "v5 = v2 + v3", "v6 = v4 + v5")


def test_a_term_is_made_only_when_its_sum_asks_for_it():
    def formula(*values):
        return total([x * x for x in values])

    assert steps(formula, 4) == ["square", "square", "add"] * 2 + ["add"]


def test_a_program_prints_as_python():
    program = trace(lambda v: ([where(v[0] < 0, 1.0, v[0])], v[0] < 0), 1)
    assert str(program) == "v1 = v0 < 0.0\nv2 = 1.0 if v1 else v0\nreturn (v2), v1"


def test_a_formula_cannot_branch():
    with pytest.raises(TypeError, match="where"):
        steps(lambda x, y: x if x < y else y)
