"""Where the sun stands in each time step."""

import numpy as np
import pandas as pd
import pvlib

from weather.series import Weather

_EARTH_TURN = 2 * np.pi / 86400  # radians a second
_SAMPLES = 60  # Moments at which a step is searched for daylight.
_REFRACTION = np.radians(0.57)  # The sun appears to rise when it is this far below the horizon.


def sun_directions(weather: Weather, latitude: float, longitude: float) -> np.ndarray:
    """(steps, 3) unit vectors (east, north, up) towards the sun as it appears, by NREL's SPA.

    The sun stands at the middle of each step, or, in a step that holds sunrise or sunset, at the
    middle of its lit part. In a dark step it is below the horizon.
    """
    seconds = weather.step_hours * 3600
    middle = weather.start + np.timedelta64(round(seconds / 2), "s")
    position = _position(middle, latitude, longitude)
    directions = _vectors(position["apparent_elevation"], position["azimuth"])

    offsets = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5) * seconds
    true = _vectors(position["elevation"], position["azimuth"])
    lit = _heights_after(true, offsets, latitude) > -np.sin(_REFRACTION)
    partly = np.flatnonzero(lit.any(axis=1) & ~lit.all(axis=1))
    if len(partly):
        shift = (lit[partly] @ offsets / lit[partly].sum(axis=1)).astype("timedelta64[s]")
        position = _position(middle[partly] + shift, latitude, longitude)
        # Around a midnight that just dips below the horizon, the lit part's middle is dark.
        elevation = np.maximum(position["apparent_elevation"], 0.05)
        directions[partly] = _vectors(elevation, position["azimuth"])
    return directions


def _position(times: np.ndarray, latitude: float, longitude: float) -> pd.DataFrame:
    return pvlib.solarposition.spa_python(pd.DatetimeIndex(times, tz="UTC"), latitude, longitude)


def _vectors(elevation: pd.Series, azimuth: pd.Series) -> np.ndarray:
    up, around = np.radians(elevation.to_numpy()), np.radians(azimuth.to_numpy())
    return np.column_stack([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)])


def _heights_after(suns: np.ndarray, seconds: np.ndarray, latitude: float) -> np.ndarray:
    """(suns, moments) sine of the altitude, as the sky turns about the pole for some seconds."""
    pole = np.array([0, np.cos(np.radians(latitude)), np.sin(np.radians(latitude))])
    steady = (suns @ pole * pole[2])[:, None]
    angle = _EARTH_TURN * seconds
    return steady + (suns[:, 2:] - steady) * np.cos(angle) + suns[:, :1] * pole[1] * np.sin(angle)
