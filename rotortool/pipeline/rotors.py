"""A track's cells as rotors: read, sorted into missing, singular and good, and operated on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.algebras import measured
from rotortool.algebras.faults import Fault, Faults
from rotortool.files import cells
from rotortool.files.arrow import Floats, Indices, Mask
from rotortool.layouts import matrix, rotvec
from rotortool.layouts.layout import POSITION, Layout, Rows
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.rotvec import ROTVEC
from rotortool.motion.poses import Poses, motors, poses
from rotortool.pipeline.table import Frame
from rotortool.stats.tally import Observations
from rotortool.tracks.track import Track

_MIRROR, _FLAT = max(Fault) + 1, max(Fault) + 2
_REASONS = {
    **measured.REASONS,
    _MIRROR: "the matrix is a mirror, not a rotation: its determinant is negative",
    _FLAT: "the matrix is flat: its determinant is zero",
}
EPS = float(np.finfo(np.float64).eps)


@dataclass(frozen=True)
class Outcome:
    """The result of an operation on each row of a track, NaN in the rows that have none."""

    values: Rows
    missing: Mask
    faults: Faults
    """Why a row is singular; 0 in the others."""
    measures: dict[str, Floats] = field(default_factory=dict)

    @property
    def singular(self) -> Mask:
        """Which rows have no answer."""
        mask: Mask = self.faults != 0
        return mask

    def observations(self, **marks: Mask) -> Observations:
        """What to count and measure. Only good rows are measured."""
        singular = self.singular
        bad = self.missing | singular
        measures = self.measures
        if bad.any():
            measures = {name: np.where(bad, np.nan, values) for name, values in measures.items()}
        marks = {"missing": self.missing, "singular": singular} | marks
        return Observations(marks, dict(measures), reason=self._reason)

    def _reason(self, row: int) -> str:
        return _REASONS[int(self.faults[row])]


class Rotors:
    """One track in one batch."""

    def __init__(self, frame: Frame, track: Track, backend: str) -> None:
        self.frame, self.track = frame, track
        self._measure = partial(measured.measure, backend=backend)
        frame.parse(track.rotation_slots)
        self.values = [self.role(role) for role in track.layout.roles]
        self.dtype = min(map(frame.storage, track.rotation_slots), key=lambda kind: kind.itemsize)
        self.eps = float(np.finfo(self.dtype).eps)

    def role(self, role: str) -> Floats:
        """The values of one role."""
        values = self.frame.floats(self.track.slots[role])
        return values * self.track.factors[role] if role in self.track.factors else values

    def roles(self) -> dict[str, Floats]:
        """The values of all roles, the position's too."""
        return {role: self.role(role) for role in self.track.slots}

    def stored(self, values: Mapping[str, Floats], digits: int | None) -> dict[str, NDArray[Any]]:
        """Results as the output will hold them. A position that stays is no result."""
        result = {}
        for role, new in values.items():
            own = role in POSITION and self.track.has_position
            if digits:
                new = np.where(own and new == self.role(role), new, cells.rounded(new, digits))
            dtype = self.frame.storage(self.track.slots[role]) if own else self.dtype
            result[role] = new.astype(dtype, copy=False)
        return result

    def kept(self, values: Mapping[str, NDArray[Any]], rows: Mask) -> dict[str, NDArray[Any]]:
        """Results, with the track's own values back in some rows."""
        if not rows.any():
            return dict(values)
        return {r: np.where(rows, self.role(r), v).astype(v.dtype) for r, v in values.items()}

    def differs(self, values: Mapping[str, NDArray[Any]]) -> Mask:
        """In which rows some result is not the track's own value. NaN equals NaN."""
        changed = np.zeros(len(self.frame), bool)
        for role, new in values.items():
            old = self.role(role)
            changed |= (old != new) & ~(np.isnan(old) & np.isnan(new))
        return changed

    def missing(self, rows: Indices | slice = slice(None)) -> Mask:
        """Which rows have a cell with no number or, where that is no value, all zeros."""
        given, layout = np.array([column[rows] for column in self.values]), self.track.layout
        zero_is_value = layout.bivector or layout is ROTVEC
        return np.asarray(np.isnan(given).any(axis=0) | ~(zero_is_value | given.any(axis=0)))

    def positions(self) -> Floats:
        """The positions, (3, n), or (0, n) if the track has none."""
        roles = POSITION if self.track.has_position else ()
        return np.array([self.role(role) for role in roles]).reshape(len(roles), len(self.frame))

    def normalized(self, eps: float | None = None) -> Outcome:
        """The nearest rotors, in the track's own layout. Positions play no part."""
        layout, eps = self.track.layout, eps or self.eps
        if layout.linear:
            outcome = self._direct("normalize", eps=eps)
            return replace(outcome, values=layout.from_blades(outcome.values))
        values = np.array(self.values)
        faults = Fault.INFINITE.where(~np.isfinite(values).all(axis=0))
        if layout is ROTVEC:
            zeros = np.zeros(len(self.frame))
            measures = dict.fromkeys(("drift_before", "drift_after", "error"), zeros)
            return self._sorted(np.where(faults, np.nan, values), faults, measures)
        before = matrix.drift(values)
        nearest, mirror = matrix.nearest_rotation(values, before, eps)
        faults[(faults == 0) & np.isnan(nearest[0])] = _FLAT
        faults[mirror] = _MIRROR
        error = np.linalg.norm(nearest - values, axis=0)
        measures = {"drift_before": before, "drift_after": matrix.drift(nearest), "error": error}
        return self._sorted(nearest, faults, measures)

    def placed(self, outcome: Outcome) -> Outcome:
        """The outcome, with the rows whose position is missing or infinite counted as such."""
        positions = self.positions()
        if np.isfinite(positions).all():
            return outcome
        missing = outcome.missing | np.isnan(positions).any(axis=0)
        infinite = Fault.INFINITE.where(np.isinf(positions).any(axis=0))
        faults = np.where(outcome.singular, outcome.faults, infinite * ~missing)
        return replace(outcome, missing=missing & ~outcome.singular, faults=faults)

    def poses(self, unit: Outcome) -> Poses:
        """Normalized values as rotors in rows, with their positions."""
        rotors = np.stack(list(self.track.layout.to_blades(unit.values)), axis=1)
        positions = self.positions().T
        bad = np.isinf(positions).any(axis=1)
        rotors[bad] = positions[bad] = np.nan
        return Poses(rotors, positions)

    def mapped(
        self, operation: str, *, t: float | Floats | None = None, shortest: bool = False
    ) -> Outcome:
        """An operation on the whole pose. The values are blades of the track's algebra."""
        track = self.track
        if track.layout.linear and track.signature == track.layout.signature:
            return self._direct(operation, eps=self.eps, t=t, shortest=shortest)
        unit = self.placed(self.normalized(EPS))
        whole = np.ascontiguousarray(self._whole(self.poses(unit)).T)
        result = self._measure(track.signature, operation, whole, t=t, shortest=shortest)
        faults = np.where(unit.singular, unit.faults, result.faults * ~unit.missing)
        measures = _measures(result) | {"drift_before": unit.measures["drift_before"]}
        return Outcome(result.values, unit.missing, faults, measures)

    def _whole(self, parts: Poses) -> Floats:
        """Rotors and positions as rows of the track's algebra."""
        same = self.track.signature == self.track.layout.signature
        return parts.rotors if same else motors(parts)

    def _direct(self, operation: str, **arguments: Any) -> Outcome:
        """An operation on columns that are blades already, up to order and sign."""
        layout = self.track.layout
        columns = layout.to_blades(self.values)
        result = self._measure(layout.signature, operation, columns, **arguments)
        return self._sorted(result.values, result.faults, _measures(result))

    def _sorted(self, values: Rows, faults: Faults, measures: dict[str, Floats]) -> Outcome:
        """Tell the rows that are missing from the other rows that have a fault."""
        missing = np.zeros(len(faults), bool)
        if faults.any():
            rows = np.flatnonzero(faults)
            missing[rows] = self.missing(rows)
        return Outcome(values, missing, faults * ~missing, measures)


