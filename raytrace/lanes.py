"""Words of 64 bits, one for each of 64 directions, and the vector instructions that fill them."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic

LANES = 64

_WIDTH = 16  # Lanes worked on at a time: few enough to stay in registers.
_FLOATS = ir.VectorType(ir.FloatType(), _WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), _WIDTH)
_WORD, _INDEX = ir.IntType(LANES), ir.IntType(32)


@intrinsic
def in_front_of_all(_typing: Any, directions: Any, normals: Any) -> Any:
    """The word whose bit k says that `directions[:, k]` is behind none of some planes.

    `directions` is a contiguous (3, 64) float32 array, and `normals` a tuple of float32 vectors.
    LLVM maps the lanes onto whatever vector registers the processor has. Negating a normal
    negates its products exactly, so no direction slips between triangles that share an edge.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        blocks = builder.bitcast(array.data, _FLOATS.as_pointer())
        planes = [
            [_in_every_lane(builder, value) for value in cgutils.unpack_tuple(builder, normal)]
            for normal in cgutils.unpack_tuple(builder, arguments[1])
        ]
        word = _WORD(0)
        for lane in range(0, LANES, _WIDTH):
            offsets = (_INDEX((axis * LANES + lane) // _WIDTH) for axis in range(3))
            axes = [builder.load(builder.gep(blocks, [offset]), align=4) for offset in offsets]
            signs = _INTEGERS(None)
            for plane in planes:
                signs = builder.or_(signs, builder.bitcast(_dot(builder, axes, plane), _INTEGERS))
            bits = builder.bitcast(
                builder.icmp_signed(">=", signs, _INTEGERS(None)), ir.IntType(_WIDTH)
            )
            word = builder.or_(word, builder.shl(builder.zext(bits, _WORD), _WORD(lane)))
        return word

    if normals.dtype != UniTuple(types.float32, 3):
        return None
    return types.uint64(directions, normals), generate


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _dot(builder: Any, a: list[Any], b: list[Any]) -> Any:
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_FLOATS, [_FLOATS] * 3), f"llvm.fmuladd.v{_WIDTH}f32"
    )
    total = builder.fmul(a[0], b[0])
    for axis in 1, 2:
        total = builder.call(multiply_add, [a[axis], b[axis], total])
    return total


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    """The index of a word's lowest set bit, or 64 if it has none."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@intrinsic
def bit_length(_typing: Any, word: Any) -> Any:
    """One more than the index of a word's highest set bit, or 0 if it has none."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.sub(_WORD(LANES), builder.ctlz(arguments[0], ir.IntType(1)(0)))

    return types.int64(types.uint64), generate
