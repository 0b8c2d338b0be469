"""A job, and the reading of its input files."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from citygml.assemble import no_buildings
from citygml.model import CityModel
from citygml.options import ReadOptions
from citygml.read import read_model
from citysun.background import in_background
from citysun.errors import InputError, as_input_errors
from citysun.points import Points, read_points
from citysun.settings import Resources, Tracing
from citysun.site import unknown_site, with_site
from weather.series import Weather

_LARGE = 500_000  # Bytes of model that repay a second process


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


@as_input_errors()
def read_inputs(job: Job) -> Inputs:
    """A large model is parsed in a second process, while this one loads the heavy libraries."""
    if not job.models:
        raise InputError("No model was given.\nName at least one CityGML file.")
    read = partial(read_model, job.models, ReadOptions(job.tracing.crs))
    small = all(path.is_file() and path.stat().st_size < _LARGE for path in job.models)
    with nullcontext(read) if small or job.resources.threads == 1 else in_background(read) as wait:
        from raytrace.scene import warm_up
        from weather.read import read_weather

        weather = None if job.weather is None else read_weather(job.weather)
        points = None if job.points is None else read_points(job.points)
        warm_up()
        model, name = wait(), str(job.models[0])
    if not model.envelope.any():
        raise no_buildings(name)
    if weather is None:
        if model.frame.site is None and job.tracing.location is None:
            raise unknown_site(name)
        raise InputError("No weather was given.\nPass --weather with an EPW or TMY3 file.")
    return Inputs(with_site(model, name, job.tracing.location, weather), weather, points)
