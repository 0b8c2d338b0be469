"""The all-weather sky of Perez, Seals and Michalsky (1993), as Radiance's gendaylit uses it."""

import numpy as np

from weather.series import Weather
from weather.sky.almanac import air_mass, extraterrestrial
from weather.sky.perez_table import CLEARNESS_FROM, COEFFICIENTS

_BLOCK = 128  # Steps evaluated at once; their arrays stay in the processor's cache.


def clearness_and_brightness(
    dni: np.ndarray, dhi: np.ndarray, zenith: np.ndarray, dni_extra: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ε and Δ within gendaylit's limits, from irradiances in W/m² and the zenith in radians."""
    clearness = np.clip(1 + dni / dhi / (1 + 1.041 * zenith**3), 1, 12)
    least = np.where((clearness > 1.065) & (clearness < 2.8), 0.2, 0.01)
    return clearness, np.clip(dhi * air_mass(zenith) / dni_extra, least, 0.6)


def parameters(clearness: np.ndarray, brightness: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """(5, steps) a to e of the paper's equations 6 to 8."""
    sky_bin = np.searchsorted(CLEARNESS_FROM, clearness, side="right") - 1
    x1, x2, x3, x4 = np.array(COEFFICIENTS)[sky_bin].T
    values = x1 + x2 * zenith + brightness * (x3 + x4 * zenith)
    overcast = sky_bin == 0
    z, delta = zenith[overcast], brightness[overcast]
    c, d = COEFFICIENTS[0][2:4]
    values[2, overcast] = np.exp((delta * (c[0] + c[1] * z)) ** c[2]) - c[3]
    values[3, overcast] = -np.exp(delta * (d[0] + d[1] * z)) + d[2] + delta * d[3]
    return values


def relative_radiance(abcde: np.ndarray, sun: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(steps, directions), never negative, and uniform where the model breaks down."""
    a, b, c, d, e = abcde.astype(np.float32)[:, :, None]
    directions = directions.astype(np.float32)
    cos_gamma = np.clip(sun.astype(np.float32) @ directions.T, -1, 1)
    heights, level = np.unique(directions[:, 2], return_inverse=True)
    gradation = np.maximum(1 + a * np.exp(np.minimum(b, 0) / heights), 0)
    indicatrix = 1 + c * np.exp(d * np.arccos(cos_gamma)) + e * cos_gamma**2
    radiance = np.maximum(indicatrix, 0, out=indicatrix) * gradation.take(level, axis=1)
    # With b > 0 the gradation has no limit at the horizon.
    radiance[(b[:, 0] > 0) | ~radiance.any(axis=1)] = 1
    return radiance


def sky_radiance(
    weather: Weather, sun: np.ndarray, directions: np.ndarray, projected_angles: np.ndarray
) -> np.ndarray:
    """(steps, directions) W/m²sr, scaled so that an open level plane receives DHI exactly.

    `directions` sample the whole dome, each standing for its `projected_angles` in sr.
    Twilight, with the sun below the horizon throughout a step, gives a uniform sky.
    """
    radiance = np.zeros((len(sun), len(directions)), np.float32)
    twilight = (weather.dhi != 0) & (sun[:, 2] <= 0)
    radiance[twilight] = weather.dhi[twilight, None] / projected_angles.sum()
    day = np.flatnonzero((weather.dhi > 0) & (sun[:, 2] > 0))
    zenith = np.arccos(sun[day, 2])
    dni_extra = extraterrestrial(weather.start[day])
    indices = clearness_and_brightness(weather.dni[day], weather.dhi[day], zenith, dni_extra)
    abcde = parameters(*indices, zenith)
    for first in range(0, len(day), _BLOCK):
        steps = day[block := slice(first, first + _BLOCK)]
        relative = relative_radiance(abcde[:, block], sun[steps], directions)
        scale = weather.dhi[steps] / (relative @ projected_angles.astype(np.float32))
        radiance[steps] = relative * scale.astype(np.float32)[:, None]
    return radiance
