"""Spreading kernels over threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Is told a stage's name, the work done and the work in all."""

CHUNK = 1024


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that reports nothing."""


@dataclass(frozen=True)
class Workers:
    """Threads that take sensors in fixed chunks, so that their number changes no result."""

    threads: int | None = None
    progress: Progress = silent

    def map(self, stage: str, task: Callable[[slice], Result], count: int) -> list[Result]:
        """The results of `task` on consecutive slices of `range(count)`, at least one."""
        chunks = [slice(start, min(start + CHUNK, count)) for start in range(0, count or 1, CHUNK)]
        return self.each(stage, lambda number: task(chunks[number]), len(chunks))

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """The results of some unlike tasks."""
        return Workers(self.threads).each("", lambda number: tasks[number](), len(tasks))

    def each(self, stage: str, task: Callable[[int], Result], count: int) -> list[Result]:
        """The results of `task` on `range(count)`, in order."""
        results: list[Result] = []
        self.progress(stage, 0, count)
        pool = ThreadPoolExecutor(threads := self.threads or available_cores())
        try:
            for result in (pool.map if min(threads, count) > 1 else map)(task, range(count)):
                results.append(result)
                self.progress(stage, len(results), count)
        finally:
            pool.shutdown(cancel_futures=True)
        return results
