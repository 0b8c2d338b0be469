"""From a roof in plan to the closed solid beneath it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from citygml.draft import Role
from citygml.formats.footprints.layer import polygons_of

Side = tuple[Role, list[np.ndarray]]
"""What a polygon is, and its (vertices, 3) rings."""

_TOUCH, _HAIR = 1e-4, 1e-5  # m
_LEAST_STEP = 1.5  # m. A lower step in a roof shades, but is no facade.


class Facet(NamedTuple):
    """A plane piece of roof."""

    outline: shapely.Geometry
    plane: np.ndarray  # z = plane · (x, y, 1)


def level(outline: shapely.Geometry, z: float) -> Facet:
    return Facet(outline, np.array([0, 0, z]))


def on_plane(points: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """(points, 2) lifted onto a plane, or each onto its own of (points, 3) planes."""
    return np.column_stack([points, (points * plane[..., :2]).sum(axis=1) + plane[..., 2]])


def _at_height(points: np.ndarray, z: float) -> np.ndarray:
    lifted = np.full((len(points), 3), z, float)
    lifted[:, :2] = points
    return lifted


def prism(outline: shapely.Polygon, bottom: float, top: float) -> list[Side]:
    """Floor, flat roof and walls, facing out."""
    rings = _rings(outline)
    low, high = ([_at_height(ring, z) for ring in rings] for z in (bottom, top))
    sides = [(Role.FLOOR, [ring[::-1] for ring in low]), (Role.ROOF, high)]
    for below, above in zip(low, high, strict=True):
        following = np.arange(1 - len(below), 1)
        walls = np.hstack([below, below[following], above[following], above]).reshape(-1, 4, 3)
        sides += [(Role.WALL, [wall]) for wall in walls]
    return sides


def solid(outline: shapely.Polygon, bottom: float, roof: Sequence[Facet]) -> list[Side]:
    """Floor, roofs and walls, facing out. The facets cover the outline, and may reach beyond it.

    Each edge of the outline gets one wall, whose top follows the roof. Where facets meet at
    different heights, a step closes the gap.
    """
    if len(roof) == 1 and not roof[0].plane[:2].any():
        return prism(outline, bottom, roof[0].plane[2])
    facets = [
        Facet(piece, facet.plane)
        for facet in roof
        for piece in _cut(facet.outline, outline)
        if piece.area > _TOUCH
    ]
    if not facets:
        return []
    rings = [_rings(facet.outline) for facet in facets]
    floor = [_at_height(ring[::-1], bottom) for ring in _rings(outline)]
    sides: list[Side] = [(Role.FLOOR, floor)]
    sides += [
        (Role.ROOF, [on_plane(ring, facet.plane) for ring in own])
        for facet, own in zip(facets, rings, strict=True)
    ]
    planes = np.array([facet.plane for facet in facets])
    plane = np.repeat(planes, [sum(map(len, own)) for own in rings], axis=0)
    start, end = _edges([ring for own in rings for ring in own])
    tops = np.stack([on_plane(start, plane), on_plane(end, plane)], axis=1)
    tree = shapely.STRtree([facet.outline for facet in facets])
    return sides + _walls(outline, bottom, tree, planes) + _steps(tops, tree, planes)


def _cut(facet: shapely.Geometry, outline: shapely.Polygon) -> list[shapely.Polygon]:
    """Their common part, without the hair that is left where a ridge runs along a wall."""
    common = facet.intersection(outline)
    if common.minimum_clearance > _HAIR:
        return polygons_of(common)
    cores = polygons_of(common.buffer(-_HAIR, join_style="mitre"))
    return [core.buffer(_HAIR, join_style="mitre") for core in cores]


def _rings(polygon: shapely.Polygon) -> list[np.ndarray]:
    """Each with the inside to its left."""
    polygon = shapely.orient_polygons(polygon)
    rings = shapely.get_rings(polygon) if shapely.get_num_interior_rings(polygon) else [polygon]
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def _edges(rings: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])


def _leftward(along: np.ndarray) -> np.ndarray:
    return along[:, ::-1] * [-1, 1] / np.linalg.norm(along, axis=1, keepdims=True).clip(1e-12)


def _walls(
    outline: shapely.Polygon, bottom: float, facets: shapely.STRtree, planes: np.ndarray
) -> list[Side]:
    """A wall on each edge, up to the facets that a line just inside that edge passes under."""
    start, end = _edges(_rings(outline))
    along = end - start
    lines = shapely.linestrings(np.stack([start, end], axis=1) + _TOUCH * _leftward(along)[:, None])
    edge, facet = facets.query(lines, "intersects")
    stretches, pair = shapely.get_parts(
        shapely.intersection(lines[edge], facets.geometries[facet]), return_index=True
    )
    long = shapely.length(stretches) > np.minimum(
        100 * _TOUCH, shapely.length(lines[edge[pair]]) / 10
    )
    edge, facet = edge[pair[long]], facet[pair[long]]
    ends = [shapely.get_point(stretches[long], index) for index in (0, -1)]
    share = np.minimum(*shapely.line_locate_point(lines[edge], ends, normalized=True))
    sides = []
    for number in np.unique(edge):
        own = np.flatnonzero(edge == number)
        own = own[np.argsort(share[own])]
        plan = start[number] + np.outer([0, *share[own[1:]], 1], along[number])
        top = on_plane(plan.repeat(2, axis=0)[1:-1], planes[facet[own]].repeat(2, axis=0))
        top = top[np.append(True, np.linalg.norm(np.diff(top, axis=0), axis=1) > 10 * _TOUCH)]
        foot = _at_height(plan[[0, -1]], bottom)
        sides.append((Role.WALL, [np.vstack([foot, top[::-1]])]))
    return sides


def _steps(tops: np.ndarray, facets: shapely.STRtree, planes: np.ndarray) -> list[Side]:
    """Upright polygons from the (edges, 2, 3) of facets down to their lower neighbours."""
    beyond = tops.mean(axis=1)[:, :2] - _TOUCH * _leftward(tops[:, 1, :2] - tops[:, 0, :2])
    edges, neighbours = facets.query(shapely.points(beyond), "within")
    sides = []
    for top, plane in zip(tops[edges], planes[neighbours], strict=True):
        foot = on_plane(top[:, :2], plane)
        drop = top[:, 2] - foot[:, 2]
        if drop.max() < _TOUCH:
            continue
        if drop.min() < 0:  # The two planes cross along this edge.
            crossing = top[0] + (top[1] - top[0]) * drop[0] / (drop[0] - drop[1])
            top[drop.argmin()] = foot[drop.argmin()] = crossing
        role = Role.WALL if drop.mean() >= _LEAST_STEP else Role.OTHER
        sides.append((role, [np.vstack([foot, top[::-1]])]))
    return sides
