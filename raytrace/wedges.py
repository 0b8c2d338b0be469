"""Directions sorted by azimuth into wedges of 64, and within each wedge by altitude."""

from typing import NamedTuple

import numpy as np

from raytrace.compiler import step
from raytrace.lanes import LANES, in_front_of_all
from raytrace.vector import Vector

_BEARINGS = 2048  # Bins in the full circle
LAST_BEARING = np.float32(_BEARINGS - 1)
_SLACK = 1e-5  # Radians, well above float32 rounding


class Wedges(NamedTuple):
    direction: np.ndarray  # (wedges, 3, 64) float32
    steepness: np.ndarray  # (wedges, 65) tan² of the altitude, rising; infinite past the last
    filled: np.ndarray  # (wedges,) uint64: the lanes that hold a direction
    first_at: np.ndarray  # (bearings,) the first wedge that reaches this bearing or beyond
    last_at: np.ndarray  # (bearings,) the last wedge that starts at this bearing or before
    lanes_from: np.ndarray  # (bearings,) uint64: that first wedge's lanes from this bearing on
    lanes_to: np.ndarray  # (bearings,) uint64: that last wedge's lanes up to this bearing


def wedge_order(directions: np.ndarray) -> np.ndarray:
    """The order that sorts (directions, 3) unit vectors into wedges."""
    by_azimuth = np.argsort(_azimuth(directions), kind="stable")
    wedge = np.arange(len(directions)) // LANES
    return by_azimuth[np.lexsort((_steepness(directions)[by_azimuth], wedge))]


def wedges_of(directions: np.ndarray) -> Wedges:
    """The wedges of unit vectors above the horizon that are in `wedge_order`."""
    wedge, lane = np.divmod(np.arange(len(directions)), LANES)
    count = wedge[-1] + 1
    lanes = np.zeros((count, 3, LANES), np.float32)
    lanes[wedge, :, lane] = directions
    steepness = np.full((count, LANES + 1), np.inf, np.float32)
    steepness[wedge, lane] = _steepness(directions)
    filled = as_words(np.ones((1, len(directions)), bool))[0]
    azimuth, firsts = _azimuth(directions), np.flatnonzero(lane == 0)
    edges = _bearing_edges()
    left, right = edges[:-1] - _SLACK, edges[1:] + _SLACK
    first_at = np.searchsorted(np.maximum.reduceat(azimuth, firsts), left).astype(np.int32)
    last_at = np.searchsorted(np.minimum.reduceat(azimuth, firsts), right).astype(np.int32) - 1
    by_lane = np.resize(azimuth, (count, LANES))
    # Beyond either end of the list, a span begins or ends with a whole wedge across north.
    lanes_from = (by_lane[first_at % count] >= left[:, None]) | (first_at == count)[:, None]
    lanes_to = (by_lane[last_at] <= right[:, None]) | (last_at < 0)[:, None]
    masks = as_words(lanes_from)[:, 0], as_words(lanes_to)[:, 0]
    return Wedges(lanes, steepness, filled, first_at, last_at, *masks)


def as_words(bits: np.ndarray) -> np.ndarray:
    """(sensors, wedges) uint64 from (sensors, directions) booleans: direction 64 w + k is bit k."""
    padded = np.pad(bits, [(0, 0), (0, -bits.shape[1] % LANES)])
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


@step
def facing(wedges: Wedges, wedge: int, normal: Vector) -> int:
    """The word of the directions in front of a plane."""
    return in_front_of_all(wedges.direction[wedge], (normal,)) & wedges.filled[wedge]


@step
def bearing(east: float, north: float) -> float:
    """A fractional bin that rises with the azimuth. It takes a division, not an arctangent."""
    from_south = np.float32(1) + north / (abs(east) + abs(north) + np.float32(1e-30))
    quarters = np.float32(2) - np.copysign(from_south, east)
    return min(quarters * np.float32(_BEARINGS / 4), LAST_BEARING)


def _bearing_edges() -> np.ndarray:
    """(bearings + 1,) the azimuths at which `bearing` is whole."""
    quarters = np.linspace(0, 4, _BEARINGS + 1)
    north = np.abs(quarters - 2) - 1
    half = np.arctan2(1 - np.abs(north), north)
    return np.where(quarters <= 2, half, 2 * np.pi - half)


def _azimuth(directions: np.ndarray) -> np.ndarray:
    return np.arctan2(directions[:, 0], directions[:, 1], dtype=float) % (2 * np.pi)


def _steepness(directions: np.ndarray) -> np.ndarray:
    x, y, z = directions.astype(float).T
    return z**2 / np.maximum(x**2 + y**2, 1e-20)
