"""Sensors, and the charts that lead from a point to the nearest of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensors.charts import NO_SENSOR, Charts

GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Grid:
    """Sensors are ordered by chart."""

    position: np.ndarray  # (sensors, 3), just in front of the surface
    normal: np.ndarray  # (sensors, 3)
    area: np.ndarray  # (sensors,) m² that each stands for
    turn: (
        np.ndarray
    )  # (sensors,) 0 to 1: how far to turn its rays, so that neighbours' errors cancel
    chart: np.ndarray  # (sensors,)
    cell: np.ndarray  # (sensors,) the one that each was placed in
    charts: Charts
    cell_sensor: np.ndarray  # (cells,) or NO_SENSOR

    def __len__(self) -> int:
        return len(self.area)

    @staticmethod
    def joined(parts: Sequence["Grid"]) -> "Grid":
        first_sensor = np.cumsum([0, *map(len, parts)])
        first_chart = np.cumsum([0, *(len(part.charts.rows) for part in parts)])
        first_cell = np.cumsum([0, *(len(part.cell_sensor) for part in parts)])
        tables = [
            np.where(part.cell_sensor == NO_SENSOR, NO_SENSOR, part.cell_sensor + first)
            for part, first in zip(parts, first_sensor, strict=False)
        ]
        return Grid(
            position=np.vstack([part.position for part in parts]),
            normal=np.vstack([part.normal for part in parts]),
            area=np.concatenate([part.area for part in parts]),
            turn=np.concatenate([part.turn for part in parts]),
            chart=np.concatenate(
                [part.chart + first for part, first in zip(parts, first_chart, strict=False)]
            ),
            cell=np.concatenate(
                [part.cell + first for part, first in zip(parts, first_cell, strict=False)]
            ),
            charts=Charts.joined([part.charts for part in parts]),
            cell_sensor=np.concatenate(tables),
        )

    def only(self, kept: np.ndarray) -> "Grid":
        """With the sensors of a mask. The others' cells, which may be partly in the open, pass
        to the nearest that is kept; their areas do not."""
        number = np.append(np.where(kept, np.cumsum(kept) - 1, NO_SENSOR), NO_SENSOR)
        table = number[self.cell_sensor]
        orphans = np.flatnonzero((table == NO_SENSOR) & (self.cell_sensor != NO_SENSOR))
        table = self.charts.spread(table, orphans)
        arrays = self.position, self.normal, self.area, self.turn, self.chart, self.cell
        position, normal, area, turn, chart, cell = (array[kept] for array in arrays)
        return Grid(position, normal, area, turn, chart, cell, self.charts, table)
