"""Which path a row takes, and that no bit depends on how it got there."""

import numpy as np
import pytest

import rotortool
from rotortool.algebras import engine
from rotortool.algebras.faults import not_finite
from tests.algebras import samples
from tests.algebras.samples import NAMED, label, ordinary_calls, quietly


def kinds(signatures):
    rng = np.random.default_rng(0)
    return [
        pytest.param(signature, kind, id=f"{label(signature)}-{kind}")
        for signature in signatures
        for kind in samples.ordinary_bivectors(signature, rng, 1)
    ]


@pytest.mark.parametrize(("signature", "kind"), kinds(NAMED))
def test_ordinary_rows_stay_on_the_traced_path(signature, kind, monkeypatch):
    algebra, seen = rotortool.algebra(signature, "numpy"), []

    def counting(rows):
        seen.append(len(rows))
        return not_finite(rows)

    # The careful path, and no other, starts by looking for rows that are not finite.
    monkeypatch.setattr(engine, "not_finite", counting)
    algebra.exp(np.full((2, len(algebra.bivector_blades)), np.nan))
    assert seen == [2]
    for method, arguments in ordinary_calls(algebra, kind, 1000).items():
        seen.clear()
        assert np.isfinite(getattr(algebra, method)(*arguments)).all()
        # With two rotations, up to 3% of these rows are within 0.03 of the cut.
        assert sum(seen) <= (40 if signature[0] >= 4 and "turn" in kind else 10), method


@pytest.mark.parametrize("name", ["pga3", "sta"])
@pytest.mark.parametrize("method", ["exp", "normalize", "log", "interpolate"])
def test_one_row_has_the_bits_that_it_has_in_any_batch(name, method):
    """Mixed, the rows of a route are gathered. In a run of their own they stay where they are."""
    algebra = rotortool.algebra(name, "numpy")
    every_kind = samples.ordinary_bivectors(algebra.signature, np.random.default_rng(0), 1)
    parts = [ordinary_calls(algebra, kind, 12)[method] for kind in every_kind]
    function, mixed = getattr(algebra, method), [*map(np.concatenate, zip(*parts, strict=True))]
    alone = np.array([function(*row) for row in zip(*mixed, strict=True)])
    assert np.vstack([function(*part) for part in parts]).tobytes() == alone.tobytes()
    for order in (np.random.default_rng(1).permutation(len(alone)), np.r_[-6:0, 0, -12:-6]):
        for layout in (np.ascontiguousarray, np.asfortranarray):
            assert function(*(layout(x[order]) for x in mixed)).tobytes() == alone[order].tobytes()


def test_no_bit_of_the_wide_forms_depends_on_the_backend_or_the_threads():
    pytest.importorskip("numba")
    plain, compiled = rotortool.algebra("sta", "numpy", 1), rotortool.algebra("sta", "numba", 3)
    b = np.random.default_rng(2).normal(scale=3, size=(100_003, 6))
    b[:3] *= [[np.nan], [1e300], [400]]
    whole = quietly(plain.exp, b)
    assert whole.tobytes() == quietly(compiled.exp, b).tobytes()
    assert whole[:2000].tobytes() == quietly(plain.exp, b[:2000]).tobytes()
