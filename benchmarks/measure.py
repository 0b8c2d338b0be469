"""What the benchmarks share: the real inputs, and the time and memory of a whole command."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

SHARED = Path(os.environ.get("CITYSUN_TEST_DATA", Path(__file__).parents[2] / "shared"))
DEN_HAAG = SHARED / "data/city/denhaag.gml.gz", "--weather", SHARED / "data/weather/amsterdam.epw"
IMAGES = Path(__file__).parents[1] / "docs/images"
_AS_INSTALLED = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # An installed package has bytecode.


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # Peak resident memory of the process and its helpers together

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def citysun(*arguments: object, **environment: str) -> Cost:
    """Run the command in a fresh process."""
    return python("-m", "citysun", *arguments, **environment)


def python(*arguments: object, **environment: str) -> Cost:
    command, ended = [sys.executable, *map(str, arguments)], threading.Event()
    with tempfile.TemporaryFile() as log, ThreadPoolExecutor(1) as aside:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, env=_AS_INSTALLED | environment)
        peak = aside.submit(_peak, psutil.Process(process.pid), ended)
        try:
            process.wait()
        finally:
            ended.set()
        seconds = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            raise subprocess.SubprocessError(log.read().decode())
    return Cost(seconds, peak.result() / 1e9)


def bytes_in(directory: Path) -> int:
    return sum(file.stat().st_size for file in directory.rglob("*"))


def bytes_a_sensor(results: Path) -> float:
    return bytes_in(results) / json.loads((results / "summary.json").read_bytes())["sensors"]


def _peak(process: psutil.Process, ended: threading.Event) -> int:
    """Bytes. Sampled seldom, since looking for children takes time from the command."""
    peak, status = 0, Path(f"/proc/{process.pid}/status")
    while not ended.wait(0.25):
        with contextlib.suppress(psutil.Error, OSError):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            # Linux keeps a high-water mark, which catches what falls between samples.
            if mark := re.search(r"VmHWM:\s*(\d+)", status.read_text()):
                peak = max(peak, 1024 * int(mark[1]))
    return peak
