"""The district's plants: what they cost, lose and cover. The assessment has summed the tiles."""

import numpy as np
import pandas as pd

from citysun.analysis.periods import season_months, step_middles
from citysun.store.reader import Store

_SCENARIO = ["years", "interest", "price", "integrated"]
_POWERS = ["demand_kw", "generation_kw", "best_generation_kw", "self_consumed_kw"]
_WEEK = 168  # hours


def tables_from(store: Store) -> dict[str, pd.DataFrame]:
    return {
        "cost_potential": store.table("assessment/cost_curves"),
        "scenario_range": scenario_range(store.table("assessment/scenarios")),
        "loss_chain": store.table("assessment/losses"),
        "weeks": typical_weeks(
            store.table("assessment/hourly", _POWERS),
            step_middles(store.weather),
            store.summary["latitude"],
        ),
    }


def scenario_range(scenarios: pd.DataFrame) -> pd.DataFrame:
    """At each price, the least, median and greatest yield that pays in Fath's scenarios."""
    both = pd.concat([scenarios, scenarios.assign(kind="all")])
    paying = both.groupby(["kind", *_SCENARIO]).yield_kwh.sum()
    spread = paying.groupby(["kind", "price"]).agg(["min", "median", "max"])
    return spread.add_suffix("_yield_kwh").reset_index()


def typical_weeks(
    powers: pd.DataFrame, middles: pd.DatetimeIndex, latitude: float | None
) -> pd.DataFrame:
    """Hourly means for the seven days of each season whose generation is nearest its mean."""
    hourly = powers.groupby(middles.floor("h").rename("start"), sort=False).mean().reset_index()
    start, weeks = hourly.start.dt, []
    mean_of_week = hourly.generation_kw.rolling(_WEEK).mean().shift(1 - _WEEK)
    for season, months in season_months(latitude).items():
        in_season = start.month.isin(months)
        begins = in_season & in_season.shift(1 - _WEEK, fill_value=False) & (start.hour == 0)
        if begins.any():
            first = (mean_of_week[begins] - hourly.generation_kw[in_season].mean()).abs().idxmin()
            weeks.append(hourly.iloc[first + np.arange(_WEEK)].assign(season=season))
    columns = ["season", "start", *powers]
    return pd.concat(weeks, ignore_index=True)[columns] if weeks else pd.DataFrame(columns=columns)
