"""Walls by season, orientation and height, as Jaugsch and Löwner (2016) draw them."""

import numpy as np
import pandas as pd

from citysun.analysis.periods import season_months
from citysun.analysis.sums import sector, sums_by
from citysun.analysis.walls import STOREY
from citysun.report.charts.axes import Axis, month_axis
from citysun.report.charts.marks import Chart, Series, bars, lines, radar
from citysun.report.wording import MONTHS, percent, rounded

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_QUARTERS = {0: "north", 90: "east", 180: "south", 270: "west"}


def charts_of(tables: dict[str, pd.DataFrame], latitude: float | None) -> list[Chart]:
    if tables["walls_by_height"].empty:
        return []
    facing = tables["walls_by_orientation"]
    return [*_months(facing), *_seasons(facing, latitude), _heights(tables["walls_by_height"])]


def _months(table: pd.DataFrame) -> list[Chart]:
    """None for a single month."""
    months = np.unique(table.month)
    if len(months) < 2:
        return []
    amounts = {"area": table.area, "energy": table.area * table.daily_irradiation}
    sums = sums_by({"facing": sector(table.azimuth, 4), "month": table.month}, **amounts)
    daily = (sums.energy / sums.area).unstack("facing").rename(columns=_QUARTERS)
    places = np.arange(len(months))
    series = [Series(name.title(), name, daily[name].to_numpy(), places) for name in daily]
    best = daily.mean().idxmax()
    finding = (
        f"Walls that face {best} get the most: from {rounded(daily[best].min())} kWh/m² a day in "
        f"{MONTHS[daily[best].idxmin()]} to {rounded(daily[best].max())} in "
        f"{MONTHS[daily[best].idxmax()]}."
    )
    picture = lines(month_axis(months), Axis.reaching("kWh/m² a day", daily.max()), series)
    return [Chart("Walls by month", finding, picture, series, daily.reset_index())]


def _seasons(table: pd.DataFrame, latitude: float | None) -> list[Chart]:
    """None if the weather file has neither season."""
    series, findings = [], []
    for season, months in reversed(season_months(latitude).items()):
        daily = table[table.month.isin(months)].groupby("azimuth").daily_irradiation.mean()
        if len(daily):
            series.append(Series(season.title(), season, daily.to_numpy(), daily.index.to_numpy()))
            best = _POINTS.split()[round(daily.idxmax() / 22.5)]
            findings.append(f"{best} in {season}, with {rounded(daily.max())} kWh/m² a day")
    if not series:
        return []
    finding = f"The best walls face {', and '.join(findings)}."
    return [
        Chart("Walls in summer and winter", finding, radar("kWh/m² a day", series), series, table)
    ]


def _heights(table: pd.DataFrame) -> Chart:
    every = table.set_index("height_from").reindex(range(0, table.height_to.max(), STOREY))
    series = [
        Series("Share of the wall area", "muted", 100 * every.area_share.to_numpy(float)),
        Series("Share of the sunlight", "facade", 100 * every.energy_share.to_numpy(float)),
    ]
    lowest = table.iloc[0]
    finding = (
        f"Up to {lowest.height_to:g} m above the ground lies {percent(lowest.area_share)} of the "
        f"wall area, which gets {percent(lowest.energy_share)} of the walls' sunlight."
    )
    x = Axis.of_bounds("Height above the ground, m", list(STOREY * np.arange(len(every) + 1)))
    return Chart("Walls by height", finding, bars(x, "%", series), series, table)
