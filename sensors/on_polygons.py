"""A regular grid of sensors on each polygon, whose areas add up to the polygon's."""

import numpy as np
import shapely

from citygml.geometry.polygons import Polygons
from sensors.charts import NO_SENSOR, Charts
from sensors.coverage import coverage
from sensors.grid import GOLDEN_RATIO, Grid

OFFSET = 0.02
"""Metres between a sensor and its surface."""

_SLIVER = 0.3  # A piece below this share of its polygon's largest joins a neighbour.
_NOTHING = 1e-9  # Cells: rounding error in an area.


def charts_on(polygons: Polygons, spacing: float) -> tuple[Charts, np.ndarray]:
    """A chart centred on each polygon, and its (polygons, 2) low corner in the polygon's plane.

    The outermost cells stretch or shrink to fit.
    """
    flat, plane = polygons.in_plane[:, :2], polygons.axes[:, :2]
    low, high = polygons.least(flat), polygons.greatest(flat)
    counts = np.maximum(np.floor((high - low) / spacing + 0.5001), 1).astype(int)
    corner = (low + high - counts * spacing) / 2
    shift = -np.einsum("pij,pj->pi", plane, polygons.centre) - corner
    return Charts(np.dstack([plane, shift]) / spacing, *counts.T), corner


def places_on(charts: Charts, chart: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(items, n, 2) fractional columns and rows of (items, n, 3) points on (items,) charts."""
    to_cell = charts.to_cell[chart]
    return np.einsum("sij,snj->sni", to_cell[:, :, :3], points) + to_cell[:, None, :, 3]


def grid_on_polygons(polygons: Polygons, spacing: float) -> Grid:
    """A sensor at the centroid of each piece into which its chart cuts a polygon."""
    flat, owner = polygons.in_plane[:, :2], polygons.vertex_polygon
    charts, corner = charts_on(polygons, spacing)
    outline = (flat - corner[owner]) / spacing
    area, centroid = coverage(charts, owner, outline, outline[polygons.following])
    largest = np.maximum.reduceat(area, charts.start[:-1])[charts.cell_chart]
    cells = np.flatnonzero(area >= np.minimum(_SLIVER * largest, largest))
    table = np.full(len(area), NO_SENSOR)
    table[cells] = np.arange(len(cells))
    table = charts.spread(table, np.flatnonzero((table == NO_SENSOR) & (area > _NOTHING)))
    covered = table != NO_SENSOR

    chart, place = charts.cell_chart[cells], charts.place_of(cells)
    spot = corner[chart] + (place + centroid[cells]) * spacing
    _move_inside(polygons, chart, spot, corner[chart] + (place + 0.5) * spacing, spacing)
    height = OFFSET + polygons.greatest(polygons.in_plane[:, 2])  # Clear of any warp
    axes = polygons.axes[chart]
    local = np.column_stack([spot, height[chart]])
    return Grid(
        position=polygons.centre[chart] + np.einsum("si,sij->sj", local, axes),
        normal=axes[:, 2],
        area=np.bincount(table[covered], area[covered], len(cells)) * spacing**2,
        turn=(GOLDEN_RATIO * (cells - charts.start[chart]) + np.sqrt(polygons.area[chart])) % 1,
        chart=chart,
        cell=cells,
        charts=charts,
        cell_sensor=table,
    )


def _move_inside(
    polygons: Polygons,
    polygon: np.ndarray,
    spot: np.ndarray,
    cell_centre: np.ndarray,
    spacing: float,
) -> None:
    """Move the centroids that miss their polygon, as that of a piece around a hole can."""
    concave = np.flatnonzero(~polygons.is_convex)
    shapes = np.empty(len(polygons), object)
    shapes[concave] = polygons.shapes(concave)
    shapely.prepare(shapes)
    doubtful = np.flatnonzero(~polygons.is_convex[polygon])
    outside = doubtful[~shapely.contains_xy(shapes[polygon[doubtful]], spot[doubtful])]
    cells = shapely.box(
        *(cell_centre[outside] - spacing / 2).T, *(cell_centre[outside] + spacing / 2).T
    )
    pieces = shapely.intersection(shapes[polygon[outside]], cells)
    pieces = np.where(shapely.area(pieces) > 0, pieces, shapes[polygon[outside]])
    spot[outside] = shapely.get_coordinates(shapely.point_on_surface(pieces))
