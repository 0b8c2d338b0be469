"""The one kind of error that is the user's to mend."""

from collections.abc import Iterator
from contextlib import contextmanager

from citygml.errors import ModelError
from weather.errors import WeatherError


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the cause and the remedy."""


@contextmanager
def as_input_errors() -> Iterator[None]:
    """Raise the engine packages' complaints about input as `InputError`."""
    try:
        yield
    except (ModelError, WeatherError) as error:
        raise InputError(str(error)) from error
