"""The figures of a block's two sides: all of a building's roofs, and all of its facades."""

import numpy as np
import pandas as pd

from citysun.store.reader import Part
from citysun.tables import KINDS, ratio, shading_loss

_SUNLIGHT = ["building", "kind", "exposed_area", "solar_energy_kwh", "unshaded_irradiation"]
_PLANTS = ["capacity_kwp", "yield_kwh", "lcoe", "payback_years", "investment"]


def sides_of(part: Part, ids: pd.Series, is_assessed: bool) -> pd.DataFrame:
    """Two rows for each id, with the columns of surfaces.

    The cost is the plants' mean by yield. The payback is the mean by investment of the plants
    that have one.
    """
    surfaces = part.table("surfaces", _SUNLIGHT + _PLANTS * is_assessed)
    surfaces["unshaded"] = surfaces.unshaded_irradiation * surfaces.exposed_area
    if is_assessed:
        surfaces["cost"] = surfaces.lcoe * surfaces.yield_kwh
        surfaces["repaid"] = surfaces.investment.where(surfaces.payback_years.notna())
        surfaces["years"] = surfaces.payback_years * surfaces.repaid
    every = pd.MultiIndex.from_product([ids, list(KINDS)], names=["building", "kind"])
    sums = surfaces.groupby(every.names).sum().reindex(every, fill_value=0.0).reset_index()
    sums["irradiation"] = ratio(sums.solar_energy_kwh, sums.exposed_area)
    sums["shading_loss"] = shading_loss(sums.solar_energy_kwh, sums.unshaded)
    if is_assessed:
        sums["specific_yield"] = ratio(sums.yield_kwh, sums.capacity_kwp)
        sums["lcoe"] = ratio(sums.cost, sums.yield_kwh)
        sums["payback_years"] = ratio(sums.years, sums.repaid)
    return sums


def sunniest(solar_energy: np.ndarray, most: int) -> np.ndarray:
    """(buildings,) a mask of at `most` those that get the most sunlight."""
    chosen = np.zeros(len(solar_energy), bool)
    chosen[np.argsort(-solar_energy, kind="stable")[:most]] = True
    return chosen
