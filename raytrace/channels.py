"""Light in the channels of `Sources`: as it first arrives, and as it is handed on by reflection."""

import numpy as np

from raytrace.compiler import kernel, on_stack
from raytrace.dome import DOME, PATCHES, ZONES, Dome, fill_open_view
from raytrace.hemisphere import FULLY_OPEN, Views
from raytrace.lanes import LANES, lowest_bit
from raytrace.sources import CHANNELS, Sources
from raytrace.vector import dot, row


def first_light(
    sources: Sources, normals: np.ndarray, openness: np.ndarray, sunlit: np.ndarray
) -> np.ndarray:
    """(sensors, channels) coefficients of the light that comes straight from sky and sun."""
    light = np.zeros((len(normals), CHANNELS), np.float32)
    _add_sky(DOME, sources.patch_shares / FULLY_OPEN, normals, openness, light)
    weighted_suns = sources.sun_direction * sources.sun_shares[:, None]
    _add_suns(weighted_suns, sources.sun_group, normals, sunlit, light)
    return light


@kernel
def _add_sky(
    dome: Dome, shares: np.ndarray, normals: np.ndarray, openness: np.ndarray, light: np.ndarray
) -> None:
    view = on_stack(PATCHES, np.float32)
    for sensor in range(len(light)):
        fill_open_view(dome, row(normals, sensor), view)
        for patch in range(PATCHES):
            zone = dome.parent[patch] - PATCHES
            light[sensor, zone] += view[patch] * shares[patch] * openness[sensor, patch]


@kernel
def _add_suns(
    suns: np.ndarray, group: np.ndarray, normals: np.ndarray, sunlit: np.ndarray, light: np.ndarray
) -> None:
    for sensor in range(len(light)):
        normal, groups = row(normals, sensor), light[sensor, ZONES:]
        for wedge in range(sunlit.shape[1]):
            word = sunlit[sensor, wedge]
            while word:
                sun = np.uint64(wedge * LANES + lowest_bit(word))
                groups[group[sun]] += dot(row(suns, sun), normal)
                word &= word - np.uint64(1)


def gather(views: Views, exitance: np.ndarray) -> np.ndarray:
    """(sensors, channels) light that reaches `views` from reflectors of this `exitance`."""
    gathered = np.empty((len(views.weight), CHANNELS), np.float32)
    _gather(views, exitance, gathered)
    return gathered


@kernel
def _gather(views: Views, exitance: np.ndarray, gathered: np.ndarray) -> None:
    total = on_stack(CHANNELS, np.float32)
    for sensor in range(len(gathered)):
        for channel in range(CHANNELS):
            total[channel] = 0
        for hit in range(views.start[sensor], views.start[sensor + 1]):
            other = exitance[views.seen[hit]]
            for channel in range(CHANNELS):
                total[channel] += other[channel]
        for channel in range(CHANNELS):
            gathered[sensor, channel] = total[channel] * views.weight[sensor]
