import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rotortool
from rotortool.algebras.faults import REASONS, Fault
from rotortool.algebras.measured import drift, measure
from rotortool.algebras.signature import signature
from tests.algebras.samples import bivectors, quietly

OPERATIONS = ["normalize", "sqrt", "log", "exp", "pow", "split", "factor"]


def rows_for(algebra, operation):
    """Unit, drifted and huge rows; then one with NaN and one with infinity."""
    rng = np.random.default_rng(0)
    x = bivectors(algebra.signature, rng, np.linspace(0, 2.5, 12))
    if operation not in ("exp", "split"):
        x = algebra.exp(x)
        x[4:] += 1e-4 * rng.normal(size=x[4:].shape)
        x[9] *= 1e200
    x[-2:, 0] = np.nan, np.inf
    return x


@pytest.mark.parametrize("name", ["vga3", "pga3", "cga3"])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_values_are_the_librarys_and_figures_are_measured(name, operation):
    algebra = rotortool.algebra(name)
    x = rows_for(algebra, operation)
    result = measure(signature(name), operation, list(x.T.copy()), t=0.3)
    expected = quietly(getattr(algebra, operation), x, *[0.3] * (operation == "pow"))
    assert_array_equal(
        result.values.T, np.hstack(expected) if type(expected) is tuple else expected
    )
    assert result.values.flags.c_contiguous
    assert result.faults.tolist() == [0] * 10 + [Fault.NAN, Fault.INFINITE]
    assert np.isnan(result.error[-2:]).all()
    assert (result.drift_before is None) == (operation in ("exp", "split"))
    assert (result.drift_after is None) == (operation in ("log", "split"))
    if result.drift_before is not None:
        assert_array_equal(result.drift_before, algebra.drift(x))
        assert_array_equal(drift(signature(name), x.T), algebra.drift(x))
    if result.drift_after is not None:
        assert result.drift_after[:10].max() < 1e-13
    if operation == "normalize":
        assert_array_equal(result.error[:4], 0)
        assert_allclose(result.error[4:10], np.hypot.reduce(expected - x, axis=1)[4:10])
    else:
        assert result.error[:10].max() < 1e-13
        assert result.error[:10].max() > 0 or (name, operation) == ("vga3", "split")


def test_float32_storage_is_measured_as_it_will_be_stored():
    sig, pga = signature("pga3"), rotortool.algebra("pga3")
    x = rows_for(pga, "normalize")[:9].astype(np.float32)
    once = measure(sig, "normalize", x.T.astype(float), eps=2.0**-23)
    assert_array_equal(once.values.T, pga.normalize(x))
    assert_array_equal(once.drift_after, pga.drift(pga.normalize(x)))
    assert (once.error > 0).tolist() == [False] * 4 + [True] * 5
    assert not measure(sig, "normalize", once.values, eps=2.0**-23).error.any()


@pytest.mark.parametrize("operation", ["sqrt", "log", "pow"])
def test_with_shortest_the_error_is_taken_against_the_flipped_rotor(operation):
    r = np.array([[-0.8, 0.8], [0.6, 0.6]])
    result = measure(signature("vga2"), operation, r, t=np.array([0.5, 2]), shortest=True)
    assert result.values[-1, 0] < 0 < result.values[-1, 1]
    assert result.error.max() < 1e-15


@pytest.mark.parametrize("operation", OPERATIONS)
def test_no_rows(operation):
    columns = np.empty((6 if operation in ("exp", "split") else 8, 0))
    assert measure(signature("pga3"), operation, columns, t=2).error.shape == (0,)


def test_every_fault_has_a_reason():
    assert set(REASONS) == set(Fault)
    zeros = measure(signature("vga3"), "normalize", np.zeros((4, 1)))
    assert "zero" in REASONS[zeros.faults[0]]
