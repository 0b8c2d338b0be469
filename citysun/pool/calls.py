"""What happens around the work on one part, here or on a cluster's worker."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from citysun.errors import InputError
from raytrace.embree_library import has_embree
from raytrace.memory import release_freed_memory
from raytrace.parallel import Workers

Part = TypeVar("Part")
Result = TypeVar("Result")

_PACKAGES = "citygml", "citysun", "raytrace", "sensors", "weather"


def call_with(function: Callable[[Part, Workers], Result], part: Part, workers: Workers) -> Result:
    """The work runs side by side already; BLAS's own threads would only contend with it."""
    try:
        with threadpool_limits(1):
            return function(part, workers)
    finally:
        release_freed_memory()


def call_on_worker(
    function: Callable[[Part, Workers], Result],
    threads: int | None,
    code: str,
    directory: Path,
    part: Part,
) -> Result:
    """A worker that has joined since the cluster was checked may be unfit."""
    check_code("A worker", code_digest(), code)
    if not directory.is_dir():
        raise InputError(
            f"A worker cannot see {directory}.\n"
            "Put the results on storage that all machines mount at the same path."
        )
    return call_with(function, part, Workers(threads))


def check_code(worker: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"{worker} has another version of citysun, or another ray back end, than this machine."
            "\nInstall the same on all of them."
        )


@functools.cache
def code_digest() -> str:
    """Of all the source, as text, whose line ends differ between systems; and of the back end."""
    root, digest = Path(__file__).parents[2], hashlib.blake2b(bytes([has_embree()]))
    names = [path.as_posix() for name in _PACKAGES for path in (root / name).rglob("*.py")]
    for name in sorted(names):
        digest.update(Path(name).read_text("utf-8").encode())
    return digest.hexdigest()
