"""The picture of a city's irradiation."""

import sys
from pathlib import Path

import numpy as np
import pyvista as pv
from scipy.spatial import KDTree

from citysun.store.reader import Store
from citysun.tile import Tile

_TITLE = "Irradiation, kWh/m²"


def plotter(store: Store, off_screen: bool) -> pv.Plotter:
    scene = pv.Plotter(off_screen=off_screen, window_size=[1600, 1000])
    for part in store.parts():
        surfaces = _coloured(part.tile(), store.tracing.grid)
        scene.add_mesh(surfaces, cmap="inferno", lighting=False, scalar_bar_args={"fmt": "%.0f"})
    scene.view_vector((0.5, -1, 0.7))
    scene.camera.zoom(1.15)
    return scene


def _coloured(tile: Tile, spacing: float) -> pv.PolyData:
    """Small triangles, each with the value of the nearest sensor that faces its way."""
    corners = tile.model.mesh.corners
    mesh = pv.PolyData.from_regular_faces(
        corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3)
    )
    mesh.cell_data["normal"] = tile.model.polygons.normal[tile.model.mesh.polygon]
    mesh = mesh.subdivide_adaptive(max_edge_len=spacing)
    sensors = KDTree(np.hstack([tile.sensors.position, tile.sensors.normal * 4 * spacing]))
    nearest = sensors.query(np.hstack([mesh.cell_centers().points, mesh["normal"] * 4 * spacing]))[
        1
    ]
    mesh.cell_data[_TITLE] = tile.irradiation[nearest]
    return mesh


if __name__ == "__main__":
    picture = sys.argv[2] if len(sys.argv) > 2 else None
    plotter(Store(Path(sys.argv[1])), off_screen=bool(picture)).show(screenshot=picture or False)
