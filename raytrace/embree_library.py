"""Finding and loading Embree. It may be absent, or unfit for this system. numba is not needed."""

import ctypes
import functools
import importlib.util
from pathlib import Path
from typing import NamedTuple

_POINTER, _INT, _SIZE = ctypes.c_void_p, ctypes.c_uint, ctypes.c_size_t
_SIGNATURES = {
    "rtcNewDevice": (_POINTER, [ctypes.c_char_p]),
    "rtcGetDeviceError": (_INT, [_POINTER]),
    "rtcNewScene": (_POINTER, [_POINTER]),
    "rtcNewGeometry": (_POINTER, [_POINTER, _INT]),
    "rtcSetNewGeometryBuffer": (_POINTER, [_POINTER, _INT, _INT, _INT, _SIZE, _SIZE]),
    "rtcCommitGeometry": (None, [_POINTER]),
    "rtcAttachGeometry": (_INT, [_POINTER, _POINTER]),
    "rtcReleaseGeometry": (None, [_POINTER]),
    "rtcCommitScene": (None, [_POINTER]),
    "rtcReleaseScene": (None, [_POINTER]),
}


def _load() -> ctypes.CDLL:
    """The Embree library that the embreex wheel carries."""
    from embreex import rtcore  # noqa: PLC0415 (It loads Embree's own dependencies.)

    package = Path(rtcore.__file__).parent
    bundled = [*package.parent.glob("embreex.libs/*embree*"), *package.glob(".dylibs/*embree*")]
    library = ctypes.CDLL(str(bundled[0]) if bundled else rtcore.__file__)
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    library.rtcIntersect1.restype = None  # Kernels call it, by its address.
    return library


class Embree(NamedTuple):
    library: ctypes.CDLL | None
    failure: str | None = None  # Why one that is installed does not load


def is_installed() -> bool:
    """Asking does not load it, nor NumPy."""
    return importlib.util.find_spec("embreex") is not None


@functools.cache
def load_embree() -> Embree:
    if not is_installed():
        return Embree(None)
    try:
        return Embree(_load())
    except (ImportError, OSError, AttributeError, ValueError) as error:
        # A missing or foreign library, a missing function, or a build for another NumPy
        return Embree(None, str(error).strip().partition("\n")[0] or type(error).__name__)


def has_embree() -> bool:
    return load_embree().library is not None
