"""What tracing leaves behind for each sensor, and the irradiance of any time step from it."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from raytrace.channels import first_light
from raytrace.compiler import kernel
from raytrace.dome import PATCHES, QUARTER_VECTORS, open_view
from raytrace.hemisphere import FULLY_OPEN
from raytrace.lanes import LANES, lowest_bit
from raytrace.sources import CHANNELS, Sources

Response = Callable[[np.ndarray], np.ndarray]
"""The share of light that a sensor takes in, from the cosine of its angle of incidence."""


@dataclass(frozen=True)
class Light:
    """Under 1 kB a sensor for an hourly year. It has meaning only with its `Sources`."""

    normal: np.ndarray  # (sensors, 3) float32
    openness: np.ndarray  # (sensors, patches) uint8: the visible share of each, of 255
    reflected: np.ndarray  # (sensors, channels) float16
    sunlit: np.ndarray  # (sensors, wedges) uint64: a bit for each sun

    def take(self, index: slice | np.ndarray) -> "Light":
        return Light(*(np.asarray(getattr(self, field.name)[index]) for field in fields(self)))


def irradiance(light: Light, sources: Sources) -> np.ndarray:
    """(steps, sensors) W/m²."""
    count = len(light.normal)
    return mean_irradiance(light, sources, np.arange(count + 1), np.ones(count))


def mean_irradiance(
    light: Light,
    sources: Sources,
    start: np.ndarray,
    weight: np.ndarray,
    response: Response | None = None,
) -> np.ndarray:
    """(steps, planes) W/m²: weighted means over runs of sensors that share a normal.

    Plane p has the sensors `start[p]:start[p + 1]`, and gets zeros if their weights sum to none.
    Coefficients are summed before they meet the time steps, so memory grows with planes alone.
    """
    planes = len(start) - 1
    openness, reflected = np.zeros((planes, PATCHES), np.float32), np.zeros((planes, CHANNELS), np.float32)
    sunlit = np.zeros((planes, light.sunlit.shape[1] * LANES), np.float32)
    if not len(light.normal):
        return np.zeros((len(sources.sky), planes), np.float32)
    plane = np.repeat(np.arange(planes), np.diff(start))
    totals = np.maximum(np.bincount(plane, weight, planes), 1e-30)
    share = (weight / totals[plane]).astype(np.float32)
    arrays = np.array(light.openness), light.reflected.astype(np.float32), np.array(light.sunlit)
    _average(plane, share, *arrays, openness, reflected, sunlit)

    normal = light.normal[np.minimum(start[:-1], len(light.normal) - 1)]
    sky = open_view(normal) * openness / FULLY_OPEN
    cosine = np.maximum(normal @ sources.sun_direction.T, 0)
    direct = cosine * sunlit[:, : len(sources.sun_dni)] * sources.sun_dni
    if response is not None:
        of_patches, of_rest = _diffuse_response(response, normal, sky)
        sky, reflected, direct = sky * of_patches, reflected * of_rest[:, None], direct * response(cosine)
    series = sources.sky @ sky.T + sources.channels @ reflected.T
    series[sources.sun_step] += direct.T
    return series.astype(np.float32, copy=False)


def summed_irradiance(light: Light, sources: Sources, chosen: np.ndarray) -> np.ndarray:
    """(sensors,) W/m² summed over the steps where `chosen` is true, such as a month or an hour."""
    part = replace(
        sources, sky=sources.sky * chosen[:, None], sun_dni=sources.sun_dni * chosen[sources.sun_step]
    )
    arrays = np.array(light.normal), np.array(light.openness), np.array(light.sunlit)
    return (first_light(part, *arrays) + light.reflected) @ part.channel_sums


def _diffuse_response(
    response: Response, normal: np.ndarray, sky: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The response to (planes, patches), and (planes,) to the rest of the view, which reflects."""
    vectors = QUARTER_VECTORS.astype(np.float32)
    projected = np.maximum(np.einsum("qpx,nx->nqp", vectors, normal, optimize=True), 0)
    taken = projected * response(np.minimum(projected / np.linalg.norm(vectors, axis=2), 1))
    of_patches = taken.sum(axis=1) / np.maximum(projected.sum(axis=1), 1e-20)
    whole = np.pi * response(np.sqrt((np.arange(256) + 0.5) / 256)).mean()
    of_rest = (whole - (sky * of_patches).sum(axis=1)) / np.maximum(np.pi - sky.sum(axis=1), 1e-3)
    return of_patches.astype(np.float32), np.clip(of_rest, 0, 1).astype(np.float32)


@kernel
def _average(
    plane: np.ndarray,
    share: np.ndarray,
    openness: np.ndarray,
    reflected: np.ndarray,
    sunlit: np.ndarray,
    mean_openness: np.ndarray,
    mean_reflected: np.ndarray,
    mean_sunlit: np.ndarray,
) -> None:
    for sensor in range(len(plane)):
        target = plane[sensor]
        for patch in range(PATCHES):
            mean_openness[target, patch] += share[sensor] * openness[sensor, patch]
        for channel in range(CHANNELS):
            mean_reflected[target, channel] += share[sensor] * reflected[sensor, channel]
        for wedge in range(sunlit.shape[1]):
            word = sunlit[sensor, wedge]
            while word:
                mean_sunlit[target, wedge * LANES + lowest_bit(word)] += share[sensor]
                word &= word - np.uint64(1)
