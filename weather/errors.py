"""What goes wrong with a weather file or another table of text."""


class WeatherError(ValueError):
    """A weather file cannot be used. The message names the file, the cause and the remedy."""


class TextError(WeatherError):
    """A file cannot be read as text or as a table, whatever it is meant to hold."""
