"""Generated cities from files to results, and Den Haag in tiles beside Den Haag whole.

Arguments are numbers of buildings. The default, 500 5000 50000, needs 12 GB of disk.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import citysun
from benchmarks import measure
from benchmarks.measure import DEN_HAAG
from citysun.demo import weather_file, write_district

_BUILDINGS_IN_A_BLOCK = 14.25
_BLOCKS_IN_A_FILE = 12  # Along its side, which makes it a kilometre


def write_city(folder: Path, buildings: int) -> None:
    folder.mkdir()
    side = round(np.sqrt(buildings / _BUILDINGS_IN_A_BLOCK))
    firsts = range(0, side, _BLOCKS_IN_A_FILE)
    for column in firsts:
        for row in firsts:
            size = (min(_BLOCKS_IN_A_FILE, side - first) for first in (column, row))
            write_district(folder / f"{column}-{row}.gml", next(size), next(size), (column, row))


def city(buildings: int, folder: Path) -> None:
    write_city(folder / "city", buildings)
    out, weather = folder / "out", weather_file()
    cost = measure.citysun(
        "run", folder / "city", "--weather", weather, "--out", out, "--irradiance-only"
    )
    summary = citysun.load(out).summary
    stored = sum(file.stat().st_size for file in out.rglob("*"))
    print(
        f"{summary['buildings']:,} buildings, {summary['sensors']:,} sensors, "
        f"{len(summary['tiles'])} tiles: {cost}, {1e6 * cost.seconds / summary['sensors']:.1f} µs "
        f"a sensor, {stored / 1e9:.2f} GB on disk"
    )
    for command, *more in (
        ("assess",),
        ("report",),
        ("export", folder / "surfaces.gpkg"),
        ("view", "--screenshot", folder / "view.png"),
    ):
        print(f"  {command}: {measure.citysun(command, out, *more)}", flush=True)
    print(f"  report.html: {(out / 'report.html').stat().st_size / 1e6:.1f} MB")


def tiled_beside_whole() -> None:
    model, _, weather = DEN_HAAG
    whole, tiled = (citysun.simulate(model, weather, tile_size=size) for size in (None, 250))
    one, many = (run.surfaces.sort_values("building", kind="stable") for run in (whole, tiled))
    truth, weight = one.irradiation.fillna(0).to_numpy(), one.exposed_area.to_numpy()
    error = many.irradiation.fillna(0).to_numpy() - truth
    nrmse = np.sqrt(np.average(error**2, weights=weight)) / np.average(truth, weights=weight)
    total = many.solar_energy_kwh.sum() / one.solar_energy_kwh.sum() - 1
    print(f"Den Haag in {len(tiled.summary['tiles'])} tiles: total {total:+.3%}, nRMSE {nrmse:.2%}")


if __name__ == "__main__":
    tiled_beside_whole()
    for count in map(int, sys.argv[1:] or (500, 5000, 50_000)):
        with tempfile.TemporaryDirectory() as scratch:
            city(count, Path(scratch))
