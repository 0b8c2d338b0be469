"""From inputs to a traced tile."""

import numpy as np

from citygml.ground import flat_ground, natural_ground
from citygml.model import CityModel
from citysun.inputs import Inputs
from citysun.lighting import Lighting, sources_for
from citysun.settings import Tracing
from citysun.tile import Tile, assessed_polygons
from raytrace.light import irradiance
from raytrace.parallel import Workers
from raytrace.transport import unshaded_total


def ground_for(model: CityModel, settings: Tracing) -> np.ndarray:
    return (
        natural_ground(model) if settings.ground == "auto" else flat_ground(model, settings.ground)
    )


def trace_tile(
    inputs: Inputs, own: np.ndarray, settings: Tracing, workers: Workers
) -> tuple[Tile, np.ndarray | None]:
    """The tile of the buildings in the mask `own`, and the points' (steps, points) irradiance."""
    model, weather, points = inputs.model, inputs.weather, inputs.points
    workers.progress("Computing sun and sky", 0, 1)
    assert model.frame.site is not None
    sources = sources_for(weather, model.frame.site, settings)
    workers.progress("Placing sensors", 0, 1)
    ground, assessed = ground_for(model, settings), assessed_polygons(model, own)
    lighting = Lighting(model, ground, assessed, sources, settings, workers)
    sensors, traced = lighting.on_grid()
    unshaded = unshaded_total(
        sources, model.polygons.normal[assessed], settings.ground_albedo, settings.bounces
    )
    irradiations = weather.irradiation(traced.total), weather.irradiation(unshaded)
    tile = Tile(model, ground, own, sources, sensors, traced.light, *irradiations)
    if points is None:
        return tile, None
    local = model.frame.to_local(points.position), model.frame.directions_to_local(points.normal)
    return tile, irradiance(lighting.at_points(*local).light, sources)
