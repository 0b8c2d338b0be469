"""The height of a tile's ground."""

import numpy as np
import shapely


def ground_height(ground: np.ndarray, plan: np.ndarray) -> np.ndarray:
    """(points,) z of (triangles, 3, 3) ground under (points, 2), or of its lowest point if none."""
    tree = shapely.STRtree(shapely.points(plan))
    triangle, point = tree.query(shapely.polygons(ground[:, :, :2]), predicate="intersects")
    a, b, c = ground[triangle].transpose(1, 0, 2)
    normal = np.cross(b - a, c - a)
    rise = -np.einsum("pi,pi->p", plan[point] - a[:, :2], normal[:, :2])
    sound = np.abs(normal[:, 2]) > 1e-9  # Terrain has upright triangles, and slivers.
    height = np.full(len(plan), ground[:, :, 2].min())
    height[point[sound]] = a[sound, 2] + rise[sound] / normal[sound, 2]
    return height
