"""The errors that are reported in plain words, with no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager

from citygml.errors import ModelError
from weather.errors import WeatherError


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the cause and the remedy."""


class TilesFailedError(RuntimeError):
    """Some tiles could not be traced. The message names them, and the others are kept."""


@contextmanager
def as_input_errors() -> Iterator[None]:
    """Raise the engine packages' complaints about input as `InputError`."""
    try:
        yield
    except (ModelError, WeatherError) as error:
        raise InputError(str(error)) from error
