import numpy as np
import pytest

from citygml.geometry.polygons import Polygons
from sensors.lineage import lineage_of
from sensors.on_polygons import grid_on_polygons
from tests.builders import star, wall


def test_only_the_corners_of_a_small_wall_have_no_parents():
    lineage = lineage_of(grid_on_polygons(Polygons.of([wall(0, 9, 0, 6)]), 1.5))
    assert np.flatnonzero(lineage.generation == 0).tolist() == [0, 5, 18, 23]


@pytest.mark.parametrize("seed", range(4))
def test_each_sensor_lies_between_older_ones_of_its_family(seed):
    random = np.random.default_rng(seed)
    outlines = (np.pad(star(random, 9, radius), [(0, 0), (0, 1)]) for radius in (3, 20, 120))
    grid = grid_on_polygons(Polygons.of([[outline] for outline in outlines]), 1.5)
    grid = grid.only(random.random(len(grid)) < 0.95)
    offsets, generation, start = lineage_of(grid)
    children = np.flatnonzero(generation)
    parents = children[:, None] + offsets[children]
    assert len(children) > len(grid) / 2 and not offsets[generation == 0].any()
    assert (generation[parents] < generation[children, None]).all()
    family = np.searchsorted(start, np.arange(len(grid)), "right")
    assert (family[parents] == family[children, None]).all()
    assert (grid.chart[parents] == grid.chart[children, None]).all()
    place = grid.charts.place_of(grid.cell)
    before, after = (place[parents[:, side]] - place[children] for side in (0, 1))
    assert (np.sign(before) == -np.sign(after)).all() and (
        np.count_nonzero(after, axis=1) == 1
    ).all()
