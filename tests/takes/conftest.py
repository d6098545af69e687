import pytest

from rotortool.takes import slicing


@pytest.fixture
def short_slices(monkeypatch):
    """Call it to cut bodies wherever they may be cut."""
    return lambda: monkeypatch.setattr(slicing, "SLICE_ROWS", slicing.ALIGNMENT)
