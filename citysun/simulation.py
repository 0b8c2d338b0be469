"""The Python entry to a run."""

import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterable
from pathlib import Path

from citysun.inputs import Job
from citysun.pipeline import run
from citysun.results import Results
from citysun.settings import Resources, Tracing, from_options

AnyPath = str | os.PathLike[str]


def simulate(
    models: AnyPath | Iterable[AnyPath],
    weather: AnyPath | None = None,
    *,
    out: AnyPath | None = None,
    grid: float | None = None,
    bounces: int | None = None,
    rays: int | None = None,
    albedo: float | None = None,
    roof_albedo: float | None = None,
    facade_albedo: float | None = None,
    ground_albedo: float | None = None,
    ground: float | str | None = None,
    crs: str | None = None,
    location: tuple[float, float] | None = None,
    points: AnyPath | None = None,
    threads: int | None = None,
    overwrite: bool = False,
) -> Results:
    """Trace the irradiance on a model's roofs and facades, as `citysun run --irradiance-only` does.

    The arguments are that command's options, and None means its default. Without `out`, the
    results lie in a temporary directory for as long as the returned object lives.
    Raises `InputError` for a mistake in a file or an argument.
    """
    job = Job(
        models=[Path(models)] if isinstance(models, str | os.PathLike) else [*map(Path, models)],
        weather=None if weather is None else Path(weather),
        points=None if points is None else Path(points),
        tracing=from_options(
            Tracing,
            grid=grid,
            bounces=bounces,
            rays=rays,
            albedo=albedo,
            roof_albedo=roof_albedo,
            facade_albedo=facade_albedo,
            ground_albedo=ground_albedo,
            ground=ground,
            crs=crs,
            location=location,
        ),
        resources=from_options(Resources, threads=threads),
    )
    directory = (
        Path(out)
        if out is not None
        else Path(tempfile.gettempdir()) / f"citysun-{uuid.uuid4().hex}"
    )
    run(job, directory, overwrite)
    results = Results(directory)
    if out is None:
        weakref.finalize(results, shutil.rmtree, directory, ignore_errors=True)
    return results
