import pytest

from rotortool.takes import slicing


@pytest.fixture
def short_slices(monkeypatch):
    """Call it to split bodies into slices wherever they may be split."""
    return lambda: monkeypatch.setattr(slicing, "SLICE_ROWS", slicing.ALIGNMENT)
