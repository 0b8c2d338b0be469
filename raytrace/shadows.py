"""Exact sun shadows: one bit for each sensor and sun, without a ray for each.

The suns are sorted by azimuth into wedges of 64, and within a wedge by altitude. A sensor walks
the tree once, near to far, and draws each triangle on the wedges that it spans, 64 suns at a
time. It skips every box that stays below the lowest sun still lit in its wedges, which soon is
most of the city. Nothing is approximated: `cast_shadows_by_ray` gives the same bits.
"""

from typing import NamedTuple

import numpy as np

from raytrace.compiler import kernel, on_stack, step
from raytrace.lanes import LANES, lowest_bit, on_or_above
from raytrace.parallel import Workers
from raytrace.sampling import Eyes
from raytrace.scene import Scene
from raytrace.tree import MAX_DEPTH, Tree
from raytrace.vector import (
    BEARINGS,
    Vector,
    bearing_azimuth,
    bearing_bin,
    cross,
    dot,
    minus,
    row,
    scaled,
)


class Wedges(NamedTuple):
    direction: np.ndarray  # (wedges, 3, 64) float32
    steepness: np.ndarray  # (wedges, 65) tan² of the altitude, rising; infinite past the last sun
    filled: np.ndarray  # (wedges,) uint64: the lanes that hold a sun
    first_at: np.ndarray  # (bearings,) the first wedge that reaches this bearing or beyond
    last_at: np.ndarray  # (bearings,) the last wedge that starts at this bearing or before


def _azimuth(suns: np.ndarray) -> np.ndarray:
    return np.arctan2(suns[:, 0], suns[:, 1], dtype=float) % (2 * np.pi)


