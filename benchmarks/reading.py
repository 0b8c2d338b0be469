"""Time and memory of reading generated CityGML files of up to 1 GB, and Den Haag.

python -m benchmarks.reading [MEGABYTES]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import DEN_HAAG, citysun
from citysun.demo import write_district

_ROWS = 40  # Street blocks from south to north


def main(largest: float = 1000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "city.gml"
        write_district(path, 1, 1)
        start = citysun("inspect", path)
        write_district(path, 4, _ROWS)
        per_column = path.stat().st_size / 4e6
        print(f"One street block: {start}, which is left out of the rates.\n")
        print("| File | Buildings | Time | Peak memory | Rate |\n|---|---|---|---|---|")
        rates = []
        for share in (1 / 8, 1 / 4, 1):
            buildings = write_district(path, int(1.02 * share * largest / per_column) + 1, _ROWS)
            megabytes, cost = path.stat().st_size / 1e6, citysun("inspect", path)
            rates.append(megabytes / (cost.seconds - start.seconds))
            print(
                f"| {megabytes:,.0f} MB | {buildings:,} | {cost.seconds:.1f} s "
                f"| {cost.gigabytes:.2f} GB | {rates[-1]:.0f} MB/s |",
                flush=True,
            )
    print(f"\nTime for a byte, largest over smallest: {rates[0] / rates[-1]:.2f}")
    if DEN_HAAG[0].exists():
        print(f"Den Haag: {citysun('inspect', DEN_HAAG[0])}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
