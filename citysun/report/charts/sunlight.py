"""Roofs and facades by shade, irradiation, orientation and month."""

import numpy as np
import pandas as pd

from citysun.report.charts.axes import Axis, month_axis
from citysun.report.charts.marks import COMPASS, Chart, Series, bars, lines
from citysun.report.wording import MONTHS, percent, prefixed, rounded, share_of

NAMES = {"roof": "Roofs", "facade": "Facades"}
DIRECTIONS = ["north", "north-east", "east", "south-east"]
DIRECTIONS += ["south", "south-west", "west", "north-west"]


def charts_of(tables: dict[str, pd.DataFrame], period: str) -> list[Chart]:
    classes = tables["irradiation_classes"].groupby("kind", sort=False)
    return [
        *(_irradiation(rows, kind, period) for kind, rows in classes if rows.area.any()),
        _shading(tables["shading_classes"]),
        _cumulative(tables["cumulative_potential"]),
        _orientation(tables["orientation"], period),
        _months(tables["months"]),
    ]


def by_kind(table: pd.DataFrame, column: str, factor: float = 1) -> list[Series]:
    return [
        Series(name, kind, table[column][table.kind == kind].to_numpy(float) * factor)
        for kind, name in NAMES.items()
    ]


def _irradiation(table: pd.DataFrame, kind: str, period: str) -> Chart:
    series = [
        Series("As they stand", kind, 100 * table.share.to_numpy()),
        Series("With no neighbours", "muted", 100 * table.unshaded_share.to_numpy()),
    ]
    commonest = table.loc[table.area.idxmax()]
    x = Axis.of_bounds(f"Irradiation, kWh/m² {period}", [0, *table.irradiation_to])
    return Chart(
        f"{NAMES[kind]} by irradiation",
        f"The largest class, with {percent(commonest.share)} of the area, gets "
        f"{commonest.irradiation_from:,g} to {commonest.irradiation_to:,g} kWh/m².",
        bars(x, "% of the exposed area", series),
        series,
        table.drop(columns="kind"),
    )


def _shading(table: pd.DataFrame) -> Chart:
    series = by_kind(table, "share", 100)
    little = [
        f"{percent(one.y[0] / 100)} of the {one.style} area" for one in series if one.y[0] >= 0
    ]
    x = Axis.of_bounds("Sunlight lost to shade, %", list(range(0, 101, 10)))
    return Chart(
        "Shading classes",
        f"Shade takes less than a tenth of the sunlight from {' and '.join(little)}.",
        bars(x, "% of the exposed area", series),
        series,
        table,
    )


def _cumulative(table: pd.DataFrame) -> Chart:
    curves = dict(list(table.groupby("kind")))
    series = [
        Series(name, kind, 100 * curve.energy_share.to_numpy(), 100 * curve.area_share.to_numpy())
        for kind, name in (NAMES | {"all": "Both"}).items()
        if (curve := curves[kind]).energy_share.notna().all()
    ]
    x = Axis.reaching("% of the exposed area, best first", [100])
    return Chart(
        "Cumulative potential",
        f"The best quarter of all area gets {percent(curves['all'].energy_share.iloc[25])} "
        "of the sunlight.",
        lines(x, Axis.reaching("% of the sunlight", [100]), series),
        series,
        table[np.round(table.area_share * 100) % 10 == 0],
    )


def _orientation(table: pd.DataFrame, period: str) -> Chart:
    def values(slope: str, column: str) -> np.ndarray:
        by_azimuth = table[table.slope == slope].set_index("azimuth")[column]
        if slope == "flat roof":
            return by_azimuth.reindex([180]).to_numpy(float)
        return by_azimuth.reindex(range(0, 360, 45)).to_numpy(float)

    def both(column: str, suffix: str = "", style: str = "") -> list[Series]:
        roofs = np.r_[values("pitched roof", column), values("flat roof", column)]
        facades = np.r_[values("facade", column), np.nan]
        return [
            Series(f"Roofs{suffix}", f"roof{style}", roofs),
            Series(f"Facades{suffix}", f"facade{style}", facades),
        ]

    shaded, alone = (
        both("irradiation"),
        both("unshaded_irradiation", " with no neighbours", " rule"),
    )
    facing = [*(f"face {direction}" for direction in DIRECTIONS), "are flat"]
    best = [
        f"{one.name} do best where they {facing[np.nanargmax(one.y)]}, "
        f"with {rounded(np.nanmax(one.y))} kWh/m²."
        for one in shaded
        if np.isfinite(one.y).any()
    ]
    picture = bars(Axis.of_names("Facing", [*COMPASS, "flat"]), f"kWh/m² {period}", shaded, alone)
    return Chart("Irradiation by orientation", " ".join(best), picture, shaded + alone, table)


def _months(table: pd.DataFrame) -> Chart:
    divisor, unit = prefixed(table.solar_energy_kwh.max(), "Wh")
    roofs, facades = series = by_kind(table, "solar_energy_kwh", 1 / divisor)
    months, total = table.month.unique(), roofs.y + facades.y
    shares = [
        f"{percent(share_of(facades.y[place], total[place]))} of the sunlight in "
        + MONTHS[months[place]]
        for place in dict.fromkeys([int(total.argmin()), int(total.argmax())])
    ]
    finding = f"Facades get {' and '.join(shares)}."
    return Chart(
        "Sunlight by month", finding, bars(month_axis(months), unit, series), series, table
    )
