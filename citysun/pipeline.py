"""A run from files to a results directory: read, trace, store."""

import hashlib
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from citygml.assemble import no_buildings
from citygml.files import model_files
from citygml.ground import flat_ground, natural_ground
from citygml.model import CityModel
from citygml.read import read_model
from citysun.errors import InputError, as_input_errors
from citysun.lighting import Lighting, sources_for
from citysun.points import Points, read_points
from citysun.settings import Resources, Tracing
from citysun.site import unknown_site, with_site
from citysun.stopwatch import Stopwatch
from citysun.store.directory import TILES, staged, write_summary
from citysun.store.tables import write_points, write_tables, write_weather
from citysun.store.tiles import save_tile
from citysun.tile import Tile, assessed_polygons
from raytrace.light import irradiance
from raytrace.parallel import Progress, Workers, silent
from raytrace.scene import DEFAULT_BACKEND
from raytrace.transport import unshaded_total
from weather.read import read_weather
from weather.series import Weather


@dataclass(frozen=True)
class Job:
    models: list[Path]
    weather: Path | None
    points: Path | None
    tracing: Tracing
    resources: Resources


@dataclass(frozen=True)
class Inputs:
    model: CityModel  # with its site settled
    weather: Weather
    points: Points | None


def run(job: Job, out: Path, overwrite: bool, progress: Progress = silent) -> None:
    watch = Stopwatch(progress)
    with staged(out, overwrite) as directory:
        inputs = read_inputs(job, watch)
        model, weather, points = inputs.model, inputs.weather, inputs.points
        own = np.ones(len(model.buildings), bool)
        tile, at_points = trace_tile(
            inputs, own, job.tracing, Workers(job.resources.threads, watch)
        )

        watch("Writing results", 0, 1)
        save_tile(tile, directory / TILES / "0")
        if points is not None and at_points is not None:
            write_points(directory, points, at_points, weather)
        latitude, longitude = model.frame.site or (None, None)
        summary = {
            "citysun_version": version("citysun"),
            "settings": {"tracing": job.tracing.model_dump()},
            "inputs": _describe_inputs(job),
            "crs": model.frame.crs,
            "latitude": latitude,
            "longitude": longitude,
            "weather": write_weather(directory, weather),
            "points": 0 if points is None else len(points.position),
            **write_tables(directory, [("0", tile)]),
            "backend": DEFAULT_BACKEND,
            "warnings": [*model.warnings, *weather.warnings, *_doubts(tile, at_points)],
        }
        write_summary(directory, summary | {"timings": watch.timings()})


@as_input_errors()
def read_inputs(job: Job, progress: Progress = silent) -> Inputs:
    if not job.models:
        raise InputError("No model was given.\nName at least one CityGML file.")
    progress("Reading the weather", 0, 1)
    weather = None if job.weather is None else read_weather(job.weather)
    points = None if job.points is None else read_points(job.points)
    progress("Reading the model", 0, 1)
    model, name = read_model(job.models, job.tracing.crs), str(job.models[0])
    if not model.envelope.any():
        raise no_buildings(name)
    if weather is None:
        if model.frame.site is None and job.tracing.location is None:
            raise unknown_site(name)
        raise InputError("No weather was given.\nPass --weather with an EPW or TMY3 file.")
    return Inputs(with_site(model, name, job.tracing.location, weather), weather, points)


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


def _doubts(tile: Tile, at_points: np.ndarray | None) -> list[str]:
    """Warnings about results that suggest a mistake in the input."""
    doubts = []
    lit_buildings = np.unique(tile.surface_building[tile.sensor_surface])
    if dark := len(np.unique(tile.surface_building)) - len(lit_buildings):
        doubts.append(f"Buildings wholly under the ground or inside others: {dark:,}.")
    if at_points is not None and (dark := int((~at_points.any(axis=0)).sum())):
        doubts.append(
            f"Points that get no light, as under the ground or inside a building: {dark:,}."
        )
    return doubts


def _describe_inputs(job: Job) -> list[dict[str, Any]]:
    files = [("model", file) for path in job.models for file in model_files(path)]
    files += [
        (role, path) for role, path in (("weather", job.weather), ("points", job.points)) if path
    ]
    return [{"role": role, "path": str(path), "sha256": _digest(path)} for role, path in files]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
