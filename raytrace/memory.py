"""Giving freed memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """The GNU C library keeps the gaps between small arrays, some hundred MB after a tile."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
