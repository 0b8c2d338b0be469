"""The last steps, which need the model's site."""

from weather.options import WeatherOptions
from weather.series import Weather


def prepared(
    weather: Weather, site: tuple[float, float], options: WeatherOptions, name: str
) -> Weather:
    """The weather ready for tracing at a latitude and longitude. `name` is for messages."""
    return weather
