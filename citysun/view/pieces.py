"""A tile as triangles to draw, in as much detail as the size of the results allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from citygml.model import Kind
from citysun.store.reader import Part
from citysun.tables import ratio
from citysun.view.layers import Values
from citysun.view.layout import Placed
from citysun.view.texture import Texture, texture_of

Detail = Literal["sensor", "surface", "building"]

MOST_SENSORS = 1_500_000
MOST_SURFACES = 200_000

# A block's corners are those of its base, anticlockwise, and then those of its top.
_WALLS = [[[a, b, b + 4], [a, b + 4, a + 4]] for a, b in ((0, 1), (1, 2), (2, 3), (3, 0))]
_BLOCK = np.array([[[4, 5, 6], [4, 6, 7]], *_WALLS]).reshape(-1, 3)
_IS_WALL = np.arange(len(_BLOCK)) >= 2


@dataclass(frozen=True)
class Piece:
    """Each triangle shows a group of surfaces: a single one, or a building's roofs or facades."""

    part: Part
    points: np.ndarray  # (points, 3) float32 in the common frame
    triangles: np.ndarray  # (triangles, 3) int32
    group: np.ndarray  # (triangles,) or -1
    surface_group: np.ndarray  # (surfaces,)
    texture: Texture | None = None

    @property
    def item(self) -> np.ndarray:
        """For each pixel or else each triangle, its index into `shown`, or -1."""
        return self.group if self.texture is None else self.texture.sensor

    def shown(self, values: Values) -> np.ndarray:
        return self.group_means(values) if self.texture is None else values.sensor

    def group_means(self, values: Values) -> np.ndarray:
        weight = np.where(np.isnan(values.surface), 0, values.weight)
        amounts = weight * np.nan_to_num(values.surface), weight
        count = self.group.max(initial=0) + 1
        return ratio(*(np.bincount(self.surface_group, amount, count) for amount in amounts))


def detail_for(parts: Sequence[Part]) -> Detail:
    sensors, surfaces = (
        sum(len(part.rows[name]) for part in parts) for name in ("sensors", "surfaces")
    )
    if len(parts) == 1 or (sensors <= MOST_SENSORS and surfaces <= MOST_SURFACES):
        return "sensor"
    return "surface" if surfaces <= MOST_SURFACES else "building"


def piece_of(placed: Placed, detail: Detail, spacing: float) -> Piece:
    if detail == "building":
        return _blocks(placed)
    tile, mesh, texture = placed.tile, placed.model.mesh, None
    if detail == "sensor":
        # In the tile's own frame, where the polygons' axes are those of the sensors' grid
        model = tile.model.take(np.flatnonzero(placed.shown))
        polygon = (np.cumsum(placed.shown) - 1)[tile.sensors.polygon]
        mesh = model.mesh
        texture = texture_of(model.polygons, mesh, tile.sensors.position, polygon, spacing)
    corners = mesh.corners if texture is None else placed.points(mesh.corners)
    return Piece(
        placed.part,
        corners.reshape(-1, 3).astype(np.float32),
        np.arange(corners.size // 3, dtype=np.int32).reshape(-1, 3),
        placed.surface[mesh.polygon].astype(np.int32),
        np.arange(len(tile.surface_polygon), dtype=np.int32),
        texture,
    )


def _blocks(placed: Placed) -> Piece:
    """For each building, the least rectangle around it, raised to the mean height of its roofs."""
    tile = placed.tile
    polygons = tile.model.polygons.take(tile.surface_polygon)
    is_wall = tile.model.labels.kind[tile.surface_polygon] == Kind.FACADE
    buildings, owner = np.unique(tile.surface_building, return_inverse=True)
    order = np.argsort(owner[polygons.vertex_polygon], kind="stable")
    vertices, of_vertex = (
        placed.points(polygons.vertices[order]),
        owner[polygons.vertex_polygon][order],
    )
    clouds = shapely.linestrings(vertices[:, :2], indices=of_vertex)
    # The margin gives a lone wall a rectangle too.
    plans = shapely.oriented_envelope(
        shapely.buffer(shapely.convex_hull(clouds), 0.01, quad_segs=1)
    )
    plan = shapely.get_coordinates(shapely.orient_polygons(plans)).reshape(-1, 5, 2)[:, :4]

    weight = polygons.area * np.where(is_wall, 1e-9, 1)
    top = np.bincount(owner, weight * placed.points(polygons.centre)[:, 2]) / np.bincount(
        owner, weight
    )
    base = np.minimum.reduceat(
        vertices[:, 2], np.searchsorted(of_vertex, np.arange(len(buildings)))
    )
    heights = np.repeat(np.column_stack([base, top]), 4, axis=1)
    return Piece(
        placed.part,
        np.dstack([np.tile(plan, (1, 2, 1)), heights]).reshape(-1, 3).astype(np.float32),
        (8 * np.arange(len(buildings))[:, None, None] + _BLOCK).reshape(-1, 3).astype(np.int32),
        (2 * buildings[:, None] + _IS_WALL).ravel().astype(np.int32),
        (2 * tile.surface_building + is_wall).astype(np.int32),
    )
