"""The chain from sunlight to AC power, and the energy that is left after each link."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from citysun.assessment.electricity.models import (
    RATED_IRRADIANCE,
    inverter_power,
    martin_ruiz,
    module_power,
)
from citysun.assessment.electricity.settings import Electricity
from citysun.assessment.plants.plants import Planes
from raytrace.light import plane_irradiance
from raytrace.sources import Sources
from weather.series import Weather

STAGES = (
    "unshaded",
    "shading",
    "reflection",
    "conversion",
    "low_light",
    "temperature",
    "mismatch",
    "system",
    "inverter",
    "clipping",
)


@dataclass(frozen=True)
class Daylight:
    """The steps that have any light. In all others, every plant gives exactly nothing."""

    steps: np.ndarray  # (lit steps,) rows of the weather
    sources: Sources
    temp_air: np.ndarray  # (lit steps,) float32 °C
    step_hours: float


class Generation(NamedTuple):
    power: np.ndarray  # (plants, lit steps) float32 kW AC
    energy: np.ndarray  # (plants, STAGES) kWh


def daylight_of(sources: Sources, weather: Weather, settings: Electricity) -> Daylight:
    steps = np.union1d(np.flatnonzero(sources.sky.any(axis=1)), sources.sun_step)
    temp_air = np.nan_to_num(weather.temp_air[steps], nan=settings.air_temperature)
    return Daylight(steps, sources.at_steps(steps), temp_air.astype(np.float32), weather.step_hours)


def generate(planes: Planes, daylight: Daylight, settings: Electricity) -> Generation:
    """The planes of one plant share its inverter.

    Each works at the mean of its irradiance, less its mismatch.
    """
    arriving = effective = plane_irradiance(planes.light, daylight.sources)
    if settings.angular_loss:
        response = martin_ruiz(settings.angular_loss)
        effective = plane_irradiance(planes.light, daylight.sources, response)
    temperature = daylight.temp_air[:, None] + settings.heating * arriving  # Ross (1980)
    cool, warm = module_power(effective, temperature, settings)
    wired = warm * (1 - planes.mismatch.at(daylight.steps)) if planes.mismatch else warm

    kept = np.full(len(planes.area), np.prod(np.subtract(1, settings.losses)))
    if settings.model == "per-area":
        kept *= settings.area_efficiency * planes.area / planes.capacity
    capacity = np.add.reduceat(planes.capacity, planes.first)
    share = planes.capacity / np.repeat(capacity, np.diff(planes.first, append=len(kept)))
    dc = wired * (kept * share).astype(np.float32)
    if len(capacity) < len(kept):
        dc = np.add.reduceat(dc, planes.first, axis=1)
    ac, clipped = inverter_power(dc, settings)

    def annual(series: np.ndarray) -> np.ndarray:
        return (np.ones(len(series), series.dtype) @ series).astype(float) * daylight.step_hours

    passing, matched = annual(effective) / RATED_IRRADIANCE, annual(wired)
    sunlight = [planes.unshaded, annual(arriving) / RATED_IRRADIANCE, passing]
    direct_current = [passing, annual(cool), annual(warm), matched, matched * kept]
    of_planes = np.vstack([sunlight * planes.area, direct_current * planes.capacity])
    delivered = annual(ac)
    of_plants = [delivered + annual(clipped), delivered] * capacity
    return Generation(
        power=np.multiply(ac.T, capacity[:, None].astype(np.float32), order="C"),
        energy=np.vstack([np.add.reduceat(of_planes, planes.first, axis=1), of_plants]).T,
    )
