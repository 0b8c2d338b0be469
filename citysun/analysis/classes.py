"""Roofs and facades by shading, irradiation and orientation, after Fath (2018), chapter 7.

A surface counts with its exposed area, in the class of its mean.
"""

import numpy as np
import pandas as pd

from citysun.analysis.sums import Sums, lower_bound, sector, sums_by
from citysun.tables import KINDS, ratio

COLUMNS = [
    "kind",
    "tilt",
    "azimuth",
    "exposed_area",
    "irradiation",
    "unshaded_irradiation",
    "shading_loss",
]
SHADING_CLASS = 10  # %
IRRADIATION_CLASS = 100  # kWh/m²
FLAT = 10  # Degrees of tilt below which a roof faces no way
SECTORS = 8

_CURVE_STEP = 1  # kWh/m² within which surfaces count as equally good
_CURVE_SHARES = np.arange(101) / 100


def sums_of(surfaces: pd.DataFrame) -> Sums:
    """One tile's sums, from the `COLUMNS` of its surfaces."""
    lit = surfaces[surfaces.exposed_area > 0]
    kind, area = lit.kind.to_numpy(str), lit.exposed_area
    energy, unshaded = area * lit.irradiation, area * lit.unshaded_irradiation
    loss = np.minimum(lit.shading_loss.fillna(0) * 100, 99)
    flat = (kind == "roof") & (lit.tilt < FLAT)
    facing = {
        "slope": np.where(kind == "facade", "facade", np.where(flat, "flat roof", "pitched roof")),
        "azimuth": np.where(flat, 180, sector(lit.azimuth, SECTORS)),
    }

    def area_by(values: np.ndarray, width: int, **more: np.ndarray) -> pd.DataFrame:
        return sums_by({"kind": kind, "from": lower_bound(values, width)}, area=area, **more)

    return {
        "shading": area_by(loss, SHADING_CLASS),
        "shaded": area_by(lit.irradiation, IRRADIATION_CLASS),
        "unshaded": area_by(lit.unshaded_irradiation, IRRADIATION_CLASS),
        "curve": area_by(lit.irradiation, _CURVE_STEP, energy=energy),
        "orientation": sums_by(facing, area=area, energy=energy, unshaded=unshaded),
    }


def tables_from(sums: Sums) -> dict[str, pd.DataFrame]:
    return {
        "shading_classes": _shading_classes(sums["shading"]),
        "irradiation_classes": _irradiation_classes(sums["shaded"], sums["unshaded"]),
        "orientation": _orientation(sums["orientation"]),
        "cumulative_potential": _cumulative_potential(sums["curve"]),
    }


def _classes(sums: pd.DataFrame, width: int, end: int) -> pd.DataFrame:
    """Every class up to `end`, empty ones too, with its share of its kind's area."""
    every = pd.MultiIndex.from_product([KINDS, range(0, end, width)], names=["kind", "from"])
    table = sums.reindex(every, fill_value=0.0).reset_index()
    table.insert(2, "to", table["from"] + width)
    return table.assign(share=ratio(table.area, table.groupby("kind").area.transform("sum")))


def _shading_classes(sums: pd.DataFrame) -> pd.DataFrame:
    table = _classes(sums, SHADING_CLASS, 100)
    table[["from", "to"]] /= 100
    return table.rename(columns={"from": "loss_from", "to": "loss_to"})


def _irradiation_classes(shaded: pd.DataFrame, unshaded: pd.DataFrame) -> pd.DataFrame:
    end = max(pd.concat([shaded, unshaded]).index.get_level_values("from"), default=0) + 1
    table, alone = (_classes(sums, IRRADIATION_CLASS, end) for sums in (shaded, unshaded))
    table = table.assign(unshaded_area=alone.area, unshaded_share=alone.share)
    return table.rename(columns={"from": "irradiation_from", "to": "irradiation_to"})


def _orientation(sums: pd.DataFrame) -> pd.DataFrame:
    means = {"irradiation": sums.energy, "unshaded_irradiation": sums.unshaded}
    table = sums[["area"]].assign(**{name: energy / sums.area for name, energy in means.items()})
    return table.reset_index()


def _cumulative_potential(sums: pd.DataFrame) -> pd.DataFrame:
    """The sunlight on the best 0, 1, … 100 % of the area."""
    rows, curves = sums.reset_index().sort_values("from", ascending=False), []
    for kind in *KINDS, "all":
        best_first = rows if kind == "all" else rows[rows.kind == kind]
        area, energy = (np.cumsum([0.0, *best_first[name]]) for name in ("area", "energy"))
        used = _CURVE_SHARES * area[-1]
        gained = np.interp(used, area, energy)
        curve = {"kind": kind, "area_share": _CURVE_SHARES, "area": used}
        share = ratio(gained, energy[-1])
        curves.append(pd.DataFrame(curve | {"solar_energy_kwh": gained, "energy_share": share}))
    return pd.concat(curves, ignore_index=True)
