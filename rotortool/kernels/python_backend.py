"""Run a program on one row of Python floats, which costs less than setting up any array.

`algebras/engine.py` uses this for a call with a single rotor, and to sample a large batch.

A program is a list of arithmetic steps with no branch. Its check is false if the outputs are not to
be trusted.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from rotortool.kernels.program import EXPRESSIONS, Program

# Python raises where IEEE 754 gives an infinity or NaN, which a later select may well discard.
_EXPRESSIONS = EXPRESSIONS | {
    "divide": "{0} / {1} if {1} else {0} * copysign(inf, {1})",
    "sqrt": "sqrt({0}) if {0} >= 0 else nan",
    "power_of_two": "ldexp(1, int({0})) if abs({0}) < 1024 else nan",
}


@cache
def function(program: Program) -> Callable[..., tuple[list[float], bool]]:
    """Return the program as a function from its inputs to (its outputs, its check)."""
    inputs = ", ".join(f"v{value}" for value in range(program.inputs))
    outputs = ", ".join(f"v{value}" for value in program.outputs)
    body = [*program.spelled(_EXPRESSIONS), f"return [{outputs}], v{program.check}"]
    scope: dict[str, Any] = dict(vars(math))
    exec("\n    ".join([f"def row({inputs}):", *body]), scope)
    row: Callable[..., tuple[list[float], bool]] = scope["row"]
    return row
