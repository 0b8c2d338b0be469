"""Threads for the work on pictures, most of which releases Python's lock."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import cv2

Result = TypeVar("Result")

_MOST = 4  # More would only wait for Python's lock, each with a picture in memory.


@contextmanager
def opencv_pool(threads: int | None) -> Iterator[ThreadPoolExecutor]:
    """At most that many threads, or one for each core. Meanwhile OpenCV starts none of its own."""
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    pool = ThreadPoolExecutor(min(threads or cv2.getNumberOfCPUs(), _MOST))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        cv2.setNumThreads(before)
