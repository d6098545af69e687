"""Rotors of vga3, pga3 and cga3 to and from quaternions, positions, matrices and SciPy's classes.

Every pose goes by way of its pga3 motor T R, which turns by R and then moves by T. The methods of
`Poses` return a result with NaN in the rows that have a fault, and the faults.
"""

from typing import Any

import numpy as np

from rotortool.algebras import arrays, matrices, operations
from rotortool.algebras.arrays import Array
from rotortool.algebras.faults import Fault, Faults, first, not_finite
from rotortool.algebras.formulas import EPS
from rotortool.algebras.signature import EVEN, Signature, signature
from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.kernels.runner import Runner

VGA3, PGA3, CGA3 = map(signature, ("vga3", "pga3", "cga3"))
ORDERS = ("wxyz", "xyzw")

# The blades that hold each part of a dual quaternion: w x y z, and then those of the dual part.
_BLADES = {
    VGA3: "s -e23 e13 -e12",
    PGA3: "s -e23 -e31 -e12 -e0123 -e01 -e02 -e03",
    CGA3: "s -e23 e13 -e12 -e1234,e1235 -e14,e15 -e24,e25 -e34,e35",
}
# A cga3 rotor may be this far from a motor, beside its rotation: five printed digits, or drift.
RIGID = 2.0**-13
# The last row of a 4 × 4 matrix may be this far from 0 0 0 1: a product of a few in float32.
LAST_ROW = 2.0**-16


class Poses:
    """The conversions of one algebra, which the methods of `Algebra` with the same names call."""

    def __init__(self, sig: Signature, runner: Runner) -> None:
        if sig not in _BLADES:
            raise RotortoolError(
                f"{sig.name} holds no rotations or poses of 3D space: use vga3 for rotations, "
                "and pga3 or cga3 for poses"
            )
        self._sig, self._runner = sig, runner

    def from_quaternion(
        self, order: str, q: Array, position: Array | None = None
    ) -> tuple[Floats, Faults]:
        arrays.check_columns(q, _checked(order), "quaternion parts")
        parts = [q[..., order.index(part)].astype(np.float64) for part in "wxyz"]
        faults = not_finite(q)
        if position is not None:
            self._need_positions("a position")
            arrays.check_columns(position, "xyz", "coordinates")
            arrays.common_shape([q, position])
            with np.errstate(all="ignore"):
                parts += _dual_part(parts, position.astype(np.float64))
            faults = first(faults, not_finite(position))
        r = _rotor(self._sig, parts)
        return _blanked(r, first(faults, Fault.OVERFLOW.where(not_finite(r) != 0)))

    def to_quaternion(self, r: Array, order: str) -> tuple[Floats, Faults]:
        parts, faults = self._unit_parts(r)
        return np.stack([parts["wxyz".index(part)] for part in _checked(order)], -1), faults

    def position(self, r: Array) -> tuple[Floats, Faults]:
        self._need_positions("a position")
        parts, faults = self._unit_parts(r)
        return _position(parts), faults

    def from_matrix(self, m: Array) -> tuple[Floats, Faults]:
        if m.shape[-2:] not in ((3, 3), (4, 4)):
            raise RotortoolError(
                f"expected an array of shape (..., 3, 3) or (..., 4, 4), but its shape is {m.shape}"
            )
        shape, position = m.shape[:-2], None
        if m.shape[-1] == 4:
            self._need_positions("a 4 × 4 matrix")
            _check_last_row(m)
            position = m[..., :3, 3]
        entries = m[..., :3, :3].reshape(-1, 9).T.astype(np.float64)
        with np.errstate(all="ignore"):
            drift = matrices.drift(entries)
            nearest, mirror = matrices.nearest_rotation(entries, drift, arrays.rounding(m))
            q = matrices.to_quaternion(nearest).T.reshape(*shape, 4)
        r, faults = self.from_quaternion("wxyz", q, position)
        no_rotation = first(Fault.MIRROR.where(mirror), Fault.FLAT.where(np.isnan(nearest[0])))
        bad = not_finite(m.reshape(*shape, m.shape[-1] ** 2))
        return _blanked(r, first(bad, no_rotation.reshape(shape), faults))

    def to_matrix(self, r: Array) -> tuple[Floats, Faults]:
        parts, faults = self._unit_parts(r)
        entries = matrices.from_quaternion(np.array(parts[:4]))
        m = np.zeros((*faults.shape, *((3, 3) if self._sig == VGA3 else (4, 4))))
        m[..., :3, :3] = np.moveaxis(entries, 0, -1).reshape(*faults.shape, 3, 3)
        if self._sig != VGA3:
            m[..., :3, 3], m[..., 3, 3] = _position(parts), 1
        return _blanked(m, faults)

    def from_scipy(self, x: Any) -> tuple[Floats, Faults]:
        transform = _scipy()
        if isinstance(x, transform.Rotation):
            return self.from_quaternion("xyzw", arrays.numbers(x.as_quat()))
        if not (hasattr(transform, "RigidTransform") and isinstance(x, transform.RigidTransform)):
            raise RotortoolError(
                f"expected a SciPy Rotation or RigidTransform, but found {type(x).__name__}: "
                "for an array, use from_quaternion or from_matrix"
            )
        self._need_positions("a RigidTransform")
        q, position = x.rotation.as_quat(), x.translation
        return self.from_quaternion("xyzw", arrays.numbers(q), arrays.numbers(position))

    def to_scipy(self, r: Array) -> Any:
        transform = _scipy()
        parts, faults = self._unit_parts(r)
        if faults.any():
            count, where = arrays.first_fault(faults, faults != 0)
            raise RotortoolError(
                f"SciPy cannot hold the {count} of {faults.size} rows that are no pose; {where}. "
                "Leave them out, or use to_matrix, which gives NaN for them"
            )
        rotation = transform.Rotation.from_quat(np.stack([*parts[1:4], parts[0]], -1))
        if self._sig == VGA3:
            return rotation
        if not hasattr(transform, "RigidTransform"):
            raise RotortoolError("RigidTransform needs SciPy 1.16: upgrade it, or use to_matrix")
        return transform.RigidTransform.from_components(_position(parts), rotation)

    def _need_positions(self, what: str) -> None:
        if self._sig == VGA3:
            raise RotortoolError(f"vga3 holds rotations alone: for {what}, use pga3 or cga3")

    def _unit_parts(self, r: Array) -> tuple[list[Floats], Faults]:
        """The dual quaternion of the normalized R."""
        arrays.check_blades(r, self._sig, EVEN)
        if self._sig != CGA3:
            return self._normalized_parts(self._sig, r.astype(np.float64, copy=False))
        motor, no_motor = _as_motor(r)
        parts, faults = self._normalized_parts(PGA3, motor)
        return parts, first(no_motor, faults)

    def _normalized_parts(self, sig: Signature, r: Floats) -> tuple[list[Floats], Faults]:
        normalize = operations.normalize(EPS)
        if row := arrays.evaluate_row(sig, normalize, [r]):
            return _parts(sig, row[0]), np.zeros((), np.uint8)
        (unit,), faults = arrays.evaluate(sig, normalize, [r], self._runner)
        return _parts(sig, unit), faults


