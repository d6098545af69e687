"""Tracing: run a formula on symbols, and keep the arithmetic that is left.

Only rewrites that cannot change a rounded result are made: zeros and ones fold away, equal terms
are shared, and signs and powers of two travel with a symbol until a sum needs them.

`algebras/engine.py` calls `trace` once for each operation and signature.

A node is one recorded operation. A symbol is a node times a scale, ±2^k, which is pending: no step
has multiplied by it yet. A program is a list of arithmetic steps with no branch, and its check is
the condition under which its outputs can be trusted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, SupportsFloat

from rotortool.kernels.program import Program, Step

# Scales multiply in every product. Left unapplied through a long formula, they would overflow.
_LARGEST_SCALE = 4.0


@dataclass(frozen=True, eq=False, slots=True)
class _Node:
    """One operation of a trace, on other nodes and constants."""

    op: str
    operands: tuple[_Node | float, ...]


class _Graph:
    """The nodes of one trace, each made once."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], _Node] = {}

    def node(self, op: str, *operands: _Node | float) -> _Node:
        """Return the node of an operation, which is an earlier one if it has been seen before."""
        key = (op, frozenset(operands) if op in ("add", "multiply") else operands)
        if key not in self._nodes:
            self._nodes[key] = _Node(op, operands)
        return self._nodes[key]

    def behind(self, results: Iterable[_Node | float]) -> list[_Node]:
        """Return the nodes that these results need, in the order in which they were made."""
        needed = set(results)
        for node in reversed(self._nodes.values()):
            if node in needed:
                needed.update(node.operands)
        return [node for node in self._nodes.values() if node in needed]


def is_power_of_two(number: float) -> bool:
    """Whether a number is ±2^k for some whole k, so that multiplying by it does not round."""
    return abs(math.frexp(number)[0]) == 0.5


