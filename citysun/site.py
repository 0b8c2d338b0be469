"""Where on earth a model stands."""

from dataclasses import replace

import pyproj

from citygml.frame import Site
from citygml.model import CityModel
from citysun.errors import InputError
from weather.series import Weather

_FAR_STATION = 200_000  # m


def with_site(model: CityModel, name: str, location: Site | None, weather: Weather) -> CityModel:
    """The model at the user's `location`, or else its own, or else that of the weather station."""
    site, warnings = location or model.frame.site or weather.site, list(model.warnings)
    if site is None:
        raise unknown_site(name)
    if location is None and model.frame.site is None:
        warnings.append(
            f"{name} names no coordinate system, so it is placed at the weather station "
            f"({site[0]:.2f}, {site[1]:.2f}) with y to the north. "
            "Pass --crs or --location if that is wrong."
        )
    if weather.site is not None:
        distance = pyproj.Geod(ellps="WGS84").inv(*site[::-1], *weather.site[::-1])[2]
        if distance > _FAR_STATION:
            warnings.append(
                f"The weather station is {distance / 1000:,.0f} km from the model, so its light "
                "may not fit the sun there. Use a file for the model's site."
            )
    return replace(model, frame=replace(model.frame, site=site), warnings=tuple(warnings))


def unknown_site(name: str) -> InputError:
    return InputError(
        f"{name} names no coordinate system, so its site is unknown.\n"
        "Pass --crs (for example --crs EPSG:25832), or --location LAT,LON for local coordinates."
    )
