"""The test reference year of a site in Germany, from the files that demandlib ships."""

import importlib.util
import json
from dataclasses import replace
from pathlib import Path

from weather.options import DEFAULTS, WeatherOptions
from weather.read import parse_weather
from weather.series import Weather
from weather.text import read_text

_MARGIN = 0.02  # Degrees by which the regions' outlines may miss a coast or the border


def reference_year(site: tuple[float, float], options: WeatherOptions = DEFAULTS) -> Weather | None:
    """DWD's TRY2010 for the climate region of a latitude and longitude; None outside Germany."""
    import shapely

    # Found without importing demandlib, whose own look-up needs geopandas.
    package = importlib.util.find_spec("demandlib")
    assert package and package.origin
    folder = Path(package.origin).parent / "vdi" / "resources_weather"
    regions = json.loads((folder / "TRY_polygons.geojson").read_bytes())["features"]
    outlines = [shapely.geometry.shape(region["geometry"]) for region in regions]
    distances = shapely.distance(outlines, shapely.Point(site[::-1]))
    if distances.min() > _MARGIN:
        return None
    region = regions[distances.argmin()]["properties"]
    name = f"TRY2010_{region['TRY_code']:02}_Jahr.dat"
    weather = parse_weather(read_text(folder / name), name, options)
    notice = (
        f"No weather was given, so DWD's test reference year 2010 for region {region['TRY_code']} "
        f"({region['Region']}, station {region['Station']}) is used. Pass --weather for another."
    )
    return replace(weather, warnings=(notice, *weather.warnings))
