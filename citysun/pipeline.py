"""A run from files to a results directory: read, trace, store."""

import hashlib
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from citygml.files import model_files
from citysun.inputs import Job, read_inputs
from citysun.stopwatch import Stopwatch
from citysun.store.directory import TILES, staged, write_summary
from raytrace.parallel import Progress, Workers, silent

if TYPE_CHECKING:
    from citysun.tile import Tile


def run(job: Job, out: Path, overwrite: bool, progress: Progress = silent) -> None:
    watch = Stopwatch(progress)
    with staged(out, overwrite) as directory:
        watch("Reading the inputs", 0, 1)
        inputs = read_inputs(job)
        # Imported only now, so that reading starts before the heavy libraries load.
        from citysun.store.tables import write_points, write_tables, write_weather
        from citysun.store.tiles import save_tile
        from citysun.tracing import trace_tile
        from raytrace.scene import DEFAULT_BACKEND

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


def _doubts(tile: "Tile", at_points: np.ndarray | None) -> list[str]:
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