def _checked(order: str) -> str:
    if not isinstance(order, str) or order not in ORDERS:
        raise RotortoolError(
            f'order is {order!r}, but must be "wxyz" (the scalar first) or "xyzw" (the scalar '
            "last, as in SciPy and ROS)"
        )
    return order


def _check_last_row(m: Array) -> None:
    """A matrix that is all zeros, or not finite, is a faulty row and no error."""
    is_given = np.isfinite(m).all((-2, -1)) & m.any((-2, -1))
    wrong = is_given & (abs(m[..., 3, :] - [0, 0, 0, 1]) > LAST_ROW).any(-1)
    if wrong.any():
        index = tuple(int(i) for i in np.argwhere(wrong)[0])
        raise RotortoolError(
            f"the last row of a 4 × 4 pose must be 0 0 0 1, but at index {index or 0} it is "
            f"{m[index][3].tolist()}: if the matrices act on row vectors, transpose them"
        )


def _scipy() -> Any:
    try:
        from scipy.spatial import transform
    except ImportError as error:
        raise RotortoolError(f"this needs SciPy ({error}): pip install scipy") from error
    return transform


def _places(sig: Signature) -> list[tuple[float, list[int]]]:
    """For each part of a dual quaternion, its sign and its columns."""
    return [
        (-1.0 if names[0] == "-" else 1.0, [*map(sig.blades.index, names.lstrip("-").split(","))])
        for names in _BLADES[sig].split()
    ]


_PLACES = {sig: _places(sig) for sig in _BLADES}


def _rotor(sig: Signature, parts: list[Floats]) -> Floats:
    """The blades of a quaternion or a dual quaternion."""
    r = np.zeros((*np.shape(parts[-1]), len(sig.blades)))
    for part, (sign, columns) in zip(parts, _PLACES[sig], strict=False):
        for column in columns:
            r[..., column] = part if sign > 0 else 0.0 - part
    return r


def _parts(sig: Signature, r: Array) -> list[Floats]:
    """The parts of the quaternion or dual quaternion of R, which `_rotor` takes.

    Of two columns that should be equal, it takes the mean.
    """
    parts: list[Any] = [
        sum(r[..., column] * (sign / len(columns)) for column in columns)
        for sign, columns in _PLACES[sig]
    ]
    return parts


def _as_motor(r: Array) -> tuple[Floats, Faults]:
    """A cga3 rotor in pga3. It must be as near to a motor as drift and rounding explain."""
    eps, r = arrays.rounding(r), r.astype(np.float64, copy=False)
    with np.errstate(all="ignore"):
        parts = _parts(CGA3, r)
        rest = abs(r - _rotor(CGA3, parts)).max(-1)
        bent = rest > RIGID * np.abs(parts[:4]).max(0) + 4 * eps * abs(r).max(-1)
    return _blanked(_rotor(PGA3, parts), first(not_finite(r), Fault.NOT_RIGID.where(bent)))


def _dual_part(q: list[Floats], position: Floats) -> list[Floats]:
    """t q / 2."""
    (w, x, y, z), (a, b, c) = q, np.moveaxis(position / 2, -1, 0)
    return [
        -(a * x + b * y + c * z),
        a * w + b * z - c * y,
        b * w + c * x - a * z,
        c * w + a * y - b * x,
    ]


def _position(parts: list[Floats]) -> Floats:
    """2 d q⁻¹, of the dual quaternion (q, d)."""
    w, x, y, z, dw, dx, dy, dz = parts
    vector = [
        dx * w - dw * x + dz * y - dy * z,
        dy * w - dw * y + dx * z - dz * x,
        dz * w - dw * z + dy * x - dx * y,
    ]
    half_norm = (w * w + x * x + y * y + z * z) / 2
    return np.stack([each / half_norm for each in vector], -1)


def _blanked(x: Floats, faults: Faults) -> tuple[Floats, Faults]:
    x[faults != 0] = np.nan
    return x, faults
