"""The sky dome in Tregenza's 145 patches, and in 32 coarser zones for reflected light.

Patches run in bands from the horizon up, and within a band clockwise from north.
"""

from typing import NamedTuple

import numpy as np

from raytrace.compiler import kernel, step
from raytrace.vector import BEARINGS, Vector, bearing_azimuth, bearing_bin, row

_PATCHES_IN_BAND = np.array([30, 30, 24, 24, 18, 12, 6, 1])
_ZONES_IN_BAND = np.array([6, 6, 6, 6, 3, 3, 1, 1])
_BAND_EDGES = np.radians([0, 12, 24, 36, 48, 60, 72, 84, 90])
_HEIGHTS = 4096  # Bins of a direction's z in the table of bands.

BANDS = len(_PATCHES_IN_BAND)
PATCHES = int(_PATCHES_IN_BAND.sum())
ZONES = int(_ZONES_IN_BAND.sum())
QUARTERS = 4
REGIONS = PATCHES + ZONES + BANDS + 1
"""Patches, zones, bands and the whole dome, numbered in that order."""

_BAND = np.repeat(np.arange(BANDS), _PATCHES_IN_BAND)
_FIRST_PATCH = np.cumsum(_PATCHES_IN_BAND) - _PATCHES_IN_BAND
_COLUMN = np.arange(PATCHES) - _FIRST_PATCH[_BAND]
ZONE_OF_PATCH = (np.cumsum(_ZONES_IN_BAND) - _ZONES_IN_BAND)[_BAND] + (
    _COLUMN * _ZONES_IN_BAND[_BAND] // _PATCHES_IN_BAND[_BAND]
)


def _quarter_vectors() -> np.ndarray:
    """(quarters, patches, 3): the integral of the unit direction over each quarter of a patch."""
    upper, right = np.divmod(np.arange(QUARTERS)[:, None], 2)
    height, width = np.diff(_BAND_EDGES)[_BAND] / 2, np.pi / _PATCHES_IN_BAND[_BAND]
    low, left = _BAND_EDGES[_BAND] + upper * height, (2 * _COLUMN + right) * width
    high = low + height
    outward = height / 2 + (np.sin(2 * high) - np.sin(2 * low)) / 4
    east = outward * (np.cos(left) - np.cos(left + width))
    north = outward * (np.sin(left + width) - np.sin(left))
    return np.stack([east, north, width * (np.sin(high) ** 2 - np.sin(low) ** 2) / 2], axis=-1)


QUARTER_VECTORS = _quarter_vectors()
"""Their dot product with a normal is the irradiance that a quarter of unit radiance gives."""


class Dome(NamedTuple):
    """The dome as kernels see it."""

    band_at: np.ndarray  # (heights,)
    patch_at: np.ndarray  # (bands, bearings)
    parent: np.ndarray  # (regions,) the next larger region; the whole dome is its own
    quarters: np.ndarray  # (quarters, 3, patches)


def _dome() -> Dome:
    altitude = np.arcsin((np.arange(_HEIGHTS) + 0.5) / _HEIGHTS)
    turn = bearing_azimuth(np.arange(BEARINGS) + 0.5) / (2 * np.pi)
    band_of_zone = np.repeat(np.arange(BANDS), _ZONES_IN_BAND)
    parent = [PATCHES + ZONE_OF_PATCH, PATCHES + ZONES + band_of_zone, [REGIONS - 1] * (BANDS + 1)]
    return Dome(
        band_at=(np.searchsorted(_BAND_EDGES, altitude) - 1).astype(np.uint8),
        patch_at=(_FIRST_PATCH[:, None] + np.outer(_PATCHES_IN_BAND, turn)).astype(np.uint8),
        parent=np.concatenate(parent).astype(np.uint8),
        quarters=np.ascontiguousarray(QUARTER_VECTORS.transpose(0, 2, 1), np.float32),
    )


DOME = _dome()


@step
def patch_towards(dome: Dome, direction: Vector) -> int:
    """The patch in a direction above the horizon."""
    band = dome.band_at[min(int(direction[2] * np.float32(_HEIGHTS)), _HEIGHTS - 1)]
    return dome.patch_at[band, bearing_bin(direction[0], direction[1])]


@step
def fill_open_view(dome: Dome, normal: Vector, view: np.ndarray) -> None:
    """Set `view` to each patch's projected solid angle on a free-standing plane."""
    for patch in range(PATCHES):
        view[patch] = 0
    for quarter in range(QUARTERS):
        east, north, up = dome.quarters[quarter, 0], dome.quarters[quarter, 1], dome.quarters[quarter, 2]
        for patch in range(PATCHES):
            share = east[patch] * normal[0] + north[patch] * normal[1] + up[patch] * normal[2]
            view[patch] += share if share > 0 else np.float32(0)


def open_view(normals: np.ndarray) -> np.ndarray:
    """(planes, patches) projected solid angles in sr, for free-standing planes."""
    views = np.empty((len(normals), PATCHES), np.float32)
    _open_views(DOME, np.array(normals, np.float32, order="C"), views)
    return views


@kernel
def _open_views(dome: Dome, normals: np.ndarray, views: np.ndarray) -> None:
    for plane in range(len(normals)):
        fill_open_view(dome, row(normals, plane), views[plane])
