"""What the benchmarks share: the real inputs, and the time and memory of a whole command."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

SHARED = Path(os.environ.get("CITYSUN_TEST_DATA", Path(__file__).parents[2] / "shared"))
DEN_HAAG = SHARED / "data/city/denhaag.gml.gz", "--weather", SHARED / "data/weather/amsterdam.epw"
IMAGES = Path(__file__).parents[1] / "docs/images"


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # Peak resident memory of the process and its helpers together

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def citysun(*arguments: object, **environment: str) -> Cost:
    """Run the command in a fresh process."""
    return python("-m", "citysun", *arguments, **environment)


def python(*arguments: object, **environment: str) -> Cost:
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, stdout=log, stderr=log, env=os.environ | environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.05)
        if process.returncode:
            log.seek(0)
            raise subprocess.SubprocessError(log.read().decode())
    return Cost(time.perf_counter() - started, peak / 1e9)
