"""What an input file holds, without tracing anything."""

from pathlib import Path
from typing import Any

from citygml.model import Kind
from citygml.options import ReadOptions
from citygml.read import read_model
from citysun.errors import InputError, as_input_errors
from weather.read import is_weather, read_weather


@as_input_errors()
def inspect_files(paths: list[Path], crs: str | None) -> dict[str, Any]:
    """The facts of one weather file, or of model files as one scene, or of both together."""
    weathers = [path for path in paths if is_weather(path)]
    models = [path for path in paths if path not in weathers]
    if len(weathers) > 1:
        raise InputError(
            f"{weathers[0]} and {weathers[1]} are both weather files.\nInspect one at a time."
        )
    facts: dict[str, Any] = {}
    site, warnings = None, []
    if models:
        model = read_model(models, ReadOptions(crs))
        site, warnings = model.frame.site, list(model.warnings)
        facts |= {
            "buildings": len(model.buildings),
            "roof_area": model.area_of(Kind.ROOF),
            "facade_area": model.area_of(Kind.FACADE),
            "crs": model.frame.crs,
        }
        if site is None:
            warnings.append(
                "The model names no coordinate system. Pass --crs or --location to run."
            )
    if weathers:
        weather = read_weather(weathers[0])
        site, warnings = site or weather.site, [*warnings, *weather.warnings]
        facts |= {"rows": len(weather.start), "ghi": float(weather.irradiation(weather.ghi.sum()))}
    latitude, longitude = site or (None, None)
    return facts | {"latitude": latitude, "longitude": longitude, "warnings": warnings}
