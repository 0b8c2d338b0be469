"""Light in the channels of `Sources`: as it first arrives, and as reflection hands it on."""

import numpy as np

from raytrace.beams import Beams
from raytrace.compiler import kernel, on_stack
from raytrace.hemisphere import Views
from raytrace.lanes import LANES, lowest_bit
from raytrace.sources import CHANNELS
from raytrace.vector import dot, row

_ONE = 2.0**40  # In the fixed-point sums of `_add_up`


class FirstLight:
    """Adds up the directions that sensors see."""

    def __init__(self, beams: Beams) -> None:
        self._direction, self._channel = beams.direction, beams.channel
        weights = np.column_stack([beams.share, beams.sky_angle / np.pi])
        self._weights = (weights * _ONE).astype(np.float32)

    def at(self, normals: np.ndarray, visible: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(sensors, channels) coefficients of direct light, and (sensors,) sky view factors."""
        light, sky_view = (
            np.empty((len(normals), CHANNELS), np.float32),
            np.empty(len(normals), np.float32),
        )
        _add_up(self._direction, self._channel, self._weights, normals, visible, light, sky_view)
        return light, sky_view


@kernel
def _add_up(
    direction: np.ndarray,
    channel: np.ndarray,
    weights: np.ndarray,
    normals: np.ndarray,
    visible: np.ndarray,
    light: np.ndarray,
    sky_view: np.ndarray,
) -> None:
    """Neighbours on a plane see nearly the same, so each adds and takes away only what differs.

    The sums are whole numbers, which keeps them exact in any order.
    """
    sums, view = on_stack(CHANNELS, np.int64), 0
    for sensor in range(len(light)):
        normal = row(normals, sensor)
        fresh = sensor == 0 or normal != row(normals, sensor - 1)
        if fresh:
            for number in range(CHANNELS):
                sums[number] = 0
            view = 0
        for wedge in range(visible.shape[1]):
            now = visible[sensor, wedge]
            changed = now if fresh else now ^ visible[sensor - 1, wedge]
            while changed:
                lane = np.uint64(lowest_bit(changed))
                index = np.uint64(wedge * LANES) + lane
                cosine = dot(row(direction, index), normal)
                cosine = cosine if (now >> lane) & np.uint64(1) else -cosine
                sums[channel[index]] += np.int64(cosine * weights[index, 0])
                view += np.int64(cosine * weights[index, 1])
                changed &= changed - np.uint64(1)
        for number in range(CHANNELS):
            light[sensor, number] = sums[number] * (1 / _ONE)
        sky_view[sensor] = view * (1 / _ONE)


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
