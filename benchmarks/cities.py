"""Generated cities from files to report, beside a released commit; and Den Haag in tiles and whole.

Arguments are numbers of buildings. The default, 50000, needs 16 GB of disk.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import citysun
from benchmarks import measure
from benchmarks.measure import DEN_HAAG
from benchmarks.release import RELEASED, ROOT, command, unpacked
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
    write_city(folder / "block", 15)
    costs = []
    for name, code in {"now": ROOT, RELEASED: unpacked(RELEASED, folder)}.items():
        for model in "block", "city":  # The first compiles the kernels.
            out = folder / f"{model}-{name}"
            cost = command(code, "run", folder / model, "--weather", weather_file(), "--out", out)
        summary = citysun.load(out).summary
        print(
            f"{name}: {summary['buildings']:,} buildings, {summary['sensors']:,} sensors, "
            f"{len(summary['tiles'])} tiles: {cost}, {measure.bytes_in(out) / 1e9:.2f} GB on disk, "
            f"{(out / 'report.html').stat().st_size / 1e6:.1f} MB of report"
        )
        irradiance, assessing = summary["timings"]["total"], summary["assessment"]["seconds"]
        print(f"  Irradiance {irradiance:.0f} s, assessment {assessing:.0f} s", flush=True)
        costs.append(cost.seconds)
    print(f"It takes {costs[0] / costs[1]:.2f} of the time.")
    out = folder / "city-now"
    for verb, *more in (
        ("export", folder / "all.gpkg"),
        ("view", "--screenshot", folder / "view.png"),
    ):
        print(f"  {verb}: {measure.citysun(verb, out, *more)}", flush=True)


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
    for count in map(int, sys.argv[1:] or ["50000"]):
        with tempfile.TemporaryDirectory() as scratch:
            city(count, Path(scratch))
