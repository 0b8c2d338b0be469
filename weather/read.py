"""Reading a weather file, whose format is recognised by its content."""

from pathlib import Path

from weather import typical_years
from weather.errors import WeatherError
from weather.gaps import fill_gaps
from weather.options import DEFAULTS, WeatherOptions
from weather.series import Weather

_FORMATS = {
    "EPW": (typical_years.is_epw, typical_years.parse_epw),
    "TMY3": (typical_years.is_tmy3, typical_years.parse_tmy3),
}


def is_weather(path: Path) -> bool:
    """Whether a file begins like a weather file."""
    try:
        with path.open("rb") as file:
            text = _decode(file.read(4096))
    except OSError:
        return False
    return any(recognise(text) for recognise, _ in _FORMATS.values())


def read_weather(path: Path, options: WeatherOptions = DEFAULTS) -> Weather:
    try:
        text = _decode(path.read_bytes())
    except OSError as error:
        raise WeatherError(f"{path} cannot be read: {error.strerror}.\nCheck the path.") from error
    if not text:
        raise WeatherError(f"{path} is empty.\nDownload or export the weather file again.")
    for name, (recognise, parse) in _FORMATS.items():
        if not recognise(text):
            continue
        try:
            weather = parse(text)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            cause = str(error).partition("\n")[0]
            raise WeatherError(
                f"{path} begins like {name}, but is damaged or cut short ({cause}).\n"
                "Download or export it again."
            ) from error
        return fill_gaps(weather, str(path))
    raise WeatherError(f"{path} is in no known weather format.\nUse one of: {', '.join(_FORMATS)}.")


def _decode(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()
