"""When the steps of a weather file are."""

import pandas as pd

from citysun.store.weather_files import step_starts
from weather.series import Weather

_NORTHERN_SEASONS = {"winter": (12, 1, 2), "summer": (6, 7, 8)}


def step_middles(weather: Weather) -> pd.DatetimeIndex:
    """On the weather file's clock. A step belongs to the day and the month of its middle."""
    return step_starts(weather) + pd.Timedelta(hours=weather.step_hours / 2)


def days_of(weather: Weather) -> float:
    return len(weather.start) * weather.step_hours / 24


def is_a_year(weather: Weather) -> bool:
    return 364 <= days_of(weather) <= 367


def season_months(latitude: float | None) -> dict[str, tuple[int, ...]]:
    """The three months of winter and of summer."""
    months = list(_NORTHERN_SEASONS.values())
    return dict(
        zip(_NORTHERN_SEASONS, months[::-1] if (latitude or 0) < 0 else months, strict=True)
    )
