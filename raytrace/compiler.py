"""How kernels are compiled, and how they get scratch memory."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from raytrace.cache import cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])


# Without numba's runtime (_nrt) a kernel cannot allocate, and so it counts no references.
# Threads that share an array would otherwise contend for its count in every inner call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return _cached(function)


def arithmetic(function: Function) -> Function:
    """A kernel over finite numbers, whose sums may take any order that suits the vector unit."""
    return _cached(function, fastmath={"reassoc", "nnan", "nsz"})


def _cached(function: Function, **options: Any) -> Function:
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_directory())
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


@intrinsic(prefer_literal=True)
def on_stack(_typing: Any, count: Any, dtype: Any) -> Any:
    """An uninitialised array of constant length, which lasts until its kernel or step returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    array_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        element = context.get_data_type(dtype.dtype)
        data = cgutils.alloca_once(builder, element, size=count.literal_value)
        data.align = 64  # Embree asks for 16, and a cache line has 64.
        length, size = (
            context.get_constant(types.intp, number)
            for number in (count.literal_value, context.get_abi_sizeof(element))
        )
        array = context.make_array(array_type)(context, builder)
        context.populate_array(
            array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return array_type(count, dtype), generate
