"""The table of operations: what each takes and gives, and its forms from fast to careful."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from operator import and_
from typing import Any, NamedTuple

from rotortool.algebras import (
    blades,
    careful,
    compensated,
    conformal,
    cut,
    fast,
    formulas,
    isoclinic,
    splitting,
    wide,
)
from rotortool.algebras.faults import first
from rotortool.algebras.multivector import Form, Multivector
from rotortool.algebras.signature import BIVECTOR, EVEN, SCALAR, Grades, Signature
from rotortool.algebras.six import careful as careful6
from rotortool.algebras.six import fast as fast6
from rotortool.errors import RotortoolError
from rotortool.kernels.scalars import Condition


class Route(NamedTuple):
    """The forms that are tried in turn on the rows for which `applies` holds."""

    applies: Callable[..., Condition]
    traced: tuple[Form, ...]
    careful: tuple[Form, ...]


@dataclass(frozen=True, eq=False)
class Operation:
    """An operation, as its forms. Each maps multivectors of the grades `takes` to those of `gives`.

    `fast` is traced, and returns last the condition under which it was right. The other rows, if
    they are finite, go to the `wide` forms, which are traced too, and then to `careful`, which
    returns last their faults. With no `careful` form, such rows have overflowed. In an algebra with
    a light cone, a row takes the first of the `detours` that applies to it instead.
    """

    takes: tuple[Grades, ...]
    gives: tuple[Grades, ...]
    fast: Form
    wide: tuple[Form, ...] = ()
    careful: Form | None = None
    detours: tuple[Route, ...] = ()
    shortcut: Form | None = None
    """A careful form for some rows, which is tried before `careful`."""
    in_six: "Operation | None" = None
    """What takes its place in six dimensions, where the forms of five would be wrong."""
    in_four: "Operation | None" = None
    """What takes its place for the rotations of four dimensions, if they have a quicker way."""

    def within(self, sig: Signature) -> "Operation":
        """The operation whose forms hold in an algebra."""
        if sig.dimension < 6:
            return self.in_four if self.in_four and isoclinic.applies_to(sig) else self
        if self.in_six is None:
            raise RotortoolError(
                f"{sig.name} has six dimensions, where a bivector has three commuting parts: "
                "split, factor, polar, between and split_trireflection are defined only up to five"
            )
        return self.in_six

    @cached_property
    def main_route(self) -> Route:
        """The route of the rows that take no detour."""
        return Route(lambda *_: True, self.wide, tuple(filter(None, (self.shortcut, self.careful))))

    def routes(self, sig: Signature) -> tuple[Route, ...]:
        return (*self.detours, self.main_route) if sig.has_light_cone else (self.main_route,)


def _only_if(condition: Callable[..., Condition], form: Form) -> Form:
    """The form, with a further condition on its operands joined to its own."""

    def guarded(*operands: Multivector) -> tuple[Any, ...]:
        *results, good = form(*operands)
        return *results, good & condition(*operands)

    return guarded


def _at_any_distance(operation: Operation, eps: float | None = None) -> Operation:
    """The operation with its detours for motors and similarities.

    `eps` is the rounding unit of its rotors, if it normalizes them.
    """
    similar = partial(conformal.are_similarities, eps=eps) if eps else conformal.is_one_sided
    traced, exact = (operation.fast, *operation.wide), operation.main_route.careful
    near = tuple(map(conformal.near_the_origin, exact))
    detours = (
        # Where the motors alone hold no answer, the whole algebra still may.
        Route(
            conformal.are_motors,
            tuple(map(conformal.as_motors, traced)),
            (*map(conformal.as_motors, exact), *near),
        ),
        Route(similar, tuple(map(conformal.near_the_origin, traced)), near),
        Route(conformal.may_be_one_sided, traced, exact),
    )
    fast_form, *wide_forms = (_only_if(conformal.is_two_sided, form) for form in traced)
    return replace(operation, fast=fast_form, wide=tuple(wide_forms), detours=detours)


def _with_six(operation: Operation, fast_form: Form, careful_form: Form | None = None) -> Operation:
    """The operation with its forms for six dimensions."""
    six = Operation(operation.takes, operation.gives, fast_form, careful=careful_form)
    if careful_form and operation.careful:
        six = replace(six, shortcut=careful6.in_five_dimensions(operation.careful))
    return replace(operation, in_six=six)


def _product(a: Multivector, b: Multivector) -> tuple[Multivector, Condition]:
    return fast.finite(a * b)


def _reverse(r: Multivector) -> tuple[Multivector, Condition]:
    return fast.finite(~r)


def _drift() -> Operation:
    """The operation |X X̃ − 1|. That norm depends on the basis, so it is taken after any detour."""

    def norm_of(residual: Form) -> Form:
        return lambda x: fast.norm(residual(x)[0])

    residual = _at_any_distance(
        Operation((EVEN,), (EVEN,), lambda x: (compensated.gram(x) - 1, True))
    )
    detours = (
        Route(applies, tuple(map(norm_of, traced)), (careful.drift,))
        for applies, traced, _ in residual.detours
    )
    fast_form = _only_if(conformal.is_two_sided, fast.drift)
    return Operation((EVEN,), (SCALAR,), fast_form, careful=careful.drift, detours=tuple(detours))


DRIFT = _with_six(_drift(), fast6.drift)
COMPOSE = _with_six(_at_any_distance(Operation((EVEN, EVEN), (EVEN,), _product)), _product)
REVERSE = _with_six(Operation((EVEN,), (EVEN,), _reverse), _reverse)
EXP = _with_six(
    _at_any_distance(Operation((BIVECTOR,), (EVEN,), fast.exp, (wide.exp,), careful.exp)),
    fast6.exp,
    careful6.exp,
)
SPLIT = _at_any_distance(
    Operation((BIVECTOR,), (BIVECTOR, BIVECTOR), fast.split, (wide.split,), splitting.split)
)


@cache
def polar(eps: float) -> Operation:
    operation = Operation(
        (EVEN,),
        (EVEN, EVEN),
        fast=partial(fast.quick_polar, eps=eps),
        wide=(partial(fast.polar, eps=eps, deep=True),),
        careful=partial(careful.polar, eps=eps),
    )
    return _at_any_distance(operation, eps)


@cache
def normalize(eps: float, allow_negative: bool = False) -> Operation:
    operation = Operation(
        (EVEN,),
        (EVEN,),
        fast=lambda x: fast.quick_polar(x, eps, allow_negative)[1:],
        wide=(lambda x: fast.polar(x, eps, allow_negative, deep=True)[1:],),
        careful=lambda x: careful.normalize(x, eps, allow_negative),
    )
    six = (
        partial(form, eps=eps, allow_negative=allow_negative)
        for form in (fast6.normalize, careful6.normalize)
    )
    return _with_six(_at_any_distance(operation, eps), *six)


def _on_rotors(
    operation: Operation, eps: float, shortest: bool, six: tuple[Form, Form] | None = None
) -> Operation:
    """The operation for rotors that may have drifted, and may lie anywhere.

    `six` has its fast and its careful form for six dimensions, if it is defined there.
    """
    assert operation.careful
    count = operation.takes.count(EVEN)

    def normalizing(rotor: Form, form: Form, both: Callable[[Any, Any], Any]) -> Form:
        def whole(*operands: Multivector) -> tuple[Any, ...]:
            normalized = [rotor(x, eps, shortest) for x in operands[:count]]
            *results, status = form(*(r for r, _ in normalized), *operands[count:])
            for _, own in reversed(normalized):
                status = both(own, status)
            return *results, status

        return whole

    normalized = replace(
        operation,
        fast=normalizing(fast.rotor, operation.fast, and_),
        wide=tuple(normalizing(wide.rotor, form, and_) for form in operation.wide),
        careful=normalizing(careful.rotor, operation.careful, first),
    )
    normalized = _at_any_distance(normalized, eps)
    if six is None:
        return normalized
    careful_form = normalizing(careful6.rotor, partial(six[1], eps=eps), first)
    return _with_six(normalized, normalizing(fast6.rotor, six[0], and_), careful_form)


def _principal(
    takes: tuple[Grades, ...], gives: Grades, forms: tuple[Form, ...], eps: float, shortest: bool
) -> Operation:
    """A map that has a branch cut, from its fast, wide and careful forms and the two of six."""
    fast_form, wide_form, careful_form, fast_in_six, careful_in_six = forms
    wide_form = partial(wide_form, eps=eps, may_be_negative=not shortest)
    operation = Operation(takes, (gives,), fast_form, (wide_form,), careful_form)
    return _on_rotors(operation, eps, shortest, (fast_in_six, careful_in_six))


@cache
def sqrt(eps: float, shortest: bool) -> Operation:
    forms = fast.sqrt, wide.root, cut.sqrt, fast6.sqrt, careful6.sqrt
    return _principal((EVEN,), EVEN, forms, eps, shortest)


@cache
def log(eps: float, shortest: bool) -> Operation:
    forms = fast.log, wide.log, cut.log, fast6.log, careful6.log
    operation = _principal((EVEN,), BIVECTOR, forms, eps, shortest)
    if shortest:  # which stays clear of the cut
        return operation
    return replace(operation, in_four=replace(operation, wide=(*operation.wide, isoclinic.log)))


@cache
def power(eps: float, shortest: bool) -> Operation:
    forms = fast.power, wide.power, cut.power, fast6.power, careful6.power
    return _principal((EVEN, SCALAR), EVEN, forms, eps, shortest)


@cache
def factor(eps: float) -> Operation:
    forms = fast.factor, (partial(wide.factor, eps=eps),), cut.factor
    return _on_rotors(Operation((EVEN,), (EVEN, EVEN), *forms), eps, shortest=False)


@cache
def interpolate(eps: float, shortest: bool) -> Operation:
    def screw(power: Form) -> Form:
        def form(r0: Multivector, r1: Multivector, t: Multivector) -> tuple[Any, ...]:
            step = r1 * ~r0
            part, good = power(formulas.short_way(step) if shortest else step, t)
            return part * r0, good & fast.is_mild(r0, r1)

        return form

    wide_forms = (
        partial(wide.slerp, eps=eps, shortest=shortest),
        screw(partial(wide.power, eps=eps, may_be_negative=not shortest)),
    )
    careful_form = partial(cut.interpolate, shortest=shortest)
    operation = Operation(
        (EVEN, EVEN, SCALAR), (EVEN,), screw(fast.power), wide_forms, careful_form
    )
    six = (
        partial(fast6.interpolate, shortest=shortest),
        partial(careful6.interpolate, shortest=shortest),
    )
    return _on_rotors(operation, eps, shortest=False, six=six)


@cache
def apply(grade: int) -> Operation:
    def form(r: Multivector, x: Multivector) -> tuple[Multivector, Condition]:
        return fast.finite(formulas.conjugate(r, x, grade))

    detours = (
        Route(
            lambda r, _: conformal.is_one_sided(r), (conformal.acting_near_the_origin(form),), ()
        ),
        Route(lambda r, _: conformal.may_be_one_sided(r), (form,), ()),
    )
    fast_form = _only_if(lambda r, _: conformal.is_two_sided(r), form)
    return _with_six(Operation((EVEN, (grade,)), ((grade,),), fast_form, detours=detours), form)


@cache
def between(grade: int, eps: float) -> Operation:
    operation = Operation(
        ((grade,), (grade,)),
        (EVEN,),
        fast=partial(blades.fast_between, eps=eps),
        wide=(partial(blades.wide_between, grade=grade),),
        careful=partial(blades.between, grade=grade, eps=eps),
    )
    return _at_any_distance(operation)


@cache
def split_trireflection(eps: float) -> Operation:
    operation = Operation(
        ((1, 3),),
        ((1,), EVEN),
        fast=partial(blades.fast_split_trireflection, eps=eps),
        careful=partial(blades.split_trireflection, eps=eps),
    )
    return _at_any_distance(operation)
