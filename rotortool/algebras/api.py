"""The library's front: `algebra()` and the `Algebra` it returns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rotortool.algebras import arrays, conversions, means, operations, points
from rotortool.algebras.arrays import Array, numbers, rounding
from rotortool.algebras.faults import Fault, Faults
from rotortool.algebras.operations import Operation
from rotortool.algebras.signature import SCALAR, Signature, signature
from rotortool.errors import RotortoolError
from rotortool.kernels.runner import Runner

if TYPE_CHECKING:
    from scipy.spatial.transform import RigidTransform, Rotation


class Algebra:
    """The rotors and bivectors of one signature, as arrays of coefficients.

    Arrays have shape (..., k) and broadcast against each other; `t` has no last axis. They are
    never modified. All work is done in float64, and float32 input gives float32 output.

    A row with no real answer comes back as NaN, with one `SingularWarning` a call. A row that
    holds NaN already gives NaN silently. An Algebra can be shared between threads, and pickled.
    """

    def __init__(
        self,
        spec: str | Sequence[int] | Signature,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        self._sig = signature(spec)
        self._runner = Runner(backend, threads)

    def __repr__(self) -> str:
        return f"rotortool.algebra({self.name!r})"

    @property
    def name(self) -> str:
        """Such as "pga3", or "2,2,0" for a signature with no name."""
        return self._sig.name

    @property
    def signature(self) -> tuple[int, int, int]:
        """(p, q, r): how many basis vectors square to +1, −1 and 0."""
        return self._sig.p, self._sig.q, self._sig.r

    @property
    def blades(self) -> tuple[str, ...]:
        """The names of a rotor's coefficients, in order."""
        return self._sig.blades

    @property
    def bivector_blades(self) -> tuple[str, ...]:
        """The names of a bivector's coefficients, in order."""
        return self._sig.bivector_blades

    def normalize(self, x: ArrayLike, allow_negative: bool = False) -> Array:
        """(X X̃)^(−1/2) X. A rotor that is unit to rounding is returned bit for bit.

        With `allow_negative`, −X X̃ is used where X X̃ has a negative scalar part, and the result
        then has R R̃ = −1.
        """
        x = numbers(x)
        return self._call(operations.normalize(rounding(x), bool(allow_negative)), x)[0]

    def polar(self, x: ArrayLike) -> tuple[Array, Array]:
        """(S, R) with X = S R. S = √(X X̃) has a rotor's columns, of which the bivector is zero."""
        x = numbers(x)
        stretch, rotor = self._call(operations.polar(rounding(x)), x)
        return stretch, rotor

    def drift(self, x: ArrayLike) -> Array:
        """The Euclidean norm of the coefficients of X X̃ − 1, of shape (...); it may be infinite.

        In six dimensions it is how far X v X̃ is from a vector, where that is more.
        """
        (norm,), faults = arrays.evaluate(self._sig, operations.DRIFT, [numbers(x)], self._runner)
        norm[faults > Fault.NAN] = np.inf
        drift: Array = norm[..., 0][()]
        return drift

    def sqrt(self, r: ArrayLike, *, shortest: bool = False) -> Array:
        """The principal root of the normalized R. With `shortest`, that of −R if ⟨R⟩₀ < 0."""
        r = numbers(r)
        return self._call(operations.sqrt(rounding(r), bool(shortest)), r)[0]

    def exp(self, b: ArrayLike) -> Array:
        """The rotor of a bivector."""
        return self._call(operations.EXP, numbers(b))[0]

    def log(self, r: ArrayLike, *, shortest: bool = False) -> Array:
        """The principal logarithm of the normalized R. With `shortest`, that of −R if ⟨R⟩₀ < 0."""
        r = numbers(r)
        return self._call(operations.log(rounding(r), bool(shortest)), r)[0]

    def pow(self, r: ArrayLike, t: ArrayLike, *, shortest: bool = False) -> Array:
        """R^t = exp(t log R), for any real t."""
        r = numbers(r)
        power = operations.power(rounding(r), bool(shortest))
        return self._call(power, r, numbers(t)[..., None])[0]

    def interpolate(
        self, r0: ArrayLike, r1: ArrayLike, t: ArrayLike, *, shortest: bool = True
    ) -> Array:
        """(R₁ R̃₀)^t R₀ of the normalized rotors. With `shortest` it may end at −R₁."""
        r0, r1 = numbers(r0), numbers(r1)
        operation = operations.interpolate(rounding(r0, r1), bool(shortest))
        return self._call(operation, r0, r1, numbers(t)[..., None])[0]

    def compose(self, a: ArrayLike, b: ArrayLike) -> Array:
        """The geometric product A B, which acts as B and then A. Nothing is normalized."""
        return self._call(operations.COMPOSE, numbers(a), numbers(b))[0]

    def reverse(self, r: ArrayLike) -> Array:
        """R̃, the inverse of a unit rotor."""
        return self._call(operations.REVERSE, numbers(r))[0]

    def split(self, b: ArrayLike) -> tuple[Array, Array]:
        """(b₊, b₋): simple bivectors that commute and add up to B, with b₊² ≥ b₋²."""
        plus, minus = self._call(operations.SPLIT, numbers(b))
        return plus, minus

    def factor(self, r: ArrayLike) -> tuple[Array, Array]:
        """(R₊, R₋): simple rotors that commute, and whose product is the normalized R."""
        r = numbers(r)
        plus, minus = self._call(operations.factor(rounding(r)), r)
        return plus, minus

    def apply(self, r: ArrayLike, x: ArrayLike, grade: int = 1) -> Array:
        """R x R̃ for x of one grade, whose blades go by index. R is not normalized."""
        return self._call(operations.apply(self._grade(grade)), numbers(r), numbers(x))[0]

    def move(self, r: ArrayLike, xyz: ArrayLike) -> Array:
        """Where the normalized R takes points (..., 3), in vga3, pga3 and cga3."""
        r, xyz = numbers(r), numbers(xyz)
        return _delivered(points.moved(self._sig, r, xyz, self._runner), like=[r, xyz])

    def between(self, a: ArrayLike, b: ArrayLike, grade: int = 1) -> Array:
        """√(b / a): the rotor that takes the blade a to a positive multiple of the blade b."""
        a, b = numbers(a), numbers(b)
        return self._call(operations.between(self._grade(grade), rounding(a, b)), a, b)[0]

    def split_trireflection(self, p: ArrayLike) -> tuple[Array, Array]:
        """(r, R) with P = r R = R r and r² = ±1. P holds its vector and then its trivector."""
        p = numbers(p)
        reflection, rotor = self._call(operations.split_trireflection(rounding(p)), p)
        return reflection, rotor

    def mean(self, r: ArrayLike, weights: ArrayLike | None = None, axis: int = 0) -> Array:
        """The rotor M for which the weighted logarithms of M̃ R add up to zero, R and −R alike.

        `weights` has one number for each place along `axis`, or one for each rotor. A rotor of
        weight 0 is left out, even if it is NaN.
        """
        r = numbers(r)
        return _delivered(means.mean(self._sig, r, weights, axis, self._runner), like=[r])

    def from_quaternion(
        self, q: ArrayLike, position: ArrayLike | None = None, *, order: str
    ) -> Array:
        """The rotor that turns by the Hamilton quaternion q, and then moves by `position`.

        `order` is "wxyz" or "xyzw". The sign and the length of q are kept, so `drift` shows them.
        """
        given = [numbers(x) for x in ([q] if position is None else [q, position])]
        return _delivered(self._poses().from_quaternion(order, *given), like=given)

    def to_quaternion(self, r: ArrayLike, *, order: str) -> Array:
        """The unit quaternion of R's rotation, with R's sign. `order` is "wxyz" or "xyzw"."""
        r = numbers(r)
        return _delivered(self._poses().to_quaternion(r, order), like=[r])

    def position(self, r: ArrayLike) -> Array:
        """The (x, y, z) to which the normalized R takes the origin."""
        r = numbers(r)
        return _delivered(self._poses().position(r), like=[r])

    def from_matrix(self, m: ArrayLike) -> Array:
        """The rotor of the rotation nearest to a 3 × 3 matrix, or of a 4 × 4 pose.

        A matrix acts on column vectors. A mirror is singular.
        """
        m = numbers(m)
        return _delivered(self._poses().from_matrix(m), like=[m])

    def to_matrix(self, r: ArrayLike) -> Array:
        """The matrix of the normalized R: 3 × 3 in vga3, and 4 × 4 in pga3 and cga3."""
        r = numbers(r)
        return _delivered(self._poses().to_matrix(r), like=[r])

    def from_scipy(self, x: "Rotation | RigidTransform") -> Array:
        """The rotors of a SciPy `Rotation` or `RigidTransform`."""
        r, faults = self._poses().from_scipy(x)
        return _delivered((r, faults), like=[r])

    def to_scipy(self, r: ArrayLike) -> "Rotation | RigidTransform":
        """A `Rotation` in vga3, and a `RigidTransform` in pga3 and cga3.

        Neither can hold NaN, so a singular or missing row is an error here.
        """
        return self._poses().to_scipy(numbers(r))

    def _poses(self) -> conversions.Poses:
        return conversions.Poses(self._sig, self._runner)

    def _grade(self, grade: int) -> int:
        if not isinstance(grade, int | np.integer) or not 0 <= grade <= self._sig.dimension:
            raise RotortoolError(
                f"{self.name} has the grades 0 to {self._sig.dimension}, but grade is {grade!r}"
            )
        return int(grade)

    def _call(self, operation: Operation, *operands: Array) -> list[Array]:
        """Run an operation on a caller's arrays, by the quick path if they are one row."""
        if row := arrays.evaluate_row(self._sig, operation, operands):
            return row
        results, faults = arrays.evaluate(self._sig, operation, operands, self._runner)
        pairs = zip(operands, operation.takes, strict=True)
        like = [x for x, grades in pairs if grades is not SCALAR]
        return arrays.delivered(results, faults, like)


def _delivered(answer: tuple[Array, Faults], like: Sequence[Array]) -> Array:
    """Return the result of a conversion in the type of `like`, and warn of its singular rows."""
    result, faults = answer
    return arrays.delivered([result], faults, like)[0]


def algebra(
    spec: str | Sequence[int] | Signature, backend: str = "auto", threads: int | None = None
) -> Algebra:
    """The algebra with a name ("pga3") or a signature ((3, 0, 1) or "3,0,1").

    `backend` is "numpy", "numba" or "auto"; all give the same bits. `threads` defaults to the
    number of cores.
    """
    return Algebra(spec, backend, threads)
