"""The weather that a results directory was traced under: that of its middle, and any others."""

from datetime import timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from weather.series import Weather

_WEATHER_COLUMNS = "ghi", "dni", "dhi", "temp_air", "wind_speed"


def step_starts(weather: Weather) -> pd.DatetimeIndex:
    """When each step begins, on the weather file's clock."""
    clock = timezone(timedelta(hours=weather.utc_offset))
    return pd.DatetimeIndex(weather.start, tz="UTC", name="start").tz_convert(clock)


def weather_file(number: int) -> str:
    return f"weather-{number}.parquet" if number else "weather.parquet"


def write_weathers(
    directory: Path, central: Weather, of_tiles: list[Weather], tiles: list[dict[str, Any]]
) -> dict[str, Any]:
    """Returns their part of the summary. The entry of a tile under another gets its number."""
    distinct = {id(weather): weather for weather in [central, *of_tiles]}
    number = {key: place for place, key in enumerate(distinct)}
    for entry, weather in zip(tiles, of_tiles, strict=True):
        if weather is not central:
            entry["weather"] = number[id(weather)]
    first, *others = (
        _write_weather(directory / weather_file(place), weather)
        for place, weather in enumerate(distinct.values())
    )
    return {"weather": first} | ({"other_weather": others} if others else {})


def _write_weather(path: Path, weather: Weather) -> dict[str, Any]:
    """Write the weather's table, and return the rest of it for the summary."""
    columns = {name: getattr(weather, name) for name in _WEATHER_COLUMNS}
    pd.DataFrame({"start": step_starts(weather), **columns}).to_parquet(path)
    return {
        "rows": len(weather.start),
        "step_seconds": round(weather.step_hours * 3600),
        "utc_offset": weather.utc_offset,
        "site": weather.site,
        "ghi": float(weather.irradiation(weather.ghi.sum())),
    }


def read_weather(path: Path, summary: dict[str, Any]) -> Weather:
    table = pd.read_parquet(path)
    return Weather(
        start=table.start.dt.tz_convert(None).to_numpy("datetime64[s]"),
        step=np.timedelta64(summary["step_seconds"], "s"),
        utc_offset=summary["utc_offset"],
        site=summary["site"] and tuple(summary["site"]),
        **{name: table[name].to_numpy() for name in _WEATHER_COLUMNS},
    )
