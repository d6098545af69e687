"""The store gives what a plain array would, however its rows were put."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rotortool.files.spill import Spill
from rotortool.takes.store import Ranges, Store, keys_of

SHAPE = 2, 3, 1500
KEYS = keys_of(*(np.indices(SHAPE).reshape(3, -1)[[1, 2, 0]]))


def runs(rng, longest):
    """The places of all rows, in runs of random lengths and in a random order."""
    edges = np.cumsum(rng.integers(1, longest + 1, len(KEYS)))
    pieces = np.split(np.arange(len(KEYS)), edges[edges < len(KEYS)])
    return [pieces[i] for i in rng.permutation(len(pieces))]


@pytest.mark.parametrize("uses_memory", [True, False], ids=["memory", "disk"])
@pytest.mark.parametrize("longest", [1, 20, 1200])
@pytest.mark.parametrize("seed", range(3))
def test_against_an_array(seed, longest, uses_memory):
    rng, store, spill = np.random.default_rng(seed), Store(), Spill(uses_memory=uses_memory)
    values, expected = rng.normal(size=(3, len(KEYS))), np.full((3, len(KEYS)), -1.0)
    pieces = runs(rng, longest)
    for age in range(5):
        places = np.concatenate(pieces[age::5])
        store.put(Ranges.of_keys(KEYS[places]), spill.put(values[:, places]), age)
        expected[:, places] = values[:, places]
        wanted = np.concatenate(runs(rng, rng.choice([1, 20, 1200]))[::2])
        for out in np.full((3, len(wanted)), -1.0), list(np.full((2, len(wanted)), -1.0)):
            store.fill(Ranges.of_keys(KEYS[wanted]), out)
            assert_array_equal(out, expected[: len(out), wanted])
    everything = Ranges.of_keys(KEYS)
    assert_array_equal(store.get(everything, 3), values)
    store.since(4).fill(everything, out := np.zeros_like(values))
    assert_array_equal(np.flatnonzero(out[0]), np.sort(places))


def test_no_rows():
    assert Store().get(Ranges.of_keys(KEYS[:0]), 2).shape == (2, 0)
