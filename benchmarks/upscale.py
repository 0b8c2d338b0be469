"""All German municipalities: time, memory, and the totals beside those of Fath (2018).

python -m benchmarks.upscale
"""

import json
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image

from benchmarks.measure import IMAGES, SHARED, citysun
from citysun.upscale.published import published_factors

TABLES = [
    SHARED / f"data/germany/{name}.csv"
    for name in ("municipalities", "flats-2021", "buildings-2021", "area-2021")
]

# Chapter 9, in km², TWh and GWp.
PRINTED = {
    "surface_km2": 37_700,
    "sunlight_gwh": 22_855,
    "electricity_gwh": 2923,
    "economic_status_quo_gwh": 1766,
    "economic_status_quo_mwp": 2457,
    "economic_high_gwh": 2482,
    "economic_status_quo_bipv_gwh": 2352,
    "economic_high_bipv_gwh": 2482,
    "economic_low_gwh": 1158,
    "electricity_2050_average_24_gwh": 5023,
    "electricity_2050_average_30_gwh": 6279,
    "electricity_2050_minimum_24_gwh": 3598,
    "economic_2050_average_gwh": 4210,
    "economic_2050_minimum_gwh": 3015,
}

# The least irradiation that pays, as printed: residential roofs and facades, then the others.
PRINTED_LIMITS = {"Tab. 9.7": (360, 464, 342, 448), "Tab. 9.9": (927, 9999, 873, 9999)}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "germany")
        print(f"upscale: {citysun('upscale', *TABLES, '--out', out)}")
        print(f"typology: {citysun('typology', *TABLES, '--out', Path(folder, 'types'))}")
        summary = json.loads((out / "upscale.json").read_text("utf-8"))
        parts, rows = pd.read_csv(out / "totals.csv"), pd.read_csv(out / "potential.csv")
        Image.open(out / "map.png").convert("RGB").quantize(128).save(IMAGES / "germany.png")
        breakdown = pd.read_parquet(out / "breakdown.parquet")

    print(f"\n{summary['municipalities']:,} municipalities; km², TWh and GWp")
    totals = pd.DataFrame(summary["totals"]).T.loc[list(PRINTED)]
    totals = totals.div([1 if name.endswith("km2") else 1000 for name in PRINTED], axis=0)
    print(totals.assign(thesis=pd.Series(PRINTED)).round().astype(int).to_string())

    print("\nSunlight by stock and route, TWh")
    print((parts.groupby(["stock", "route"]).sunlight_gwh.sum() / 1000).round().to_string())
    for part in ("use", "kind", "fabric"):
        sums = parts[parts.route == "irradiation"].groupby(["stock", part])
        print(f"\n{sums[['surface_km2', 'electricity_gwh']].sum().round().to_string()}")
    print(f"\nLand, km²\n{pd.DataFrame(summary['fabric_km2']).round().to_string()}")
    share = rows.groupby("cluster").area_km2.sum() / rows.area_km2.sum()
    print(f"\nShare of the area\n{share.round(3).to_string()}")
    print(f"\nMean GHI by area: {rows.ghi @ rows.area_km2 / rows.area_km2.sum():.0f} kWh/m²")
    for table, limits in PRINTED_LIMITS.items():
        print(f"Economic with the limits of {table}: {_paying_share(breakdown, limits):.0%}")


def _paying_share(breakdown: pd.DataFrame, limits: tuple[int, ...]) -> float:
    paying, factors = 0.0, published_factors()
    built = breakdown[breakdown.surface_km2 > 0]
    for (use, fabric, kind), rows in built.groupby(["use", "fabric", "kind"]):
        limit = limits[2 * (use == "other") + (kind == "facade")]
        mean = (rows.sunlight_gwh / rows.surface_km2).to_numpy()
        paying += rows.electricity_gwh @ getattr(factors[fabric], kind).above(limit / mean)[1]
    return paying / breakdown.electricity_gwh.sum()


if __name__ == "__main__":
    main()
