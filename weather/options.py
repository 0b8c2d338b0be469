"""What the user tells about a weather file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WeatherOptions:
    utc_offset: float | None = None
    """Hours by which the clock is ahead of UTC, for a file that does not say."""
    time_shift: float | None = None
    """Minutes by which the values apply later than the format says."""
    step: int | None = None
    """Minutes to refine longer steps to."""


DEFAULTS = WeatherOptions()
