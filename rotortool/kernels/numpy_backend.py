"""Run a program as ufunc calls on a few reused buffers, a cache-sized block of rows at a time.

`Runner` calls `kernel` unless it has chosen numba. A table here is an array (columns, rows). A slot
is a place in the list of arrays that the calls read and write: an input, an output, a scratch
buffer or a constant.

A program is a list of arithmetic steps with no branch. Its values are numbered: the inputs first,
and then each step's result. Its check is a boolean for each row, false where the outputs are not to
be trusted. A kernel is a program in a form that can be called on arrays.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.kernels.program import CONDITIONS, EXPONENT_SHIFT, Operand, Program

# Alone, a thread is fastest on blocks that stay in its own cache. Threads hold the interpreter
# lock between two calls, so together they need longer calls, or they mostly wait for each other.
BLOCK_ROWS, SHARED_BLOCK_ROWS = 16_384, 32_768
_FLOATS_PER_CACHE_LINE = 8

# Scratch memory is kept between calls, as fresh pages cost more than the arithmetic on them.
_spare: deque[Floats] = deque(maxlen=4)


def _select(condition: Mask, yes: Floats, no: Floats, out: Floats) -> None:
    """Write `yes` where the condition holds and `no` elsewhere, quickly if all rows agree."""
    # argmax and argmin are the quickest ways to ask for any and all.
    if condition[condition.argmax()]:
        out[:] = yes if condition[condition.argmin()] else np.where(condition, yes, no)
    elif out is not no:
        out[:] = no


def _transpose(table: Floats, out: Floats) -> None:
    """Copy a table that is stored by rows into `out`, which is stored by columns.

    Assigning goes over all rows once for each column, so long rows are read in their own order.
    """
    if len(table) < _FLOATS_PER_CACHE_LINE:
        out[:] = table
    else:
        np.positive(table.T, out=out.T, order="C")


def _power_of_two(exponent: Floats, out: Floats) -> None:
    """Write 2^exponent, by shifting the whole number into the exponent bits of a float."""
    bits = np.add(exponent, EXPONENT_SHIFT, out).view(np.uint64)
    np.left_shift(bits, 52, bits)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "select": _select,
    "power_of_two": _power_of_two,
    "copy": np.positive,
}


@contextmanager
def _buffers(count: int, rows: int) -> Iterator[Floats]:
    """Lend `count` scratch columns of so many rows.

    Each starts on a cache line, which wide vector stores need. The result is (count, rows), and
    holds whatever was there before.
    """
    line = _FLOATS_PER_CACHE_LINE
    width = (rows // line + 1) * line
    try:
        space = _spare.pop()
    except IndexError:
        space = np.empty(0)
    if len(space) < count * width + line:
        space = np.empty(count * width + line)
    start = -(space.ctypes.data // space.itemsize) % line
    yield space[start : start + count * width].reshape(count, width)[:, :rows]
    _spare.append(space)


class _Slots:
    """The slot of each value of a program, as a compiler would allocate registers.

    The inputs, the outputs and the check come first, and then scratch buffers and constants. Slots
    are given out from the last step back. An output's column so serves other values until the
    output is made, and a result takes the place of the first operand that it spends.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        ports = [*range(program.inputs), *program.outputs, program.check]
        self._ports = len(ports)
        self._slot_of = {value: slot for slot, value in enumerate(ports)}
        self._free: dict[type, list[int]] = {float: [], bool: []}
        self.scratch: list[type | float] = []
        """What each slot after the check holds: a buffer of `float` or of `bool`, or a constant."""

    def of(self, x: Operand) -> int:
        """Return the slot of a value or a constant, and give it one if it has none yet.

        `x` is a value's number if it is an int, and a constant if it is a float.
        """
        if isinstance(x, float):
            return self._new(x)
        if x not in self._slot_of:
            free = self._free[self._kind(x)]
            self._slot_of[x] = free.pop() if free else self._new(self._kind(x))
        return self._slot_of[x]

    def release(self, value: int) -> None:
        """Free a value's slot for the steps before the one that makes the value."""
        self._free[self._kind(value)].append(self._slot_of[value])

    def _kind(self, value: int) -> type:
        """Return `bool` if the step that makes a value is a condition, and otherwise `float`."""
        return bool if self._program.steps[value - self._program.inputs].op in CONDITIONS else float

    def _new(self, content: type | float) -> int:
        """Add and return a scratch slot, for a buffer of the type `content` or a constant."""
        self.scratch.append(content)
        return self._ports + len(self.scratch) - 1


class NumpyKernel:
    """A program as a list of ufunc calls, which is called as a `runner.Kernel`."""

    def __init__(self, program: Program) -> None:
        slots = _Slots(program)
        self._calls: deque[tuple[Callable[..., Any], Callable[[list[Any]], Any]]] = deque()
        for value, (op, operands) in reversed([*enumerate(program.steps, program.inputs)]):
            slots.release(value)
            if op == "select":
                slots.of(operands[-1])  # in the result's place, the usual side needs no copy
            function = _FUNCTIONS.get(op) or getattr(np, op)
            self._calls.appendleft((function, itemgetter(*map(slots.of, (*operands, value)))))
        self._scratch = slots.scratch

    def _workspace(self, buffers: Floats) -> list[Any]:
        """Return the array for each scratch slot. Those of floats are the rows of `buffers`."""
        floats, rows = iter(buffers), buffers.shape[1]
        return [
            next(floats) if x is float else np.empty(rows, bool) if x is bool else np.array(x)
            for x in self._scratch
        ]

    def __call__(
        self, inputs: Sequence[Floats], outputs: Sequence[Floats], check: Mask, shared: bool
    ) -> None:
        """Fill the outputs and the check. If other threads run too, blocks are longer.

        `inputs` and `outputs` are tables, `check` is (rows,), and `shared` says that other threads
        run.
        """
        rows, tables = len(check), [*inputs, *outputs]
        if not rows:
            return
        blocks = math.ceil(rows / (SHARED_BLOCK_ROWS if shared else BLOCK_ROWS))
        size = math.ceil(rows / blocks)
        # A table that is stored by rows is transposed once, for the ufuncs to stream its columns.
        by_rows = [i for i, table in enumerate(tables) if table.strides[1] != table.itemsize]
        edges = [0, *accumulate(len(tables[i]) for i in by_rows)]
        count = edges[-1] + self._scratch.count(float)
        with _buffers(count, size) as buffers, np.errstate(all="ignore"):
            staged = {i: buffers[a:b] for i, (a, b) in zip(by_rows, pairwise(edges), strict=True)}
            workspace = self._workspace(buffers[edges[-1] :])
            for start in range(0, rows, size):
                # The last block backs up over a few rows that are done, so all have one size.
                part = slice(min(start, rows - size), start + size)
                block = [table[:, part] for table in tables]
                for i in by_rows:
                    if i < len(inputs):
                        _transpose(block[i], staged[i])
                columns = [
                    column for i, table in enumerate(block) for column in staged.get(i, table)
                ]
                slots = [*columns, check[part], *workspace]
                for function, pick in self._calls:
                    function(*pick(slots))
                for i in by_rows:
                    if i >= len(inputs):
                        block[i][:] = staged[i]


@cache
def kernel(program: Program) -> NumpyKernel:
    """Return the program's kernel, which is made once."""
    return NumpyKernel(program)
