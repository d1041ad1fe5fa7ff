"""For the hottest kernels: pointers, and quads, which are four numbers worked on at once.

The compiler finds such work by itself only in long loops. The rows of an element's matrix, or of a
front, are too short for that.

    row = pointer(matrix, 12)
    store(row, 0, load(row, 0) + 2.0 * load(row, 4))    # matrix.flat[12:16] += 2 * flat[16:20]

None of this can be called from Python. numba calls each function here while it compiles, with the
types of the arguments, and gets a signature and a function that generates the code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Pointer: TypeAlias = Any  # p[i] is the number i places on; i is neither checked nor wrapped round
Quad: TypeAlias = Any  # has +, - and *, with another quad or with one float

_intrinsic: Callable[[Callable[..., Any]], Any] = intrinsic
_VECTOR = ir.VectorType(ir.DoubleType(), 4)


class _QuadType(types.Type):
    """numba's name for a vector of four floats."""


_QUAD = _QuadType("quad")
register_model(_QuadType)(lambda manager, quad: models.PrimitiveModel(manager, quad, _VECTOR))


@_intrinsic
def pointer(_: Any, numbers: Any, start: Any) -> Any:
    """To the number at `start`, counted through a contiguous array or on from another pointer."""
    if isinstance(numbers, types.Array) and numbers.layout != "C":
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = values[0]
        if isinstance(numbers, types.Array):
            first = context.make_array(numbers)(context, builder, first).data
        return builder.gep(first, [values[1]], inbounds=True)

    return types.CPointer(numbers.dtype)(numbers, types.intp), generate


@_intrinsic
def scratch(_: Any, count: Any) -> Any:
    """A pointer to room for a constant number of floats, which lasts until the kernel returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(_: Any, builder: Any, *unused: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=count.literal_value)

    return types.CPointer(types.float64)(count), generate


@_intrinsic
def load(_: Any, numbers: Any, start: Any) -> Any:
    """The quad numbers[start : start + 4], from a pointer."""

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_quad_address(builder, *values), align=8)

    return _QUAD(types.CPointer(types.float64), types.intp), generate


@_intrinsic
def store(_: Any, numbers: Any, start: Any, quad: Any) -> Any:
    """numbers[start : start + 4] = quad."""

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _quad_address(builder, *values[:2]), align=8)

    return types.void(types.CPointer(types.float64), types.intp, _QUAD), generate


@_intrinsic
def quad(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The quad of four floats."""
    return _QUAD(*[types.float64] * 4), lambda _, builder, signature, values: _join(builder, values)


@_intrinsic
def total(_: Any, quad: Any) -> Any:
    """The sum of a quad's four numbers."""

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c, d = (builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(4))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(_QUAD), generate


def _quad_address(builder: Any, numbers: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(numbers, [start], inbounds=True), _VECTOR.as_pointer())


def _join(builder: Any, numbers: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for i, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(i))
    return vector


def _define_operator(instruction: str, *python_operators: Callable[[Any, Any], Any]) -> None:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        quads = (each if each.type == _VECTOR else _join(builder, [each] * 4) for each in values)
        # "contract" lets a product and the sum that follows it become one instruction.
        return getattr(builder, instruction)(*quads, flags=["contract"])

    operands = [(_QUAD, _QUAD), (_QUAD, types.float64), (types.float64, _QUAD)]
    for python_operator in python_operators:
        type_callable(python_operator)(lambda _: lambda a, b: _QUAD if (a, b) in operands else None)
        for pair in operands:
            lower_builtin(python_operator, *pair)(generate)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul)
