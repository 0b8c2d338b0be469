"""The size of Den Haag's report, and the cost of making it beside that of the irradiance run."""

import tempfile
from pathlib import Path

from benchmarks.measure import DEN_HAAG, Cost, citysun

_REPEATS = 3


def main(folder: Path) -> None:
    # Each run has a directory of its own, so that none finds a stored tile.
    outs = [folder / str(number) for number in range(_REPEATS)]
    run = min(citysun("run", *DEN_HAAG, "--irradiance-only", "--out", out) for out in outs)
    print(f"Irradiance run: {run}")
    report("Irradiance only", outs[0], run)
    citysun("assess", outs[0])
    report("Assessed", outs[0], run)


def report(name: str, out: Path, run: Cost) -> None:
    cost = min(citysun("report", out) for _ in range(_REPEATS))
    megabytes = (out / "report.html").stat().st_size / 1e6
    print(f"{name}: {cost}, {cost.seconds / run.seconds:.2f} of the run, {megabytes:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
