"""`Lanes`: eight floats in a vector register, which kernels compute with as with one.

They take + − * /, `abs`, `min`, `max` and `math.copysign`, among themselves or with a number. LLVM
maps them onto whatever registers the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
EVERY_LANE = np.uint64(2**LANES - 1)

Lanes = Any
"""In annotations. Only kernels hold such values."""

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """`emit` gets a builder and vectors. A number is first put into every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if kind == _LANES:
                return value
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, _INTEGERS(None))

        return emit(builder, *map(spread, arguments, signature.args))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return emit


def _extend(function: Callable[..., Any], emit: Callable[..., Any], unary: bool = False) -> None:
    def typer(a: Any, b: Any = None) -> Any:
        return _LANES if _LANES in (a, b) and (b is None) == unary else None

    type_callable(function)(lambda _context: typer)
    binary = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)
    for kinds in [(_LanesType,)] if unary else binary:
        lower_builtin(function, *kinds)(_lowered(emit))


_extend(operator.add, ir.IRBuilder.fadd)
_extend(operator.sub, ir.IRBuilder.fsub)
_extend(operator.mul, ir.IRBuilder.fmul)
_extend(operator.truediv, ir.IRBuilder.fdiv)
_extend(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_extend(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_extend(math.copysign, _llvm("copysign"))
_extend(abs, _llvm("fabs"), unary=True)


@intrinsic
def multiply_add(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where there is one. Negating b and c negates it exactly."""
    return _LANES(a, b, c), _lowered(_llvm("fmuladd"))


@intrinsic
def if_positive(_typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", test, _FLOATS(None)), then, otherwise)

    return _LANES(test, then, otherwise), _lowered(emit)


@intrinsic
def positive(_typing: Any, lanes: Any) -> Any:
    """A bit for each lane that is above 0."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _as_bits(builder, builder.fcmp_ordered(">", arguments[0], _FLOATS(None)))

    return types.uint64(_LANES), generate


@intrinsic
def any_negative(_typing: Any, several: Any) -> Any:
    """A bit for each lane in which one of a tuple has its sign bit set, as −0 has."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        signs = _INTEGERS(None)
        for lanes in cgutils.unpack_tuple(builder, arguments[0]):
            signs = builder.or_(signs, builder.bitcast(lanes, _INTEGERS))
        return _as_bits(builder, builder.icmp_signed("<", signs, _INTEGERS(None)))

    return types.uint64(several), generate


@intrinsic
def load(_typing: Any, array: Any, first: Any) -> Any:
    """From a contiguous float32 array, counted as if it were flat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _LANES(array, types.intp), generate


@intrinsic
def store(_typing: Any, array: Any, first: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, _LANES), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    assert (kind.dtype, kind.layout) == (types.float32, "C")
    data = context.make_array(kind)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


def _as_bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), ir.IntType(64))
