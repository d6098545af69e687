"""A straight-line program: the form in which a formula reaches a backend.

`symbols.trace` makes one, and each backend turns it into something that runs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

# An int names a value: the inputs come first, then the steps. A float is a constant.
Operand: TypeAlias = int | float

# IEEE 754 defines each of these to the last bit, and there are no others. That is why a result
# depends neither on the backend nor on a row's place in its batch. `power_of_two` takes a whole
# number from −1022 to 1023, and a program's check must fail where it gets another.
EXPRESSIONS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "square": "{0} * {0}",
    "sqrt": "sqrt({})",
    "absolute": "abs({})",
    "power_of_two": "power_of_two({})",
    "copy": "{}",
    "select": "{1} if {0} else {2}",
    "less": "{} < {}",
    "logical_and": "{} & {}",
    "logical_or": "{} | {}",
}
# Added to a whole number, this leaves the exponent of its power of two in the last bits.
EXPONENT_SHIFT = 2.0**52 + 1023
CONDITIONS = frozenset({"less", "logical_and", "logical_or"})


class Step(NamedTuple):
    """One operation, named by a key of `EXPRESSIONS`, and its operands."""

    op: str
    operands: tuple[Operand, ...]


@dataclass(frozen=True, eq=False)
class Program:
    """Steps that map `inputs` numbers to some outputs and to one condition, row by row.

    Values are numbered: the inputs from 0, and then the result of each step. `outputs` and `check`
    are such numbers, and each of them is a step of its own. The check is false in the rows whose
    outputs are not to be trusted.
    """

    inputs: int
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]
    check: int

    @cached_property
    def lines(self) -> tuple[str, ...]:
        """The steps as Python assignments, such as `v3 = v0 + v1`. The inputs start at v0."""
        return self.spelled(EXPRESSIONS)

    def spelled(self, expressions: Mapping[str, str]) -> tuple[str, ...]:
        """Return the steps as Python assignments, given a format string for each operation."""
        return tuple(
            f"v{value} = " + expressions[op].format(*map(_spell, operands))
            for value, (op, operands) in enumerate(self.steps, self.inputs)
        )

    def __str__(self) -> str:
        results = ", ".join(f"v{value}" for value in self.outputs)
        return "\n".join([*self.lines, f"return ({results}), v{self.check}"])


def _spell(operand: Any) -> str:
    """Spell a value's number as its variable, such as `v3`, and a constant as its digits."""
    return f"v{operand}" if isinstance(operand, int) else repr(operand)
