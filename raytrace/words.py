"""Words of 64 bits, one for each of 64 directions."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

WORD = 64
ALL, ONE = np.uint64(2**WORD - 1), np.uint64(1)

_WORD = ir.IntType(WORD)
_BYTES = ir.VectorType(ir.IntType(8), WORD)


def as_words(bits: np.ndarray) -> np.ndarray:
    """(sensors, wedges) uint64 from (sensors, directions) booleans: direction 64 w + k is bit k."""
    padded = np.pad(bits, [(0, 0), (0, -bits.shape[1] % WORD)])
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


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
        return builder.sub(_WORD(WORD), builder.ctlz(arguments[0], ir.IntType(1)(0)))

    return types.int64(types.uint64), generate


@intrinsic
def word_of_bytes(_typing: Any, octets: Any, mask: Any) -> Any:
    """The word whose bit k says that the kth of 64 bytes has a bit of `mask`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        values = builder.load(builder.bitcast(data, _BYTES.as_pointer()), align=1)
        first = builder.insert_element(_BYTES(None), arguments[1], ir.IntType(32)(0))
        masks = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))
        has_bit = builder.icmp_unsigned("!=", builder.and_(values, masks), _BYTES(None))
        return builder.bitcast(has_bit, _WORD)

    return types.uint64(octets, types.uint8), generate
