"""Exact shadows: one bit for each sensor and direction of light, without a ray for each.

A sensor walks the tree once, near to far, and draws each triangle on the wedges that it spans,
64 directions at a time. It skips every box whose outline holds no direction that is still lit,
 which soon is most of the city. Nothing is approximated: `visibility_by_ray` gives the
same bits.
"""

import numpy as np

from raytrace.compiler import kernel, on_stack, step
from raytrace.lanes import in_front_of_all, lowest_bit
from raytrace.parallel import Workers
from raytrace.sampling import Eyes
from raytrace.scene import Scene
from raytrace.tree import MAX_DEPTH, Tree
from raytrace.vector import Vector, cross, dot, minus, row, scaled
from raytrace.wedges import Wedges, as_words, bearing_bin, facing

Outline = tuple[int, int, int, int, float, float]
"""A box as a sensor sees it: its first and last wedge, counting on past north, the lanes that it
spans in those two, and the least and greatest steepness in it."""

_ALL = np.uint64(2**64 - 1)


def visibility(scene: Scene, wedges: Wedges, eyes: Eyes) -> np.ndarray:
    """(sensors, wedges) uint64, with the bits set of the directions that each sensor sees."""
    visible = np.empty((len(eyes.position), len(wedges.filled)), np.uint64)
    _walk_all(scene.geometry.tree, wedges, eyes, visible)
    return visible


def visibility_by_ray(scene: Scene, directions: np.ndarray, eyes: Eyes) -> np.ndarray:
    """The plain way to `visibility`: a ray from every sensor in every direction."""
    sensor, direction = np.nonzero(eyes.normal @ directions.T >= 0)
    triangle, _ = scene.cast(eyes.position[sensor], directions[direction], Workers())
    visible = np.zeros((len(eyes.position), len(directions)), bool)
    visible[sensor, direction] = triangle < 0
    return as_words(visible)


@kernel
def _walk_all(tree: Tree, wedges: Wedges, eyes: Eyes, visible: np.ndarray) -> None:
    for sensor in range(len(visible)):
        lit, normal = visible[sensor], row(eyes.normal, sensor)
        for wedge in range(len(lit)):
            lit[wedge] = facing(wedges, wedge, normal)
        _walk(tree, wedges, row(eyes.position, sensor), normal, lit)


@step
def _walk(tree: Tree, wedges: Wedges, origin: Vector, normal: Vector, lit: np.ndarray) -> None:
    """Clear the bits of `lit` that the tree shades."""
    pending = on_stack(MAX_DEPTH, np.int32)
    pending[0], size = 0, 1
    while size:
        size -= 1
        node = pending[size]
        outline = _outline(wedges, tree.box[node], origin)
        first, last = outline[:2]
        while first <= last and not _covers_light(wedges, outline, lit, first):
            first += 1
        if first > last:
            continue
        child = tree.first[node]
        if not tree.count[node]:
            swap = _reach(tree.box[child + 1], origin) < _reach(tree.box[child], origin)
            for other in child + 1 - swap, child + swap:  # The nearer one is taken next.
                pending[size] = other
                size += _is_in_view(tree.box[other], origin, normal)
            continue
        for triangle in range(child, child + tree.count[node]):
            casts, sides = _pyramid(tree.corners[triangle], origin, normal)
            for turn in range(first, last + 1 if casts else first):
                if _covers_light(wedges, outline, lit, turn):
                    wedge = _wrapped(turn, len(lit))
                    lit[wedge] &= ~in_front_of_all(wedges.direction[wedge], sides)


@step
def _covers_light(wedges: Wedges, outline: Outline, lit: np.ndarray, turn: int) -> bool:
    """Whether a lit direction of one wedge lies within a box's outline."""
    first, last, from_left, to_right, bottom, top = outline
    wedge = _wrapped(turn, len(lit))
    word = (
        lit[wedge] & (from_left if turn == first else _ALL) & (to_right if turn == last else _ALL)
    )
    while wedges.steepness[wedge, lowest_bit(word)] < bottom:
        word &= word - np.uint64(1)
    return wedges.steepness[wedge, lowest_bit(word)] <= top


@step
def _is_in_view(box: np.ndarray, origin: Vector, normal: Vector) -> bool:
    """Whether a box reaches above a sensor, and in front of it."""
    ahead = np.float32(0)
    for axis in range(3):
        ahead += max(
            (box[axis] - origin[axis]) * normal[axis], (box[axis + 3] - origin[axis]) * normal[axis]
        )
    return (box[5] > origin[2]) & (ahead > 0)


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
def _outline(wedges: Wedges, box: np.ndarray, origin: Vector) -> Outline:
    reach, rise = _reach(box, origin), box[5] - origin[2]
    west, east = box[0] - origin[0], box[3] - origin[0]
    south, north = box[1] - origin[1], box[4] - origin[1]
    clearance = max(box[2] - origin[2], np.float32(0))
    bottom = (
        clearance * clearance / (max(west * west, east * east) + max(south * south, north * north))
    )
    if reach == 0:
        return 0, len(wedges.filled) - 1, _ALL, _ALL, bottom, np.float32(1e30)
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
    first, last = wedges.first_at[left], wedges.last_at[right] + past_north
    return first, last, wedges.lanes_from[left], wedges.lanes_to[right], bottom, rise * rise / reach


@step
def _pyramid(
    corners: np.ndarray, origin: Vector, normal: Vector
) -> tuple[bool, tuple[Vector, Vector, Vector]]:
    """Whether a triangle can shade a sensor, and the inward normals of the pyramid through it."""
    a, b, c = (
        minus(row(corners, 0), origin),
        minus(row(corners, 1), origin),
        minus(row(corners, 2), origin),
    )
    volume = dot(cross(minus(b, a), minus(c, a)), a)
    casts = (volume != 0) & (max(dot(a, normal), dot(b, normal), dot(c, normal)) > 0)
    side = np.float32(1 if volume > 0 else -1)
    return casts, (scaled(cross(a, b), side), scaled(cross(b, c), side), scaled(cross(c, a), side))