def wedge_order(suns: np.ndarray) -> np.ndarray:
    """The order that sorts (suns, 3) directions into wedges."""
    by_azimuth = np.argsort(_azimuth(suns), kind="stable")
    return by_azimuth[np.lexsort((suns[by_azimuth, 2], np.arange(len(suns)) // LANES))]


def wedges_of(suns: np.ndarray) -> Wedges:
    """The wedges of (suns, 3) unit vectors above the horizon that are in `wedge_order`."""
    count = -(-len(suns) // LANES)
    wedge, lane = np.divmod(np.arange(len(suns)), LANES)
    direction = np.zeros((count, 3, LANES), np.float32)
    direction[wedge, :, lane] = suns
    steepness = np.full((count, LANES + 1), np.inf, np.float32)
    steepness[wedge, lane] = suns[:, 2] ** 2 / np.maximum(suns[:, 0] ** 2 + suns[:, 1] ** 2, 1e-20)
    filled = np.zeros(count, np.uint64)
    np.bitwise_or.at(filled, wedge, np.uint64(1) << lane.astype(np.uint64))
    azimuth = np.sort(_azimuth(suns))
    starts, ends = azimuth[::LANES], azimuth[np.minimum(np.arange(1, count + 1) * LANES, len(suns)) - 1]
    edges = bearing_azimuth(np.arange(BEARINGS + 1))
    first_at = np.searchsorted(ends, edges[:-1] - 1e-5).astype(np.int32)
    last_at = np.searchsorted(starts, edges[1:] + 1e-5).astype(np.int32) - 1
    return Wedges(direction, steepness, filled, first_at, last_at)


def cast_shadows(scene: Scene, wedges: Wedges, eyes: Eyes) -> np.ndarray:
    """(sensors, wedges) uint64. Bit k of word w is set where a sensor sees sun 64 w + k."""
    sunlit = np.empty((len(eyes.position), len(wedges.filled)), np.uint64)
    _cast_all(scene.geometry.tree, wedges, eyes, sunlit, np.empty(len(wedges.filled), np.float32))
    return sunlit


def cast_shadows_by_ray(scene: Scene, suns: np.ndarray, eyes: Eyes) -> np.ndarray:
    """The plain way to the result of `cast_shadows`: a ray from every sensor to every sun."""
    sensor, sun = np.nonzero(eyes.normal @ suns.T >= 0)
    triangle, _ = scene.cast(eyes.position[sensor], suns[sun], Workers())
    lit = np.zeros((len(eyes.position), -(-len(suns) // LANES) * LANES), bool)
    lit[sensor, sun] = triangle < 0
    return np.packbits(lit, axis=1, bitorder="little").view(np.uint64)


@kernel
def _cast_all(tree: Tree, wedges: Wedges, eyes: Eyes, sunlit: np.ndarray, lowest: np.ndarray) -> None:
    for sensor in range(len(sunlit)):
        lit = sunlit[sensor]
        for wedge in range(len(lit)):
            facing = on_or_above(wedges.direction[wedge], row(eyes.normal, sensor))
            lit[wedge] = facing & wedges.filled[wedge]
            lowest[wedge] = wedges.steepness[wedge, lowest_bit(lit[wedge])]
        _walk(tree, wedges, row(eyes.position, sensor), lit, lowest)


@step
def _walk(tree: Tree, wedges: Wedges, origin: Vector, lit: np.ndarray, lowest: np.ndarray) -> None:
    """Clear the bits of `lit` that the tree shades. `lowest` follows each wedge's lowest lit sun."""
    pending = on_stack(MAX_DEPTH, np.int32)
    pending[0], size = 0, 1
    while size:
        size -= 1
        node = pending[size]
        first, last, steepness = _outline(wedges, tree.box[node], origin)
        while first <= last and lowest[_wrapped(first, len(lit))] > steepness:
            first += 1
        if first > last:
            continue
        child = tree.first[node]
        if tree.count[node]:
            for triangle in range(child, child + tree.count[node]):
                edges = _edge_planes(tree.corners[triangle], origin)
                for turn in range(first, last + 1):
                    wedge = _wrapped(turn, len(lit))
                    if lowest[wedge] <= steepness:
                        lit[wedge] &= ~_within(wedges.direction[wedge], edges)
                        lowest[wedge] = wedges.steepness[wedge, lowest_bit(lit[wedge])]
        else:
            swap = _reach(tree.box[child + 1], origin) < _reach(tree.box[child], origin)
            for other in child + 1 - swap, child + swap:  # The nearer one is taken next.
                pending[size] = other
                size += tree.box[other, 5] > origin[2]


@step
def _wrapped(turn: int, wedges: int) -> int:
    return turn - wedges if turn >= wedges else turn


@step
def _reach(box: np.ndarray, origin: Vector) -> float:
    """The square of the level distance to a box."""
    x = max(box[0] - origin[0], origin[0] - box[3], np.float32(0))
    y = max(box[1] - origin[1], origin[1] - box[4], np.float32(0))
    return x * x + y * y


@step
def _outline(wedges: Wedges, box: np.ndarray, origin: Vector) -> tuple[int, int, float]:
    """The first and last wedge that a box spans, counting on past north, and its steepness."""
    reach, rise = _reach(box, origin), box[5] - origin[2]
    if reach == 0:
        return 0, len(wedges.filled) - 1, np.float32(1e30)
    west, east = box[0] - origin[0], box[3] - origin[0]
    south, north = box[1] - origin[1], box[4] - origin[1]
    near_x, near_y = west if west > 0 else east, south if south > 0 else north
    left = bearing_bin(
        west if south > 0 else east if north < 0 else near_x,
        north if west > 0 else south if east < 0 else near_y,
    )
    right = bearing_bin(
        east if south > 0 else west if north < 0 else near_x,
        south if west > 0 else north if east < 0 else near_y,
    )
    past_north = len(wedges.filled) if right < left else 0
    return wedges.first_at[left], wedges.last_at[right] + past_north, rise * rise / reach


@step
def _edge_planes(corners: np.ndarray, origin: Vector) -> tuple[Vector, Vector, Vector]:
    """Inward normals of the pyramid from `origin` through a triangle."""
    a, b, c = minus(row(corners, 0), origin), minus(row(corners, 1), origin), minus(row(corners, 2), origin)
    volume = dot(cross(minus(b, a), minus(c, a)), a)
    # Seen edge-on, a triangle shades nothing: every comparison with NaN is false.
    side = np.float32(1 if volume > 0 else -1 if volume < 0 else np.nan)
    return scaled(cross(a, b), side), scaled(cross(b, c), side), scaled(cross(c, a), side)


@step
def _within(directions: np.ndarray, edges: tuple[Vector, Vector, Vector]) -> int:
    return (
        on_or_above(directions, edges[0])
        & on_or_above(directions, edges[1])
        & on_or_above(directions, edges[2])
    )
