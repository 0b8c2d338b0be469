"""The sky dome in Tregenza's 145 patches, and in 32 coarser zones for reflected light.

Patches run in bands from the horizon up, and within a band clockwise from north.
"""

import math

import numpy as np

_PATCHES_IN_BAND = np.array([30, 30, 24, 24, 18, 12, 6, 1])
_ZONES_IN_BAND = np.array([6, 6, 6, 6, 3, 3, 1, 1])
_BAND_EDGES = np.sin(np.radians([0, 12, 24, 36, 48, 60, 72, 84, 90]))

PATCHES = int(_PATCHES_IN_BAND.sum())
ZONES = int(_ZONES_IN_BAND.sum())

_BAND = np.repeat(np.arange(len(_PATCHES_IN_BAND)), _PATCHES_IN_BAND)
_COLUMN = np.arange(PATCHES) - (np.cumsum(_PATCHES_IN_BAND) - _PATCHES_IN_BAND)[_BAND]
ZONE_OF_PATCH = (np.cumsum(_ZONES_IN_BAND) - _ZONES_IN_BAND)[_BAND] + (
    _COLUMN * _ZONES_IN_BAND[_BAND] // _PATCHES_IN_BAND[_BAND]
)
SOLID_ANGLE = 2 * np.pi * (np.diff(_BAND_EDGES) / _PATCHES_IN_BAND)[_BAND]
"""(patches,) in sr."""


def patch_samples(count: int) -> np.ndarray:
    """(count, patches, 3) unit vectors, each standing for an equal part of its patch.

    They form a lattice in which no two of a patch share a height or an azimuth. Their mean height
    is the patch's, so the irradiance on an open level plane is exact.
    """
    stride = round(count * (np.sqrt(5) - 1) / 2)
    while math.gcd(stride, count) > 1:
        stride += 1
    index = np.arange(count)[:, None]
    z = _BAND_EDGES[_BAND] + np.diff(_BAND_EDGES)[_BAND] * (index + 0.5) / count
    across = (index * stride % count + 0.5) / count
    azimuth = 2 * np.pi * (_COLUMN + across) / _PATCHES_IN_BAND[_BAND]
    outward = np.sqrt(1 - z**2)
    return np.stack([outward * np.sin(azimuth), outward * np.cos(azimuth), z], axis=-1)
