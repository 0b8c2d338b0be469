"""Walls by season, orientation and height, as Jaugsch and Löwner (2016) draw them."""

import numpy as np
import pandas as pd

from citysun.analysis.periods import season_months
from citysun.analysis.walls import STOREY
from citysun.report.charts.axes import Axis
from citysun.report.charts.marks import Chart, Series, bars, radar
from citysun.report.wording import percent, rounded

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"


def charts_of(tables: dict[str, pd.DataFrame], latitude: float | None) -> list[Chart]:
    if tables["walls_by_height"].empty:
        return []
    seasons = _seasons(tables["walls_by_orientation"], latitude)
    return [*seasons, _heights(tables["walls_by_height"])]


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
