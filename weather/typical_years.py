"""EPW and TMY3, through pvlib. In both, a row holds the period before its stamp."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pvlib

from weather.series import Weather


def is_epw(text: str) -> bool:
    return text[:9].upper() == "LOCATION,"


def is_tmy3(text: str) -> bool:
    return "Date (MM/DD/YYYY),Time (HH:MM)" in text[:1000]


def parse_epw(text: str) -> Weather:
    table, header = pvlib.iotools.read_epw(io.StringIO(text))
    # pvlib labels each row by the start of its hour, however many rows the hour has.
    hours = table.groupby((table.index != np.roll(table.index, 1)).cumsum())
    rows_an_hour = int(hours.size().max())
    step = np.timedelta64(3600 // rows_an_hour, "s")
    return _weather(table, header, _utc(table) + hours.cumcount().to_numpy() * step, step)


def parse_tmy3(text: str) -> Weather:
    table, header = pvlib.iotools.read_tmy3(io.StringIO(text), map_variables=True)
    # pvlib moves 28 February 24:00 of a leap year to 1 March, so the file's own stamps are used.
    dates = pd.to_datetime(table["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    ends = dates + pd.to_timedelta(table["Time (HH:MM)"] + ":00") - pd.Timedelta(hours=header["TZ"])
    step = np.timedelta64(3600, "s")
    return _weather(table, header, ends.to_numpy("datetime64[s]") - step, step)


def _utc(table: pd.DataFrame) -> np.ndarray:
    return table.index.tz_convert(None).to_numpy("datetime64[s]")


def _weather(
    table: pd.DataFrame, header: dict[str, Any], start: np.ndarray, step: np.timedelta64
) -> Weather:
    def column(name: str) -> np.ndarray:
        return pd.to_numeric(table[name], errors="coerce").to_numpy(float)

    return Weather(
        start=start,
        step=step,
        utc_offset=float(header["TZ"]),
        ghi=column("ghi"),
        dni=column("dni"),
        dhi=column("dhi"),
        temp_air=column("temp_air"),
        wind_speed=column("wind_speed"),
        site=(float(header["latitude"]), float(header["longitude"])),
    )
