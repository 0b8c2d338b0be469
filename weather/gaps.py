"""Missing values: short gaps are filled, long gaps in irradiance are refused."""

from dataclasses import replace

import numpy as np

from weather.errors import WeatherError
from weather.series import Weather

_LONGEST_GAP_HOURS = 6
# Formats mark gaps with codes such as 9999, 99.9 or -9900, all of them outside these ranges.
_PLAUSIBLE = {
    "ghi": (-50, 2000),
    "dni": (-50, 2000),
    "dhi": (-50, 2000),
    "temp_air": (-90, 70),
    "wind_speed": (0, 90),
}
_IRRADIANCES = ("ghi", "dni", "dhi")


def fill_gaps(weather: Weather, name: str) -> Weather:
    """The weather with implausible values interpolated, and a warning for each such column."""
    columns, warnings = {}, list(weather.warnings)
    for column, (low, high) in _PLAUSIBLE.items():
        values = getattr(weather, column)
        known = np.flatnonzero((values >= low) & (values <= high))
        gaps = np.diff(np.concatenate([[-1], known, [len(values)]])) - 1
        too_long = not len(known) or gaps.max() * weather.step_hours > _LONGEST_GAP_HOURS
        if column in _IRRADIANCES and too_long:
            first = np.append(-1, known)[gaps.argmax()] + 2
            raise WeatherError(
                f"{name} lacks {column.upper()} in {gaps.max()} rows from data row {first} on.\n"
                f"Only gaps of up to {_LONGEST_GAP_HOURS} hours are filled. Use a complete file."
            )
        if not len(known):
            columns[column] = np.full(len(values), np.nan)
            continue
        if gaps.any():
            warnings.append(f"{name}: {gaps.sum()} missing values of {column} were interpolated.")
        filled = np.interp(np.arange(len(values)), known, values[known])
        columns[column] = np.maximum(filled, 0) if column in _IRRADIANCES else filled
    return replace(weather, warnings=tuple(warnings), **columns)  # type: ignore[arg-type]
