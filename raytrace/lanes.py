"""Words of 64 bits, one for each of 64 directions, and the vector instructions that fill them."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

LANES = 64


@intrinsic
def on_or_above(_typing: Any, directions: Any, normal: Any) -> Any:
    """The word whose bit k says that `directions[:, k] · normal >= 0`.

    `directions` is a contiguous (3, 64) float32 array. LLVM splits the 64 lanes into whatever
    vector registers the processor has. Negating `normal` negates each product exactly, so no
    direction slips between two triangles that share an edge.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), LANES)
        first = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        rows = builder.bitcast(array.data, floats.as_pointer())
        total = None
        for axis in range(3):
            value = builder.extract_value(arguments[1], axis)
            value = context.cast(builder, value, normal[axis], types.float32)
            one = builder.insert_element(ir.Constant(floats, None), value, ir.IntType(32)(0))
            lanes = builder.load(builder.gep(rows, [ir.IntType(32)(axis)]), align=4)
            term = builder.fmul(lanes, builder.shuffle_vector(one, one, first))
            total = term if total is None else builder.fadd(total, term)
        above = builder.fcmp_ordered(">=", total, ir.Constant(floats, None))
        return builder.bitcast(above, ir.IntType(LANES))

    return types.uint64(directions, normal), generate


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    """The index of a word's lowest set bit, or 64 if it has none."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate
