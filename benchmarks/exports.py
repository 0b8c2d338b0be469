"""Peak memory of `view` and `export` on two generated cities with tiles of the same size."""

import json
import tempfile
from pathlib import Path

from benchmarks.measure import citysun
from citysun.demo import weather_file, write_district

BLOCKS = (8, 6), (24, 18)  # 84 m each
TILE_SIZE = 340
SUFFIXES = (
    ".gpkg",
    ".geojson",
    ".csv",
    ".xlsx",
    ".vtp",
    ".glb",
    ".city.json",
    ".gml",
    ".rad",
    ".pts",
)


def main() -> None:
    for blocks in BLOCKS:
        with tempfile.TemporaryDirectory() as scratch:
            model, out = Path(scratch, "city.gml"), Path(scratch, "results")
            write_district(model, *blocks)
            quick = "--irradiance-only", "--no-sensor-hours", "--rays", 32, "--bounces", 1
            inputs = model, "--weather", weather_file(), "--tile-size", TILE_SIZE
            citysun("run", *inputs, *quick, "--out", out)
            summary = json.loads((out / "summary.json").read_text("utf-8"))
            print(
                f"{summary['buildings']:,} buildings, {summary['sensors']:,} sensors, "
                f"{len(summary['tiles'])} tiles"
            )
            cost = citysun("view", out, "--screenshot", Path(scratch, "city.png"))
            print(f"  {'view':<12}{cost}", flush=True)
            for suffix in SUFFIXES:
                cost = citysun("export", out, Path(scratch, "export" + suffix))
                print(f"  {suffix:<12}{cost}", flush=True)


if __name__ == "__main__":
    main()
