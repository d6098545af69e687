"""The result of an operation on the rows of a block, which is the tracks of one layout.

A command that maps rows gives an `Outcome` for each block, and `mapping` counts and writes it. A
role is one number of a track, such as "qw" or "x".
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rotortool.algebras.faults import REASONS, Faults
from rotortool.array_types import Floats, Mask
from rotortool.layouts.layout import Arrays
from rotortool.report.tallies import Observations


@dataclass(frozen=True)
class Outcome:
    """The new values of n rows, with the verdict on each row that has none."""

    values: Arrays
    """(roles, n), with NaN in the rows that have no result."""
    missing: Mask
    """(n,): the rows that had no input."""
    faults: Faults
    """(n,): why a row is singular, as a key of `reasons`; 0 in the others."""
    measures: dict[str, Floats] = field(default_factory=dict)
    """Arrays (n,) for the report's statistics, such as "drift_before" and "error"."""
    reasons: Mapping[int, str] = field(default_factory=lambda: REASONS)
    changed: Mask | None = None
    """The rows whose values are new, if that is known without comparing them."""
    passing: Mask | None = None
    """The missing rows that pass through as they are, if not all do."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """What a plot is to call some of the roles, as in "x [mm]"."""
    traces: Mapping[str, Floats] = field(default_factory=dict)
    """What a plot is to show in place of the roles, if anything."""

    @property
    def singular(self) -> Mask:
        """Which rows have an input, but no answer."""
        mask: Mask = self.faults != 0
        return mask

    def observations(self, **marks: Mask) -> Observations:
        """Return what the report is to count and measure, with further `marks` to count.

        Only good rows are measured.
        """
        singular = self.singular
        bad = self.missing | singular
        measures = {name: blanked(values, bad) for name, values in self.measures.items()}
        marks = {"missing": self.missing, "singular": singular} | marks
        return Observations(marks, measures, faults=self.faults, reasons=self.reasons)


def blanked(values: Floats, rows: Mask) -> Floats:
    """Return the values with NaN in some rows. The array that was given is not changed."""
    if not rows.any() or np.isnan(values[rows]).all():
        return values
    values = values.copy()
    values[rows] = np.nan
    return values
