"""Ray casting in numba alone, for platforms that have no Embree."""

import numpy as np

from raytrace.compiler import on_stack, step
from raytrace.tree import MAX_DEPTH, Tree
from raytrace.vector import Vector, cross, dot, minus, row

_MISS = np.float32(np.inf)


@step
def first_hit(tree: Tree, origin: Vector, direction: Vector) -> tuple[int, float]:
    """The nearest triangle on a ray, or -1, and its distance."""
    inverse = _reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2])
    pending = on_stack(MAX_DEPTH, np.int32)
    pending[0], size = 0, 1
    triangle, nearest = -1, float(_MISS)
    while size:
        size -= 1
        node = pending[size]
        first = tree.first[node]
        if tree.count[node]:
            for index in range(first, first + tree.count[node]):
                distance = _distance_to_triangle(tree.corners[index], origin, direction)
                if distance < nearest:
                    triangle, nearest = tree.triangle[index], distance
            continue
        near, far = first, first + 1
        to_near = _distance_to_box(tree.box[near], origin, inverse)
        to_far = _distance_to_box(tree.box[far], origin, inverse)
        if to_far < to_near:
            near, far, to_near, to_far = far, near, to_far, to_near
        pending[size] = far
        size += to_far < nearest
        pending[size] = near
        size += to_near < nearest
    return triangle, np.float32(nearest)  # type: ignore[return-value]


@step
def _reciprocal(value: float) -> float:
    return np.float32(1) / (value if value else np.float32(1e-30))


@step
def _distance_to_box(box: np.ndarray, origin: Vector, inverse: Vector) -> float:
    enter, leave = np.float32(0), _MISS
    for axis in range(3):
        low = (box[axis] - origin[axis]) * inverse[axis]
        high = (box[axis + 3] - origin[axis]) * inverse[axis]
        enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
    return enter if enter <= leave else _MISS


@step
def _distance_to_triangle(corners: np.ndarray, origin: Vector, direction: Vector) -> float:
    """Möller and Trumbore (1997)."""
    a = row(corners, 0)
    ab, ac, offset = minus(row(corners, 1), a), minus(row(corners, 2), a), minus(origin, a)
    p, q = cross(direction, ac), cross(offset, ab)
    scale = np.float32(1) / dot(ab, p)
    u, v, distance = dot(offset, p) * scale, dot(direction, q) * scale, dot(ac, q) * scale
    return distance if u >= 0 and v >= 0 and u + v <= 1 and distance > 0 else _MISS
