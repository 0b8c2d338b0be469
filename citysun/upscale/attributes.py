"""The attributes by which buildings and municipalities are clustered."""

import numpy as np
import pandas as pd

from citysun.store.reader import Store
from citysun.upscale.districts import relative_surfaces

BRIGHT = 0.5
"""Of GHI: the thesis's 500 kWh/m² a year, in a form that suits any site and any period."""


def of_buildings(store: Store) -> pd.DataFrame:
    """Those of Fath (2018), section 6.2.4.2, that a city model tells. Areas are exposed m²."""
    sums = pd.concat(map(_building_sums, relative_surfaces(store)))
    exposed = (sums.roof_area + sums.facade_area).where(lambda area: area > 0)
    return sums.assign(
        irradiation_ratio=sums.irradiation_ratio / exposed,
        unshaded_ratio=sums.unshaded_ratio / exposed,
    )


def _building_sums(surfaces: pd.DataFrame) -> pd.DataFrame:
    roof, area = surfaces.kind == "roof", surfaces.exposed_area
    parts = {
        "footprint_area": (area * np.cos(np.radians(surfaces.tilt))).where(roof, 0),
        "roof_area": area.where(roof, 0),
        "facade_area": area.where(~roof, 0),
        "irradiation_ratio": area * surfaces.irradiation,
        "unshaded_ratio": area * surfaces.unshaded_irradiation,
        "bright_area": area.where(surfaces.irradiation > BRIGHT, 0),
    }
    return pd.DataFrame(parts).astype(float).groupby(surfaces.building, sort=False).sum()


def of_municipalities(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Every column of numbers, and the names of those to cluster by default.

    As in section 8.3, amounts become densities and shares, and the location plays no part.
    """
    numbers = table.select_dtypes("number")
    derived, unwanted = {}, {"latitude", "longitude", "ghi"}
    if "area_km2" in numbers:
        area = numbers.area_km2.where(numbers.area_km2 > 0)
        for name in numbers.filter(regex="_km2$").columns.drop("area_km2"):
            derived[name.replace("_km2", "_share")] = numbers[name] / area
            unwanted |= {name, "area_km2"}
        if "population" in numbers:
            derived["density"] = numbers.population / area
            unwanted |= {"population", "area_km2"}
    if {"houses", "apartment_buildings"} <= set(numbers):
        homes = numbers.houses + numbers.apartment_buildings
        derived["apartment_share"] = numbers.apartment_buildings / homes.where(homes > 0)
        unwanted |= {"houses", "apartment_buildings"}
    every = pd.concat([pd.DataFrame(derived, numbers.index), numbers], axis=1)
    every = every.loc[:, ~every.columns.duplicated(keep="last")].dropna(axis=1, how="all")
    return every, [name for name in every if name not in unwanted]
