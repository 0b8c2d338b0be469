"""Which two neighbours in its row or column each sensor lies between, from coarse to fine."""

from typing import NamedTuple

import numpy as np

from sensors.grid import Grid

_LEVELS = 3  # Every 2³rd sensor of a line, and its last, has no parents in it.
_FAMILY = 4096  # Sensors. A chart with more is divided.


class Lineage(NamedTuple):
    parents: np.ndarray  # (sensors, 2) their numbers less the sensor's own; 0 if it has none
    generation: np.ndarray  # (sensors,) later than that of its parents
    family_start: np.ndarray  # (families,) No sensor has a parent outside its family.


def lineage_of(grid: Grid) -> Lineage:
    """Rows are halved again and again, and before that the columns that their ends stand in."""
    number = np.arange(len(grid))
    founds = (number - np.searchsorted(grid.chart, grid.chart)) % _FAMILY == 0
    family, (column, row) = np.cumsum(founds), grid.charts.place_of(grid.cell).T
    parents, generation = np.zeros((len(grid), 2), np.int32), np.zeros(len(grid), np.uint8)

    def halve(order: np.ndarray, line: np.ndarray, along: np.ndarray, latest: int) -> None:
        steps = (np.diff(values[order], prepend=-2) for values in (family, line, along))
        follows = (next(steps) == 0) & (next(steps) == 0) & (next(steps) == 1)
        place, first = np.arange(len(order)), np.flatnonzero(~follows)
        run = np.cumsum(~follows) - 1
        before, after = place - first[run], np.append(first[1:], len(order))[run] - 1 - place
        inner = np.flatnonzero((before % 2**_LEVELS > 0) & (after > 0))
        stride = before[inner] & -before[inner]
        ends = np.column_stack([inner - stride, inner + np.minimum(stride, after[inner])])
        parents[order[inner]] = order[ends] - order[inner, None]
        generation[order[inner]] = latest - np.log2(stride)

    halve(number, row, column, 2 * _LEVELS)
    left = np.flatnonzero(generation == 0)
    halve(left[np.lexsort((column[left], family[left]))], column, row, _LEVELS)
    return Lineage(parents, generation, np.flatnonzero(founds))
