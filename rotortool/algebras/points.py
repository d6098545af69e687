"""Points of 3D space, moved by the rotors of vga3, pga3 and cga3."""

import numpy as np

from rotortool.algebras import arrays, operations
from rotortool.algebras.arrays import Array
from rotortool.algebras.conversions import CGA3, PGA3, VGA3, Poses
from rotortool.algebras.faults import Fault, Faults, first, not_finite
from rotortool.algebras.signature import Signature
from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.kernels.runner import Runner

WITH_POINTS = (VGA3, PGA3, CGA3)

# The products of a conformal point with e1, e2, e3 and −(e4 + e5) are its x, y, z and its weight.
_COORDINATES = np.array([*np.eye(5)[:3], [0, 0, 0, -1, -1]])


def moved(sig: Signature, r: Array, xyz: Array, runner: Runner) -> tuple[Floats, Faults]:
    """Where the normalized R takes each point, (..., 3), with NaN in the rows that have a fault."""
    if sig not in WITH_POINTS:
        raise RotortoolError(
            f"{sig.name} has no points of 3D space: use vga3, pga3 or cga3, or apply it to blades"
        )
    arrays.check_columns(xyz, "xyz", "coordinates")
    with np.errstate(all="ignore"):
        result, faults = (_conformally if sig == CGA3 else _rigidly)(sig, r, xyz, runner)
    missing = Fault.NAN.where((faults == Fault.NAN) | np.isnan(xyz).any(-1))
    faults = first(missing, faults, not_finite(xyz), Fault.OVERFLOW.where(not_finite(result) != 0))
    result[faults != 0] = np.nan
    return result, faults


def _rigidly(sig: Signature, r: Array, xyz: Array, runner: Runner) -> tuple[Floats, Faults]:
    m, faults = Poses(sig, runner).to_matrix(r)
    arrays.common_shape([r, xyz])
    turned = _times(m[..., :3, :3], xyz)
    return turned + m[..., :3, 3] if sig == PGA3 else turned, faults


def _conformally(sig: Signature, r: Array, xyz: Array, runner: Runner) -> tuple[Floats, Faults]:
    """(R P R̃)·v is P·(R̃ v R), in which a motor or a similarity has no square of a distance."""
    (unit,), faults = arrays.evaluate(sig, operations.normalize(arrays.rounding(r)), [r], runner)
    arrays.common_shape([r, xyz])
    (back,), _ = arrays.evaluate(sig, operations.REVERSE, [unit], runner)
    operands = [back[..., None, :], _COORDINATES]
    (v,), _ = arrays.evaluate(sig, operations.apply(1), operands, runner)
    square = np.square(xyz, dtype=np.float64).sum(-1, keepdims=True)
    bend, shift = v[..., 3] - v[..., 4], v[..., 3] + v[..., 4]
    whole = _times(v[..., :3], xyz) + (np.where(bend == 0, 0, square * bend) - shift) / 2
    return whole[..., :3] / whole[..., 3:], first(faults, Fault.NO_POINT.where(whole[..., 3] == 0))


def _times(matrices: Floats, xyz: Array) -> Floats:
    """Matrices times vectors, in an order of operations that no other row has a part in."""
    x, y, z = (matrices[..., i] * xyz[..., i, None] for i in range(3))
    product: Floats = x + y + z
    return product
