"""Motors and similarities in a conformal algebra, at any distance from the origin.

Let e₊ be the last positive basis vector and e₋ the first negative one. Translations are built on
the null vector n = e₊ + e₋, so in a motor or a similarity each column with e₊ equals its partner
with e₋. Such a row is *one-sided*: in the basis of the light cone, one half of it is exactly zero.
Its products cancel by the square of its distance from the origin, and no digit of that is in the
input. So the forms of an operation are wrapped for it:

- A motor has no e₊e₋ either. It is an element of the projective algebra whose null vector is n,
  and is computed there: the motors of cga3 get the very numbers that pga3 gives.
- A similarity is brought near the origin by a dilation, which is exact, and taken back after.

The same holds for the other null vector, e₊ − e₋, which `mirror` = −1 stands for.

Any other row, such as a motor with noise on each column, is computed as it stands. For a general
rotor or a circle, the error then grows with the fourth power of the distance.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from rotortool.algebras.multivector import Form, Multivector
from rotortool.algebras.signature import Signature, signature
from rotortool.kernels.scalars import (
    Condition,
    Scalar,
    is_nothing,
    is_zero,
    leading_bit,
    rounded,
    total,
    where,
)

# A row with nothing but its null part is still dilated by no more than this.
LARGEST_DILATION = 2.0**600
# No rotor drifts to an X X̃ this large.
LARGEST_DRIFT = 2.0**8


def _ends(sig: Signature) -> tuple[int, int]:
    """The blades e₊ and e₋."""
    return 1 << (sig.p - 1), 1 << sig.p


def _pairs(x: Multivector) -> dict[int, tuple[Scalar, Scalar]]:
    """For each blade A of the base space, the coefficients of A e₊ and A e₋, if x has them."""
    plus, minus = _ends(x.sig)
    bases = {
        blade & ~(plus | minus) for blade in x.terms if blade & (plus | minus) in (plus, minus)
    }
    return {base: (x[base | plus], x[base | minus]) for base in sorted(bases)}


def _all_pairs(operands: Sequence[Multivector]) -> list[tuple[Scalar, Scalar]]:
    return [pair for x in operands for pair in _pairs(x).values()]


def _centre(x: Multivector) -> Multivector:
    """The blades with both of e₊ and e₋, or neither. A dilation leaves them as they are."""
    return x.only(lambda blade: blade & sum(_ends(x.sig)) not in _ends(x.sig))


def _mirror(operands: Sequence[Multivector]) -> Scalar:
    """In each row, +1 if the operands lean to e₊ + e₋, and −1 if to e₊ − e₋."""
    return where(total([a * b for a, b in _all_pairs(operands)]) < 0, -1.0, 1.0)


def _half_sizes(operands: Sequence[Multivector]) -> tuple[Scalar, Scalar]:
    """The sum of the squares of the columns with e₊, and that of their partners with e₋."""
    pairs = _all_pairs(operands)
    return total([a * a for a, _ in pairs]), total([b * b for _, b in pairs])


def is_two_sided(*operands: Multivector) -> Condition:
    """A quick test that no one-sided row passes, and few others fail."""
    if not operands[0].sig.has_light_cone:
        return True
    plus, minus = _half_sizes(operands)
    return (plus < minus) | (minus < plus) | is_nothing(plus)


def may_be_one_sided(*operands: Multivector) -> Condition:
    """The rows that fail `is_two_sided`."""
    plus, minus = _half_sizes(operands)
    return is_nothing(abs(plus - minus)) & (plus > 0)


def is_one_sided(*operands: Multivector) -> Condition:
    """Whether all operands lie on the same side, and not merely for having no such columns."""
    mirror, pairs = _mirror(operands), _all_pairs(operands)
    other_side = total([abs(a - b * mirror) for a, b in pairs])
    return is_nothing(other_side) & (_half_sizes(operands)[0] > 0)


def are_similarities(*operands: Multivector, eps: float) -> Condition:
    """One-sided rotors whose other side cannot have been lost to a rounding of `eps`.

    A general rotor about a centre so distant that it has been lost looks like a huge multiple of a
    similarity, and normalizing that would give another rotor altogether.
    """
    genuine = is_one_sided(*operands)
    for x in operands:
        weight, hidden = abs(_centre(x).times_reverse().scalar), sum(_half_sizes([x])) * (4 * eps)
        genuine = genuine & ((weight < LARGEST_DRIFT) | (weight > hidden))
    return genuine


def are_motors(*operands: Multivector) -> Condition:
    """Whether the operands are one-sided and have no part with e₊e₋, which would dilate."""
    both = sum(_ends(operands[0].sig))
    dilating = [x.only(lambda blade: blade & both == both).magnitude() for x in operands]
    return is_one_sided(*operands) & is_nothing(total(dilating))


@cache
def _projective(sig: Signature) -> tuple[Signature, dict[int, tuple[int, int]]]:
    """The algebra of the motors, with e0 = −n, and the place and the sign of each of its blades.

    The place of a blade with e0 is that of its column with e₊.
    """
    flat, (plus, _) = signature((sig.p - 1, sig.q - 1, 1)), _ends(sig)
    images = [-Multivector(sig, {plus: 1.0})]
    images += [Multivector(sig, {1 << i: 1.0}) for i in range(sig.dimension)]
    del images[sig.p : sig.p + 2]
    places = {0: (0, 1)}
    for i, image in enumerate(images):
        for blade, (place, sign) in list(places.items()):
            [(product, factor)] = (Multivector(sig, {place: sign}) * image).terms.items()
            places[blade | 1 << i] = product, int(factor) * flat.sign(blade, 1 << i)
    return flat, {blade: places[blade] for blade in flat.basis((*range(sig.dimension),))}


def as_motors(form: Form) -> Form:
    """The form, computed in the projective algebra, for rows that `are_motors`."""

    def wrapped(*operands: Multivector) -> tuple[Any, ...]:
        sig, mirror = operands[0].sig, _mirror(operands)
        flat, places = _projective(sig)

        def lowered(x: Multivector) -> Multivector:
            return Multivector(flat, {b: x[place] * sign for b, (place, sign) in places.items()})

        def raised(x: Multivector) -> Multivector:
            terms = {place: rounded(x[b]) * sign for b, (place, sign) in places.items()}
            y = Multivector(sig, terms)
            return _joined(y, {base: (a, a * mirror) for base, (a, _) in _pairs(y).items()})

        *results, status = form(*map(lowered, operands))
        return *map(raised, results), status

    return wrapped


def _joined(x: Multivector, pairs: dict[int, tuple[Scalar, Scalar]]) -> Multivector:
    """The centre of x, with these pairs."""
    sides = {
        base | end: value
        for base, pair in pairs.items()
        for end, value in zip(_ends(x.sig), pair, strict=True)
    }
    return Multivector(x.sig, _centre(x).terms | sides)


def _distance(operands: Sequence[Multivector]) -> Scalar:
    """A power of two, from 1 up, that is about the null part of the operands over their centre."""
    ratios = []
    for x in operands:
        side = total([abs(a) for a, _ in _pairs(x).values()])
        if not is_zero(side):
            ratios.append(side / (_centre(x).magnitude() + side / LARGEST_DILATION + 2.0**-1022))
    return leading_bit(total(ratios) + 1)


def _dilated(x: Multivector, mirror: Scalar, near: Scalar, far: Scalar) -> Multivector:
    """x with its part along the null vector of `mirror` times `near`, and the other times `far`."""
    pairs = {}
    for base, (a, b) in _pairs(x).items():
        along, across = (a + b * mirror) * (near / 2), (a - b * mirror) * (far / 2)
        pairs[base] = along + across, (along - across) * mirror
    return _joined(x, pairs)


def near_the_origin(form: Form) -> Form:
    """The form, computed after a dilation, for rows that are one-sided. So are its results."""

    def wrapped(*operands: Multivector) -> tuple[Any, ...]:
        mirror, distance = _mirror(operands), _distance(operands)
        *results, status = form(*(_dilated(x, mirror, 1 / distance, 0.0) for x in operands))
        return *(_dilated(x.map(rounded), mirror, distance, 0.0) for x in results), status

    return wrapped


def acting_near_the_origin(form: Form) -> Form:
    """The form of R x R̃, computed after a dilation, for rows in which R is one-sided."""

    def wrapped(r: Multivector, x: Multivector) -> tuple[Any, ...]:
        mirror, distance = _mirror([r]), _distance([r])
        near = _dilated(r, mirror, 1 / distance, 0.0), _dilated(x, mirror, 1 / distance, distance)
        result, status = form(*near)
        return _dilated(result, mirror, distance, 1 / distance), status

    return wrapped
