"""Sensors that tell how bright the ground is: dense beside buildings, sparse away from them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sensors.charts import Charts
from sensors.grid import GOLDEN_RATIO, Grid

_BLOCK = 8  # Side of a block of ground, in grid spacings
_CUTS = [5, 3, 2, 1]  # Cells along a block's side, by its distance in blocks from a building
# m from a cell's middle, through which walls at round coordinates run. A sensor in a wall's plane
# would be neither inside nor outside, and see through the building.
_ASIDE = np.array([0.0061, 0.0037])


@dataclass(frozen=True)
class Blocks:
    to_block: np.ndarray  # (2, 4) the affine map from a point to its block
    chart: np.ndarray  # (columns, rows) each block's chart, or -1 far from all buildings


def grid_on_ground(
    beside: np.ndarray, reach: float, spacing: float, bounds: np.ndarray
) -> tuple[Grid, Blocks]:
    """Level sensors at z = 0, to be dropped onto the ground, within `reach` of (points, 3).

    They stay inside `bounds`, the (2, 2) low and high corner of a rectangle.
    """
    size = _BLOCK * spacing
    rings = int(np.ceil(reach / size))
    low, high = np.floor(bounds / size).astype(int)
    vacant = np.ones(high + 1 - low, bool)
    vacant[tuple((np.clip(np.floor(beside[:, :2] / size).astype(int), low, high) - low).T)] = False
    distance = ndimage.distance_transform_cdt(vacant, "chessboard")
    block = np.argwhere(distance <= rings)
    cuts = np.array(_CUTS)[np.minimum(distance[tuple(block.T)], len(_CUTS) - 1)]
    block_chart = np.full(vacant.shape, -1, np.int32)
    block_chart[tuple(block.T)] = np.arange(len(block))

    def to_blocks(origin: np.ndarray) -> np.ndarray:
        """(…, 2, 4) maps from a point to blocks, counted from the (…, 2) block `origin`."""
        return np.eye(2, 4) / size - origin[..., None] * np.eye(1, 4, 3)

    charts = Charts(to_blocks(block + low) * cuts[:, None, None], cuts, cuts)
    cells, chart = np.arange(charts.start[-1]), charts.cell_chart
    spot = (block[chart] + low + (charts.place_of(cells) + 0.5) / cuts[chart, None]) * size
    grid = Grid(
        position=np.column_stack([spot + _ASIDE, np.zeros(len(cells))]),
        normal=np.tile([0.0, 0.0, 1.0], (len(cells), 1)),
        area=(size / cuts[chart]) ** 2,
        turn=spot @ [GOLDEN_RATIO, np.sqrt(2)] % 1,
        chart=chart,
        cell=cells,
        charts=charts,
        cell_sensor=cells,
    )
    return grid, Blocks(to_blocks(low), block_chart)
