"""The size of the report and the cost of making it: `python -m benchmarks.report [--city]`.

`--city` adds a generated town of 51,300 buildings, traced coarsely. That takes minutes.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import DEN_HAAG, Cost, citysun
from citysun.demo import weather_file, write_district

_REPEATS = 3
_BLOCKS = 60  # Street blocks along each side of the town
_COARSE = "--grid", 6, "--rays", 16, "--bounces", 1, "--no-sensor-hours", "--irradiance-only"


def main() -> None:
    print("| Results | Irradiance run | Report | Ratio of times | Size |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "results"
        run = best("run", *DEN_HAAG, "--irradiance-only", "--out", out, "--overwrite")
        row("Den Haag, irradiance only", run, best("report", out), out)
        citysun("assess", out)
        row("Den Haag, assessed", run, best("report", out), out)
        if "--city" in sys.argv:
            model, out = Path(scratch) / "town.gml", Path(scratch) / "town"
            buildings = write_district(model, _BLOCKS, _BLOCKS)
            run = citysun("run", model, "--weather", weather_file(), *_COARSE, "--out", out)
            row(f"{buildings:,} generated buildings", run, citysun("report", out), out)


def best(*arguments: object) -> Cost:
    return min(citysun(*arguments) for _ in range(_REPEATS))


def row(name: str, run: Cost, report: Cost, out: Path) -> None:
    megabytes = (out / "report.html").stat().st_size / 1e6
    ratio = report.seconds / run.seconds
    print(f"| {name} | {run} | {report} | {ratio:.2f} | {megabytes:.1f} MB |", flush=True)


if __name__ == "__main__":
    main()
