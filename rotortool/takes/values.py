"""The numbers of a block as rotors: sorted into missing, singular and good, and operated on.

Commands reach this through `RotorBatch`, and rules through a slice of held rows.

A block is the tracks of one layout, and its n rows are those of each track in turn. A role is one
number of a track, such as "qw" or "x". A row is singular if it has numbers, but the operation has
no answer for them. An `Outcome` has an operation's values with those verdicts. A `Product` is a
track to write in another layout. Drift is a rotor's distance from unit length. A layout is a way to
write a rotor as numbers, and a linear one is the blades themselves, up to order and sign. A row is
missing if it lacks a number, or is all zeros where that is no value. A fault is the code for why a
row has no answer, or 0. A motor is a rotation and a translation as one `pga3` rotor.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.algebras import measured
from rotortool.algebras.faults import Fault, Faults
from rotortool.array_types import Floats, Indices, Mask
from rotortool.files import cells
from rotortool.layouts.layout import PGA3, POSITION, VGA3, Arrays, Layout
from rotortool.motion.poses import Poses, motors, poses
from rotortool.takes.block import Block, Product
from rotortool.takes.outcome import Outcome, blanked

Values = dict[str, NDArray[Any]]
"""An array (n,) of values for each of some roles of a block."""

EPS = float(np.finfo(np.float64).eps)


class BlockValues:
    """The numbers of any n rows of a block, with the operations on them.

    `written` has each role's numbers, (n,), as the file has them. `values` has the arrays of the
    layout's roles, in the layout's own units and signs. `backend` is the value of `--backend`,
    which says what evaluates the operations.
    """

    def __init__(self, block: Block, written: dict[str, Floats], backend: str) -> None:
        self.block, self.layout, self._written = block, block.layout, written
        self._backend, self._eps = backend, float(np.finfo(block.dtype).eps)
        self._unit: Outcome | None = None
        self.values = [self.role(role) for role in self.layout.roles]

    def __len__(self) -> int:
        return len(self.values[0])

    def written(self, role: str) -> Floats:
        """Return the numbers in one role's cells, with NaN for those that mean "not tracked"."""
        return self._written[role]

    def role(self, role: str) -> Floats:
        """Return the values of one role: its numbers times any factor, such as π/180."""
        factors = self.block.factors
        return self.written(role) * factors[role] if role in factors else self.written(role)

    def roles(self) -> Values:
        """Return the values of all roles, the position's too."""
        return {role: self.role(role) for role in self.block.slots}

    def positions(self) -> Floats:
        """Return the positions, (3, n), or (0, n) if the block has none."""
        roles = POSITION if self.block.has_position else ()
        return np.array([self.role(role) for role in roles]).reshape(len(roles), len(self))

    def missing(self, rows: Indices | slice = slice(None)) -> Mask:
        """Which rows lack a number of the rotation, or are all zeros where that is no value.

        The mask covers the given `rows`, by default all.
        """
        given = np.array([column[rows] for column in self.values])
        all_zeros = ~given.any(axis=0) & self.layout.zeros_are_missing
        return np.asarray(np.isnan(given).any(axis=0) | all_zeros)

    def unchanged(self) -> Outcome:
        """Return the block's own values. Nothing is computed, so no row is singular."""
        measures = {"error": np.zeros(len(self))}
        if not self.layout.bivector:
            drift = self.layout.drift(self.values, self._backend)
            measures |= {"drift_before": drift, "drift_after": drift}
        return Outcome(self.values, self.missing(), np.zeros(len(self), np.uint8), measures)

    def normalized(self, eps: float | None = None) -> Outcome:
        """Return the nearest rotors, in the block's own layout. Positions play no part.

        `eps` is the relative rounding within which a row counts as unit already, and so stays
        exact. By default it is that of the type in which the block is stored. The outcome has the
        values (roles, n), the missing and singular rows, and the measures "drift_before",
        "drift_after" and "error".
        """
        unit = self.layout.nearest(self.values, eps or self._eps, self._backend)
        return self._sorted(unit.values, unit.faults, _measures(unit))

    @property
    def unit(self) -> Outcome:
        """The nearest rotors, computed once. A row with a bad position counts as bad too."""
        self._unit = self._unit or self.placed(self.normalized())
        return self._unit

    def placed(self, outcome: Outcome) -> Outcome:
        """Return an outcome in which a NaN position is missing, and an infinite one singular."""
        if not self.block.has_position:
            return outcome
        x, y, z = map(self.role, POSITION)
        whole = np.isfinite(x) & np.isfinite(y) & np.isfinite(z)
        rows = np.flatnonzero(~(whole | outcome.singular))
        missing, faults = outcome.missing.copy(), outcome.faults.copy()
        missing[rows] |= np.isnan([x[rows], y[rows], z[rows]]).any(axis=0)
        faults[rows] = Fault.INFINITE.where(~missing[rows])
        return replace(outcome, missing=missing, faults=faults)

    def poses(self, unit: Outcome) -> Poses:
        """Convert normalized values to poses: rotors (n, blades) with the block's positions."""
        rotors, positions = np.array(self.layout.to_blades(unit.values)), self.positions()
        if (infinite := np.isinf(positions)).any():
            rows = infinite.any(axis=0)
            rotors[:, rows] = positions[:, rows] = np.nan
        return Poses(rotors.T, positions.T)

    def unit_poses(self) -> Poses:
        """Return the nearest rotors with their positions, in new arrays."""
        return self.poses(self.unit)

    def rigid_poses(self) -> Poses:
        """Return the unit poses, with motors taken apart into rotations and positions."""
        whole = self.unit_poses()
        return poses(whole.rotors) if self.layout.signature == PGA3 else whole

    def mapped(
        self, operation: str, *, t: float | Floats | None = None, shortest: bool | None = None
    ) -> Outcome:
        """Apply an operation such as "sqrt" to each whole pose, and return blades of its algebra.

        `t` is the exponent of a power. `shortest` asks for the shorter of the two ways round, which
        by default is taken for poses.
        """
        layout, signature = self.layout, self.block.signature
        shortest = layout.is_pose if shortest is None else shortest
        given: dict[str, Any] = {"t": t, "shortest": shortest, "backend": self._backend}
        if layout.linear and signature == layout.signature:
            blades = layout.to_blades(self.values)
            result = measured.measure(signature, operation, blades, eps=self._eps, **given)
            return self._sorted(result.values, result.faults, _measures(result))
        unit = self.placed(self.normalized(EPS))
        parts = self.poses(unit)
        whole = parts.rotors if signature == layout.signature else motors(parts)
        result = measured.measure(signature, operation, np.ascontiguousarray(whole.T), **given)
        faults = np.where(unit.singular, unit.faults, result.faults * ~unit.missing)
        measures = _measures(result) | {"drift_before": unit.measures["drift_before"]}
        return replace(unit, values=result.values, faults=faults, measures=measures)

    def in_own_roles(self, outcome: Outcome) -> Outcome:
        """Convert an outcome from unit blades of the block's algebra to the values of its roles."""
        blades = np.asarray(outcome.values)
        if self.block.signature == self.layout.signature:
            return replace(outcome, values=self.layout.from_blades(blades))
        rotors, positions = poses(blades.T)
        position = positions.T if self.block.has_position else ()
        return replace(outcome, values=[*self.layout.from_blades(rotors.T), *position])

    def converted(self, product: Product) -> Outcome:
        """Return the nearest rotors in the layout of a product.

        The values end with the position if the product has one and the block has no columns for it.
        """
        layout, unit = product.layout, self.normalized(EPS)
        rotors, positions = parts = self.poses(unit)
        if layout.signature != self.layout.signature:
            unit = self.placed(unit)
            if layout.signature == VGA3:
                rotors, positions = poses(rotors)
            else:
                rotors = motors(parts)
        values = layout.from_blades(rotors.T)
        back = np.asarray(layout.to_blades(values))
        error = np.minimum(*(np.linalg.norm(back - sign * rotors.T, axis=0) for sign in (1, -1)))
        measures = {"drift_after": layout.drift(values, self._backend), "error": error}
        position = positions.T if product.positioned and not self.block.has_position else ()
        return replace(unit, values=[*values, *position], measures=unit.measures | measures)

    def values_for(
        self, new: Poses, *, own: Mask, angles: Floats | None = None, unit: Outcome | None = None
    ) -> Values:
        """Convert new poses to the values of the block's roles.

        In the rows `own`, the new pose is the block's own. Those rows keep their normalized values
        (`unit`), which a matrix or angles would not if they went by way of a rotor. The others take
        the `angles`, (roles, n), if there are some, or else the values that are nearest to those
        that they replace.
        """
        if self.layout.linear:
            values = self.layout.from_blades(new.rotors.T)
        else:
            values, rows = np.array((unit or self.unit).values), np.flatnonzero(~own)
            if angles is None:
                made = np.asarray(self.layout.from_blades(new.rotors.T.take(rows, axis=1)))
                values[:, rows] = self.layout.beside(made, values[:, rows])
            else:
                values[:, rows] = angles[:, rows]
        position = dict(zip(POSITION, new.positions.T, strict=False))
        return dict(zip(self.layout.roles, values, strict=True)) | position

    def kept(self, values: Values, rows: Mask) -> Values:
        """Return new values with the block's own put back in some `rows`."""
        places, result = np.flatnonzero(rows), dict(values)
        if not len(places):
            return result
        for role in values:
            original = self.role(role)[places]
            if original.tobytes() != values[role][places].tobytes():
                result[role] = values[role].copy()
                result[role][places] = original
        return result

    def differs(self, values: Values) -> Mask:
        """In which rows some new value is not the block's own. NaN equals NaN."""
        changed = np.zeros(len(self), bool)
        for role, new in values.items():
            changed |= cells.differ(self.role(role), new)
        return changed

    def drift(
        self, values: Values, layout: Layout | None = None, *, but_for: Mask | None = None
    ) -> Floats:
        """Return the drift (n,) of values in the block's layout or another; NaN in `but_for`."""
        layout = layout or self.layout
        rows = [values[role].astype(np.float64, copy=False) for role in layout.roles]
        drift = layout.drift(rows, self._backend)
        return drift if but_for is None else blanked(drift, but_for)

    def _sorted(self, values: Arrays, faults: Faults, measures: dict[str, Floats]) -> Outcome:
        """Make an outcome, in which the missing rows are told from the others with a fault.

        `values` is (k, n), and `faults` and each of the `measures` are (n,). A missing row's fault
        is cleared, so that it does not count as singular.
        """
        missing = np.zeros(len(faults), bool)
        if faults.any():
            rows = np.flatnonzero(faults)
            missing[rows] = self.missing(rows)
        return Outcome(values, missing, faults * ~missing, measures, self.layout.reasons)


def _measures(result: Any) -> dict[str, Floats]:
    """Collect the drifts and the error that a result of the algebra or of a layout has."""
    found = {name: getattr(result, name) for name in ("drift_before", "drift_after", "error")}
    return {name: values for name, values in found.items() if values is not None}
