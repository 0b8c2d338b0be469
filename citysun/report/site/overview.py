"""A site's first view: where the areas lie, and blocks for those that are not loaded."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from citygml.geometry.frame import Frame
from citysun.report.city import columns, figures, ground, packing, shapes
from citysun.report.city.blocks import blocks_of
from citysun.report.city.shapes import Triangles
from citysun.report.city.sides import sides_of, sunniest
from citysun.report.site.areas import TileAreas
from citysun.store.reader import Store

MOST_BLOCKS = 10_000  # And one more for each area, at most

_SAMPLE = 2_000  # surfaces, which set the colour scales for all areas
_STEPS = 2  # in a metre


class Sketch(NamedTuple):
    """A tile's part of the overview, with its areas and blocks numbered from 0."""

    areas: list[dict[str, Any]]
    places: np.ndarray  # (blocks, 2): the area, and the row in it
    tops: Triangles
    bases: np.ndarray
    ground: np.ndarray
    sides: pd.DataFrame
    samples: pd.DataFrame
    brightest: float


def sketch_of(tile: TileAreas, frame: Frame, sizes: list[int]) -> Sketch:
    """`sizes` are the bytes of the areas' maps. Each area shows its sunniest buildings."""
    store, areas = tile.part.store, []
    energy = tile.part.table("buildings", ["solar_energy_kwh"]).solar_energy_kwh.to_numpy()
    shown, places = np.zeros(len(energy), bool), np.zeros((len(energy), 2), int)
    for number, (rows, size) in enumerate(zip(tile.areas, sizes, strict=True)):
        share = -(-len(rows) * MOST_BLOCKS // store.summary["buildings"])
        shown[rows] = sunniest(energy[rows], share)
        places[rows] = np.column_stack([np.full(len(rows), number), np.arange(len(rows))])
        centres = tile.centres[rows].round().astype(int)
        low, high = centres.min(axis=0).tolist(), centres.max(axis=0).tolist()
        areas.append({"low": low, "high": high, "bytes": size})
    return Sketch(
        areas,
        places[shown],
        *blocks_of(tile.tile, shown, frame, 0),
        ground.ground_points(store, tile.tile, frame),
        sides_of(tile.part, tile.buildings.building[shown], figures.names_of(store)[1]),
        tile.surfaces.iloc[:: -(-store.summary["surfaces"] // _SAMPLE)].copy(),
        tile.brightest,
    )


class Overview:
    """It is given each tile's sketch in turn."""

    def __init__(self, store: Store) -> None:
        self._store, self._sketches = store, list[Sketch]()
        self.areas = self._blocks = 0  # How many there are so far

    def add(self, sketch: Sketch) -> None:
        building = sketch.tops.building + self._blocks
        tops = sketch.tops._replace(building=building, surface=2 * building)
        places = sketch.places + np.array([self.areas, 0])
        self._sketches.append(sketch._replace(tops=tops, places=places))
        self.areas, self._blocks = self.areas + len(sketch.areas), self._blocks + len(places)

    def packed(self) -> dict[str, Any]:
        """A city of no buildings, with triangles and surfaces that belong to the blocks."""
        areas, *others = map(list, zip(*self._sketches, strict=True))
        of_tiles, tops, bases, points, sides, samples, brightest = others
        places, base = np.concatenate(of_tiles), packing.in_steps(np.concatenate(bases), _STEPS)
        return self._colours(sides) | {
            "samples": self._colours(samples)["surfaces"]["columns"],
            "triangles": shapes.packed_triangles(Triangles.joined(tops), _STEPS) | {"base": base},
            "blocks": {
                "area": packing.integers(places[:, 0]),
                "row": packing.integers(places[:, 1]),
            },
            "ground": ground.packed_ground(points),
            "brightest": max(1e-9, *brightest),
            "areas": [area for some in areas for area in some],
        }

    def _colours(self, parts: list[pd.DataFrame]) -> dict[str, Any]:
        """Only the figures of these surfaces that the city can be coloured by."""
        of_buildings, of_surfaces = figures.names_of(self._store)
        unused = [column.name for column in columns.columns_of(self._store)[1] if not column.legend]
        surfaces = pd.concat(parts)[of_surfaces].assign(**dict.fromkeys(unused, np.nan))
        return figures.packed(self._store, pd.DataFrame(columns=of_buildings), surfaces)
