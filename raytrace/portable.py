"""Ray casting in numba alone, for platforms that have no Embree."""

import numpy as np

from raytrace.compiler import on_stack, step
from raytrace.tree import EAST, EMPTY, STACK, WEST, WIDTH, Tree, push
from raytrace.vector import Vector, cross, dot, minus, row

_MISS = np.float32(np.inf)


@step
def first_hit(tree: Tree, origin: Vector, direction: Vector, handicap: float) -> tuple[int, float]:
    """The nearest triangle on a ray, or -1, and its distance, with `handicap` added for fronts."""
    inverse = _reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2])
    slots, entering = on_stack(STACK, np.int64), on_stack(STACK, np.float32)
    size = _open(tree, 0, origin, inverse, _MISS, slots, entering, 0)
    triangle, nearest = -1, _MISS
    while size:
        size -= 1
        if entering[size] >= nearest:
            continue
        first, count = tree.first[slots[size]], tree.size[slots[size]]
        if not count:
            size = _open(tree, first, origin, inverse, nearest, slots, entering, size)
        for index in range(first, first + count):
            distance = _distance_to_triangle(tree.corners[index], origin, direction, handicap)
            if distance < nearest:
                triangle, nearest = tree.triangle[index], distance
    return triangle, nearest


@step
def _reciprocal(value: float) -> float:
    return np.float32(1) / (value if value else np.float32(1e-30))


@step
def _open(
    tree: Tree,
    node: int,
    origin: Vector,
    inverse: Vector,
    nearest: float,
    slots: np.ndarray,
    entering: np.ndarray,
    size: int,
) -> int:
    """Stack the children of a node that a ray enters before `nearest`, and return the new size."""
    boxes, distances = tree.boxes[node], on_stack(WIDTH, np.float32)
    for child in range(WIDTH):
        enter, leave = np.float32(0), nearest
        for axis in range(3):
            low = (boxes[WEST + axis * WIDTH + child] - origin[axis]) * inverse[axis]
            high = (boxes[EAST + axis * WIDTH + child] - origin[axis]) * inverse[axis]
            enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
        distances[child] = enter if enter <= leave else _MISS
    base = size
    for child in range(WIDTH):
        if distances[child] < _MISS and tree.size[WIDTH * node + child] != EMPTY:
            size = push(slots, entering, base, size, WIDTH * node + child, distances[child])
    return size


@step
def _distance_to_triangle(
    corners: np.ndarray, origin: Vector, direction: Vector, handicap: float
) -> float:
    """Möller and Trumbore (1997)."""
    a = row(corners, 0)
    ab, ac, offset = minus(row(corners, 1), a), minus(row(corners, 2), a), minus(origin, a)
    p, q = cross(direction, ac), cross(offset, ab)
    scale = np.float32(1) / dot(ab, p)
    u, v, distance = dot(offset, p) * scale, dot(direction, q) * scale, dot(ac, q) * scale
    if u >= 0 and v >= 0 and u + v <= 1 and distance > 0:
        return distance + handicap if scale > 0 else distance
    return _MISS
