"""A program as a numba intrinsic that does eight rows at once.

Left to itself, the compiler does not vectorize a loop over strided columns, or does it with slow
gathers. Written as LLVM vector instructions, a program also compiles several times faster.

`numba_backend.py` wraps the intrinsic in a loop over all rows. A lane is one row's place in a
vector.

A program is a list of arithmetic steps with no branch. Its check is a boolean for each row, false
where the outputs are not to be trusted. A column is a numba array with one number for each row.
"""

from collections.abc import Callable
from typing import Any

from rotortool.kernels.program import EXPONENT_SHIFT, Program

LANES = 8  # LLVM divides a vector among narrower registers where it must
_PREFETCH_ROWS = 64


def vector_step(program: Program) -> Any:
    """Return the intrinsic step(inputs, outputs, check, start), which does `LANES` rows.

    `inputs` and `outputs` are tuples of columns, and `start` is the first row to do.
    """
    from numba import void
    from numba.extending import intrinsic

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _Emitter(context, builder, arguments[-1]).emit(program, signature.args, arguments)
        return context.get_dummy_value()

    def step(_: Any, inputs: Any, outputs: Any, check: Any, start: Any) -> Any:
        return void(inputs, outputs, check, start), emit

    return intrinsic(step)


class _Emitter:
    """A writer of the LLVM instructions for the `LANES` rows from `start`.

    `context` is numba's target context, `builder` is llvmlite's writer of instructions, and `start`
    is the LLVM value of the first row's index.
    """

    def __init__(self, context: Any, builder: Any, start: Any) -> None:
        from llvmlite import ir
        from numba.core import cgutils

        self.ir, self.cgutils = ir, cgutils
        self.context, self.builder, self.start = context, builder, start
        self.index, self.byte = ir.IntType(32), ir.IntType(8)
        self.vector = ir.VectorType(ir.DoubleType(), LANES)

    def emit(self, program: Program, types: Any, arguments: Any) -> None:
        """Load the inputs as vectors, do the steps, and store the outputs and the check.

        `arguments` has the LLVM values of (inputs, outputs, check, start), and `types` their numba
        types.
        """
        inputs, outputs = (self.columns(types[i], arguments[i]) for i in (0, 1))
        check = self.context.make_array(types[2])(self.context, self.builder, arguments[2])
        self.prefetch(inputs)
        values = [self.load(column) for column in inputs]
        instructions = self.instructions()
        for op, operands in program.steps:
            vectors = [
                values[x] if isinstance(x, int) else self.vector([x] * LANES) for x in operands
            ]
            values.append(instructions[op](*vectors))
        for lane in range(LANES):
            for column, value in zip(outputs, program.outputs, strict=True):
                number = self.builder.extract_element(values[value], self.index(lane))
                self.builder.store(number, self.address(column, lane, number.type))
        flags = self.builder.zext(values[program.check], self.ir.VectorType(self.byte, LANES))
        self.builder.store(flags, self.address(check, 0, flags.type), align=1)

    def instructions(self) -> dict[str, Callable[..., Any]]:
        """Return what emits each operation of `program.EXPRESSIONS`."""
        builder, vector = self.builder, self.vector
        return {
            "add": builder.fadd,
            "subtract": builder.fsub,
            "multiply": builder.fmul,
            "divide": builder.fdiv,
            "square": lambda x: builder.fmul(x, x),
            "sqrt": lambda x: self.call(f"llvm.sqrt.v{LANES}f64", vector, x),
            "absolute": lambda x: self.call(f"llvm.fabs.v{LANES}f64", vector, x),
            "power_of_two": self.power_of_two,
            "copy": lambda x: x,
            "select": builder.select,
            "less": lambda x, y: builder.fcmp_ordered("<", x, y),
            "logical_and": builder.and_,
            "logical_or": builder.or_,
        }

    def power_of_two(self, exponent: Any) -> Any:
        """Emit 2^exponent, by shifting the whole number into the exponent bits of a float."""
        builder, whole = self.builder, self.ir.VectorType(self.ir.IntType(64), LANES)
        bits = builder.bitcast(builder.fadd(exponent, self.vector([EXPONENT_SHIFT] * LANES)), whole)
        return builder.bitcast(builder.shl(bits, whole([52] * LANES)), self.vector)

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        """Emit a call of an LLVM intrinsic whose return type is `result`.

        `name` is like `llvm.sqrt.v8f64`. Return the LLVM value of the call.
        """
        kind = self.ir.FunctionType(result, [x.type for x in arguments])
        function = self.cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def columns(self, kind: Any, arrays: Any) -> list[Any]:
        """Unpack a numba tuple of arrays, whose type is `kind`.

        `arrays` is its LLVM value. Return a structure with `data` and `strides` for each array.
        """
        members = zip(kind, self.cgutils.unpack_tuple(self.builder, arrays), strict=True)
        return [self.context.make_array(a)(self.context, self.builder, x) for a, x in members]

    def address(self, column: Any, lane: int, kind: Any) -> Any:
        """Emit a pointer, to the type `kind`, at the row `start + lane` of a strided column."""
        builder = self.builder
        row = builder.add(self.start, self.start.type(lane))
        offset = builder.mul(row, builder.extract_value(column.strides, 0))
        first = builder.bitcast(column.data, self.byte.as_pointer())
        return builder.bitcast(builder.gep(first, [offset]), kind.as_pointer())

    def load(self, column: Any) -> Any:
        """Emit the loads that fill a vector with a column's rows."""
        vector = self.vector(None)
        for lane in range(LANES):
            number = self.builder.load(self.address(column, lane, self.vector.element))
            vector = self.builder.insert_element(vector, number, self.index(lane))
        return vector

    def prefetch(self, columns: list[Any]) -> None:
        """Emit one prefetch for each column.

        They are staggered, so that they also cover a table that is stored by rows.
        """
        for i, column in enumerate(columns):
            ahead = self.address(column, _PREFETCH_ROWS + i * LANES // len(columns), self.byte)
            to_read, to_keep, as_data = self.index(0), self.index(3), self.index(1)
            self.call("llvm.prefetch.p0", self.ir.VoidType(), ahead, to_read, to_keep, as_data)
