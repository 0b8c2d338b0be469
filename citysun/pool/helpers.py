"""Further Pythons on this machine, for work that holds the GIL.

multiprocessing would not do: forking is unsafe beside threads, and spawning runs the caller's
script again unless it guards against that.
"""

import gc
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")

_LIVES = 3  # A call whose process dies, as of a lack of memory, is made so many times.

_spare: list[subprocess.Popen[bytes]] = []


class Helpers:
    """Up to `count` processes, which start when they are first needed."""

    def __init__(self, count: int) -> None:
        self.count, self._threads = count, ThreadPoolExecutor(count)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._started: list[subprocess.Popen[bytes]] = []
        self._closed, self._lock = False, threading.Lock()

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        return self._threads.submit(self._call, request)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            with suppress(OSError), process:  # Which closes its pipes, and waits for it
                pass

    def _call(self, request: bytes) -> Any:
        for _ in range(_LIVES):
            process = self._process()
            assert process.stdin and process.stdout
            try:
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                answer = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                process.kill()
                continue
            self._idle.append(process)
            value, error = pickle.loads(answer)
            if error is not None:
                raise error
            return value
        raise ChildProcessError(f"A helper process ended with status {process.wait()}.")

    def _process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise ChildProcessError("The helper processes have been stopped.")
            if self._idle:
                return self._idle.pop()
            self._started.append(_spare.pop() if _spare else _start())
            return self._started[-1]


def start_early(module: str) -> None:
    """Have the first helper start now, and import a module. It ends with this process."""
    _spare.append(_start(module))


def _start(module: str = __name__) -> subprocess.Popen[bytes]:
    code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as h; h._serve({module!r})"
    # OpenBLAS's idle threads spin, which would take the cores from the other processes.
    environment, pipe = os.environ | {"OPENBLAS_NUM_THREADS": "1"}, subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", code], stdin=pipe, stdout=pipe, env=environment)


@contextmanager
def in_background(
    function: Callable[..., Result], *arguments: Any
) -> Iterator[Callable[[], Result]]:
    """Start `function(*arguments)`, and give a function that waits for its result or its error."""
    helpers = Helpers(1)
    try:
        yield helpers.submit(function, *arguments).result
    finally:
        helpers.close()


def _serve(module: str) -> None:
    gc.set_threshold(1_000_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends this process.
    # Not even a library's own printing may reach the pipe.
    answers, requests = os.fdopen(os.dup(1), "wb"), SimpleQueue[bytes]()
    os.dup2(2, 1)
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    importlib.import_module(module)
    while True:
        pickle.dump(_answer(requests.get()), answers)
        answers.flush()
        gc.collect()
        gc.freeze()  # What has outlived a call, such as a module, need not be looked at again.


def _listen(requests: SimpleQueue[bytes]) -> None:
    """However the parent ends, this process ends with it."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def _answer(request: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps((function(*arguments), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:  # noqa: BLE001 (It is raised again in the parent.)
        error.add_note(traceback.format_exc())
        return pickle.dumps((None, error))
