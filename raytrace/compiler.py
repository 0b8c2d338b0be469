"""How kernels are compiled and cached, and how they get scratch memory."""

import hashlib
import importlib.util
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import cgutils, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_directory() -> Path:
    """A writable folder named after all of this package's source.

    numba notices a change in a kernel's own file, but not in a callee's. With the digest in the
    folder's name, any change starts a fresh cache.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(b"embree" if importlib.util.find_spec("embreex") else b"portable")
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("citysun")
    directory = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="citysun-kernels-"))
    return directory


_CACHE = _cache_directory()
# Without numba's runtime (_nrt) a kernel cannot allocate, and so it counts no references.
# Threads that share an array would otherwise contend for its count in every inner call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def is_compiled() -> bool:
    """Whether an earlier run has left compiled kernels in the cache."""
    return any(_CACHE.rglob("*.nbi"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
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
