"""The test reference year of a site in Germany."""

from weather.options import DEFAULTS, WeatherOptions
from weather.series import Weather


def reference_year(site: tuple[float, float], options: WeatherOptions = DEFAULTS) -> Weather | None:
    return None
