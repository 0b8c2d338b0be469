"""Free-standing planes of the slopes that the thesis assumes, facing every way alike."""

import numpy as np

from citysun.store.reader import Store
from citysun.sunlight.lighting import sources_for
from raytrace.unshaded import unshaded_total

SLOPES = {
    "house roof": (34, 3),
    "apartment roof": (44, 7),
    "flat roof": (0, 0),
    "facade": (90, 0),
}
"""Mean and standard deviation of the tilt in degrees (Fath 2018, section 9.2.1.2)."""

AZIMUTHS = np.arange(15, 360, 30)


def open_planes(store: Store) -> np.ndarray:
    """(slopes, azimuths) irradiation over GHI, under the sky of a results directory."""

    site, settings = (store.summary["latitude"], store.summary["longitude"]), store.tracing
    # Three Gauss-Hermite nodes stand for each normal distribution of tilts.
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    mean, spread = np.array(list(SLOPES.values())).T
    tilt, azimuth = np.broadcast_arrays(
        np.radians(mean[:, None, None] + spread[:, None, None] * nodes),
        np.radians(AZIMUTHS)[:, None],
    )
    normals = np.stack(
        [np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)], axis=-1
    )
    sources = sources_for(store.weather, site, settings)
    total = unshaded_total(
        sources, normals.reshape(-1, 3), settings.ground_albedo, settings.bounces
    )
    return np.average(total.reshape(tilt.shape), axis=-1, weights=weights) / store.weather.ghi.sum()
