"""The weather of a site, whatever file it came from."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Weather:
    """Means over steps of equal length, one for each row of the file and in its order.

    A typical year joins months of different years, so `start` need not rise.
    """

    start: np.ndarray  # (steps,) datetime64[s], UTC
    step: np.timedelta64
    utc_offset: float  # hours by which the file's clock is ahead of UTC
    ghi: np.ndarray  # (steps,) global horizontal irradiance, W/m²
    dni: np.ndarray  # (steps,) direct normal irradiance, W/m²
    dhi: np.ndarray  # (steps,) diffuse horizontal irradiance, W/m²
    temp_air: np.ndarray  # (steps,) °C; NaN throughout where the file has none
    wind_speed: np.ndarray  # (steps,) m/s; NaN throughout where the file has none
    site: tuple[float, float] | None  # latitude and longitude of the station
    warnings: tuple[str, ...] = ()

    @property
    def step_hours(self) -> float:
        return float(self.step / np.timedelta64(1, "h"))

    def irradiation(self, summed_irradiance: np.ndarray) -> np.ndarray:
        """kWh/m² from W/m² summed over steps."""
        return summed_irradiance * (self.step_hours / 1000)
