"""The local frame: metres from the model's centre, with y towards true north."""

from dataclasses import dataclass

import numpy as np
import pyproj

from citygml.errors import ModelError

Site = tuple[float, float]
"""Latitude and longitude in degrees."""


@dataclass(frozen=True)
class Frame:
    crs: str | None  # as pyproj reads it
    origin: tuple[float, float, float]  # in the CRS
    unit: float  # metres in one unit of the CRS
    north: float  # degrees clockwise from the CRS's y axis to true north
    site: Site | None

    @property
    def _rotation(self) -> np.ndarray:
        """Rows: true east, true north and up, in the CRS."""
        cos, sin = np.cos(np.radians(self.north)), np.sin(np.radians(self.north))
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

    def to_local(self, points: np.ndarray) -> np.ndarray:
        return self.directions_to_local(points - self.origin) * self.unit

    def to_crs(self, points: np.ndarray) -> np.ndarray:
        return self.directions_to_crs(points) / self.unit + self.origin

    def directions_to_local(self, directions: np.ndarray) -> np.ndarray:
        return np.einsum("ij,...j->...i", self._rotation, directions)

    def directions_to_crs(self, directions: np.ndarray) -> np.ndarray:
        return np.einsum("ji,...j->...i", self._rotation, directions)

    def local_height(self, z: float) -> float:
        return (z - self.origin[2]) * self.unit


def frame_around(points: np.ndarray, crs: pyproj.CRS | None, name: str) -> Frame:
    """The frame at the centre of (points, 3), level with the lowest of them.

    Rays are traced in float32, whose steps are half a metre at the northings of a UTM zone.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    x, y, _ = map(float, (low + high) / 2)
    origin = x, y, float(low[2])
    if crs is None:
        return Frame(None, origin, 1.0, 0.0, None)
    if not crs.is_projected:
        raise ModelError(
            f"{name} is in {crs.name}, which is not a projected coordinate system.\n"
            "Reproject it, or pass --crs if the file names the wrong one."
        )
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(x, y)
    if not np.isfinite([longitude, latitude]).all():
        raise ModelError(
            f"{name} lies at ({x:.0f}, {y:.0f}), which is nowhere in {crs.name}.\n"
            "Pass the right coordinate system with --crs."
        )
    east, north = to_degrees.transform(
        [longitude] * 2, [latitude, latitude + 1e-4], direction="INVERSE"
    )
    convergence = float(np.degrees(np.arctan2(east[1] - east[0], north[1] - north[0])))
    unit = crs.axis_info[0].unit_conversion_factor
    return Frame(crs.to_string(), origin, unit, convergence, (latitude, longitude))