class Symbol:
    """A number or a condition that is not known yet: `scale` times a node, with scale = ±2^k.

    `graph` holds all the nodes of the trace that it belongs to.
    """

    __slots__ = ("_graph", "_node", "_scale")

    def __init__(self, graph: _Graph, node: _Node, scale: float = 1.0) -> None:
        self._graph, self._node, self._scale = graph, node, scale

    def _make(self, op: str, *operands: _Node | float, scale: float = 1.0) -> Symbol:
        """Return `scale` times the node of `op`, which is a key of `program.EXPRESSIONS`."""
        return Symbol(self._graph, self._graph.node(op, *operands), scale)

    def _in_units(self, value: Symbol | SupportsFloat, unit: float = 1.0) -> _Node | float:
        """Return value / unit as a node or a constant, with no scale left pending."""
        if not isinstance(value, Symbol):
            return float(value) / unit + 0.0
        ratio = value._scale / unit
        if ratio == 1:
            return value._node
        if ratio == -1:
            return self._graph.node("subtract", 0.0, value._node)  # unlike -x, never gives -0
        return self._graph.node("multiply", value._node, ratio)

    def _common_unit(self, other: Symbol | SupportsFloat) -> float:
        """Return the scale that a sum or a comparison leaves pending.

        That is the operand's scale that is nearer to 1, or 1 if both are beyond `_LARGEST_SCALE`.
        """
        scales = [abs(x._scale) for x in (self, other) if isinstance(x, Symbol)]
        unit = min(scales, key=lambda scale: max(scale, 1 / scale))
        return unit if max(unit, 1 / unit) <= _LARGEST_SCALE else 1.0

    def __neg__(self) -> Symbol:
        return Symbol(self._graph, self._node, -self._scale)

    def __abs__(self) -> Symbol:
        return self._make("absolute", self._node, scale=abs(self._scale))

    def __add__(self, other: Any) -> Any:
        """Return the sum with a symbol or a number, as an addition or a subtraction of nodes.

        Adding 0, or plus or minus the same symbol, takes no step. Terms that cancel give the float
        0.0.
        """
        if not isinstance(other, Symbol):
            if other == 0:
                return self
        elif other._node is self._node and abs(other._scale) == abs(self._scale):
            return self * (1 + other._scale / self._scale)
        unit = self._common_unit(other)
        self_positive, other_positive = (
            self._scale > 0,
            not isinstance(other, Symbol) or other._scale > 0,
        )
        a = self._in_units(self, unit if self_positive else -unit)
        b = self._in_units(other, unit if other_positive else -unit)
        if self_positive == other_positive:
            return self._make("add", a, b, scale=unit if self_positive else -unit)
        return self._make("subtract", *((a, b) if self_positive else (b, a)), scale=unit)

    def __mul__(self, other: Any) -> Any:
        """Return the product. A factor of ±2^k changes only the scale, and 0 gives 0.0."""
        if isinstance(other, Symbol):
            scale = self._scale * other._scale
            if other._node is self._node:
                return self._make("square", self._node, scale=scale)
            return self._make("multiply", self._node, other._node, scale=scale)
        factor = float(other) * self._scale
        if factor == 0:
            return 0.0
        if is_power_of_two(factor):
            return Symbol(self._graph, self._node, factor)
        return self._make("multiply", self._node, factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        """Return the quotient. A divisor of ±2^k only changes the scale."""
        if not isinstance(other, Symbol):
            if is_power_of_two(other):
                return self * (1 / other)
            return self._make("divide", self._node, float(other) / self._scale)
        return self._make("divide", self._node, other._node, scale=self._scale / other._scale)

    def __rtruediv__(self, other: SupportsFloat) -> Any:
        """Return a number divided by this symbol, which is the float 0.0 if that number is 0."""
        if other == 0:
            return 0.0
        return self._make("divide", float(other) / self._scale, self._node)

    def multiplied_out(self) -> Symbol:
        """Return the same number, with its pending power of two multiplied in."""
        return self if abs(self._scale) == 1 else self._make("multiply", self._node, self._scale)

    def sqrt(self) -> Symbol:
        """Return the square root. The scale's root stays pending if it is a power of two."""
        root = math.sqrt(abs(self._scale))
        root = root if is_power_of_two(root) else 1.0
        return self._make("sqrt", self._in_units(self, root * root), scale=root)

    def power_of_two(self) -> Symbol:
        """Return 2 to the power of this number, which must be whole and from −1022 to 1023."""
        return self._make("power_of_two", self._in_units(self))

    def __lt__(self, other: Any) -> Symbol:
        """Return the condition self < other, for a symbol or a number."""
        if self._scale < 0 and not isinstance(other, Symbol):
            return -self > -float(other)
        unit = self._common_unit(other)
        return self._make("less", self._in_units(self, unit), self._in_units(other, unit))

    def __gt__(self, other: Any) -> Symbol:
        """Return the condition self > other, for a symbol or a number."""
        if self._scale < 0 and not isinstance(other, Symbol):
            return -self < -float(other)
        unit = self._common_unit(other)
        return self._make("less", self._in_units(other, unit), self._in_units(self, unit))

    def __and__(self, other: Symbol | bool) -> Symbol | bool:
        """Return the condition that both hold. With a Python bool it takes no step."""
        if isinstance(other, Symbol):
            return self._make("logical_and", self._node, other._node)
        return self if other else False

    def __or__(self, other: Symbol | bool) -> Symbol | bool:
        """Return the condition that either holds. With a Python bool it takes no step."""
        if isinstance(other, Symbol):
            return self._make("logical_or", self._node, other._node)
        return True if other else self

    __rand__ = __and__
    __ror__ = __or__

    def select(self, yes: Any, no: Any) -> Symbol:
        """`yes` where this condition holds, and `no` elsewhere."""
        return self._make("select", self._node, self._in_units(yes), self._in_units(no))

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a symbol: use where()")


def trace(formula: Callable[[list[Symbol]], tuple[Sequence[Any], Any]], inputs: int) -> Program:
    """Return the program of a formula, which maps `inputs` symbols to (numbers, a condition)."""
    graph = _Graph()
    symbols = [Symbol(graph, graph.node("input", float(i))) for i in range(inputs)]
    numbers, check = formula(symbols)
    results = [symbols[0]._in_units(number) for number in numbers]
    condition = check._node if isinstance(check, Symbol) else graph.node("less", 0.0, float(check))
    return _scheduled(graph, [symbol._node for symbol in symbols], results, condition)


def _scheduled(
    graph: _Graph, given: Sequence[_Node], results: Sequence[_Node | float], condition: _Node
) -> Program:
    """Return the program that leads from the `given` input nodes to the results and the check.

    `graph` has all the nodes, and `condition` is that of the check. Nodes that neither needs are
    left out.
    """
    inputs, values = len(given), {node: i for i, node in enumerate(given)}
    steps: list[Step] = []

    def emit(step: Step) -> int:
        steps.append(step)
        return inputs + len(steps) - 1

    def visit(node: _Node | float) -> int | float:
        if isinstance(node, float):
            return node
        if node not in values:
            values[node] = emit(Step(node.op, tuple([visit(operand) for operand in node.operands])))
        return values[node]

    # Sums keep the formula's order, and a term is made only when its sum asks for it. That keeps
    # few values alive at a time, and with them a block of rows in the cache.
    for node in graph.behind([condition, *results]):
        if node.op in ("add", "subtract"):
            visit(node)
    checked = int(visit(condition))
    outputs: list[int] = []
    for result in results:
        value = visit(result)
        if isinstance(value, float) or value < inputs or value in outputs:
            value = emit(Step("copy", (value,)))
        outputs.append(value)
    return Program(inputs, tuple(steps), tuple(outputs), checked)
