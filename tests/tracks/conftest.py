"""The fixture that gives a test the sample logs in `faults`."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def faults(folder):
    """Fills the working directory with small made-up logs that are easy to misread."""
    shutil.copytree(Path(__file__).parent / "faults", folder, dirs_exist_ok=True)