def parted(track: Track, blades: Floats) -> Poses:
    """Unit blades of the track's algebra as rotors and positions for its layout."""
    if track.signature == track.layout.signature:
        return Poses(blades.T, np.empty((blades.shape[1], 0)))
    rotors, positions = poses(blades.T)
    return Poses(rotors, positions[:, : 3 * track.has_position])


def roles_of(track: Track, parts: Poses) -> dict[str, Floats]:
    """Rotors and positions as the values of the track's roles."""
    values = dict(zip(track.layout.roles, track.layout.from_blades(parts.rotors.T), strict=True))
    return values | dict(zip(POSITION, parts.positions.T, strict=False))


def roles_beside(source: Rotors, unit: Outcome, parts: Poses, *, own: Mask) -> dict[str, Floats]:
    """The roles for poses that stand in for a track's rows, and are its `own` in some of them.

    Those keep their normalized values, which a matrix or a rotation vector would not if it went
    by way of a rotor.
    """
    layout = source.track.layout
    values = roles_of(source.track, parts)
    if layout.linear:
        return values
    new, known = np.array([values[role] for role in layout.roles]), np.asarray(unit.values)
    if layout is ROTVEC:
        rows = np.arange(len(own))
        new = rotvec.unwrapped(new, known[:, np.maximum.accumulate(rows * ~np.isnan(known[0]))])
    return values | dict(zip(layout.roles, np.where(own, known, new), strict=True))


def drift(layout: Layout, values: Mapping[str, NDArray[Any]], backend: str) -> Floats:
    """The drift of the values of a layout's roles."""
    rows = [values[role].astype(np.float64, copy=False) for role in layout.roles]
    if layout is MATRIX:
        return matrix.drift(np.array(rows))
    if layout is ROTVEC:
        return np.where(np.isnan(rows[0]), np.nan, 0.0)
    return measured.drift(layout.signature, layout.to_blades(rows), backend)


def _measures(result: measured.Measured) -> dict[str, Floats]:
    measures = {
        "drift_before": result.drift_before,
        "drift_after": result.drift_after,
        "error": result.error,
    }
    return {name: values for name, values in measures.items() if values is not None}
