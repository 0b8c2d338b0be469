"""How much memory and disk a tile will take, from its records."""

from dataclasses import dataclass

import numpy as np

from citysun.settings import Tracing
from raytrace.dome import PATCHES
from raytrace.sources import CHANNELS
from weather.series import Weather

_TILE_MEMORY = 0.45e9  # Bytes for the sensors of a tile whose size the user leaves open
_PLACING_BYTES = 200  # A sensor's frame, its cell and its kin
_TABLE_BYTES = 70  # A sensor's position, area and irradiation, in its tile and in the table
_FACE_BYTES = 200


@dataclass(frozen=True)
class Sizes:
    settings: Tracing
    weather: Weather
    unit: float  # metres in a unit of the CRS

    def sensors(self, records: np.ndarray) -> np.ndarray:
        """(features,) about how many each has, hidden ones included."""
        cells = records["area"].astype(float) * (self.unit / self.settings.grid) ** 2
        return cells + records["surfaces"] / 2

    @property
    def sensors_in_a_tile(self) -> float:
        hits = 2 * min(self.settings.rays, 512)
        return _TILE_MEMORY / (self._directions / 8 + 10 * CHANNELS + hits + _PLACING_BYTES)

    def on_disk(self, own: np.ndarray, scene: np.ndarray, points: int) -> float:
        """Bytes, for a tile with the records `own` among the records `scene`."""
        sensors, steps = self.sensors(own).sum(), len(self.weather.start)
        if self.settings.sensor_hours:
            light = sensors * (self._directions / 40 + 1.5 * CHANNELS)  # Packed
        else:  # A byte for each direction, most of which are 0 or 255 and pack well
            light = own["surfaces"].sum() * (self._directions / 4 + 2 * CHANNELS)
        light *= 1 + scene["has_trees"].any()  # It is kept with the trees and without them.
        geometry = _TABLE_BYTES * sensors + _FACE_BYTES * scene["faces"].sum(dtype=float)
        return light + geometry + steps * (2 * PATCHES + 4 * points)

    @property
    def _directions(self) -> int:
        return self.settings.sky_samples * PATCHES + int(np.count_nonzero(self.weather.dni))
