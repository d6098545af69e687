"""rotortool pow: R^t, with one exponent or a column of them.

A track is the columns of one body. A block is the tracks of one layout and algebra, which are
computed in one call.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rotortool.commands.command import Map, Purpose
from rotortool.errors import RotortoolError
from rotortool.flags import FINITE, flag
from rotortool.options import SHORTEST

if TYPE_CHECKING:
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.tracks.track import Track


class Pow(Map):
    purpose = Purpose.COMPUTE
    summary = "Raise rotors to a power: R^t = exp(t log R)."
    example = "sample_data/motors.parquet out.parquet -t 0.25"
    detail = "The input is normalized first."
    labels = {"error": "|R^t R^(1-t) - R|"}

    t: float | None = flag("-t T", "The exponent.", rule=FINITE)
    t_column: str | None = flag(
        "--t-column NAME", "The column that has each row's exponent.", is_column=True
    )
    shortest: bool | None = SHORTEST

    def validate(self) -> None:
        """Require exactly one of `-t` and `--t-column`."""
        if (self.t is None) == (self.t_column is None):
            raise RotortoolError("pow needs its exponent, as either -t T or --t-column NAME")

    def needs_order(self, track: Track) -> bool:
        """Whether the columns' order matters. A bare matrix's power is right even if transposed."""
        return not track.powers_ignore_order

    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return R^t for a block in one batch, as (columns, n) in the tracks' own layout."""
        import numpy as np

        if self.t_column is None:
            return rotors.in_own_roles(rotors.mapped("pow", t=self.t, shortest=self.shortest))
        t = rotors.beside_each_track(rotors.batch.floats(rotors.table.named_slots["t_column"]))
        power = rotors.in_own_roles(rotors.mapped("pow", t=t, shortest=self.shortest))
        # A row with no exponent is missing too, and is blanked so as not to pass for a result.
        missing = power.missing | np.isnan(t)
        return replace(
            power, missing=missing, faults=power.faults * ~missing, passing=power.missing
        )
