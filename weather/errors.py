"""What goes wrong with a weather file."""


class WeatherError(ValueError):
    """A weather file cannot be used. The message names the file, the cause and the remedy."""
