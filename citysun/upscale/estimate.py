"""Every potential of every municipality, under one choice of stock and route."""

import numpy as np
import pandas as pd

from citysun.upscale import scenarios
from citysun.upscale.factors import Factors
from citysun.upscale.potential import ROUTES, electricity, mean_irradiation, paying
from citysun.upscale.stock import STOCKS, surface_area
from citysun.upscale.thesis import FABRICS, KINDS

USES = ("residential", "other")
PARTS = ["use", "fabric", "kind"]

VARIANTS = [(stock, route) for stock in STOCKS for route in ROUTES]
"""The first is the thesis's main line. The range of a figure is taken over all of them."""


def estimate(
    table: pd.DataFrame, factors: Factors, stock: str, route: str, year: int
) -> pd.DataFrame:
    """A column for each quantity, and a row for each key and each of `PARTS`."""
    area = surface_area(table, stock)
    irradiation = mean_irradiation(table.ghi.to_numpy(), factors, route)
    sunlight = area * irradiation
    found = {
        "surface_km2": area,
        "sunlight_gwh": sunlight,
        "electricity_gwh": electricity(sunlight, scenarios.TODAY),
    }
    for name, market in scenarios.MARKETS.items():
        today = paying(area, irradiation, factors, market, scenarios.TODAY)
        found |= {f"economic_{name}_gwh": today.gwh, f"economic_{name}_mwp": today.mwp}

    later = paying(area, irradiation, factors, scenarios.MARKET_2050, scenarios.IN_2050[24])
    for name in scenarios.POPULATIONS:
        growth = scenarios.growth(table.development, name, year)[:, None, None, None]
        found[f"surface_2050_{name}_km2"] = growth * area
        found[f"sunlight_2050_{name}_gwh"] = growth * sunlight
        for percent, technology in scenarios.IN_2050.items():
            found[f"electricity_2050_{name}_{percent}_gwh"] = growth * electricity(
                sunlight, technology
            )
        found[f"economic_2050_{name}_gwh"] = growth * later.gwh
        found[f"economic_2050_{name}_mwp"] = growth * later.mwp

    index = pd.MultiIndex.from_product([table.index, USES, FABRICS, KINDS], names=["key", *PARTS])
    return pd.DataFrame({name: _by_use(values).ravel() for name, values in found.items()}, index)


def _by_use(values: np.ndarray) -> np.ndarray:
    """Houses and apartment buildings as one."""
    return np.add.reduceat(values, [0, 2], axis=1)
