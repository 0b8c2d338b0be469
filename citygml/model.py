"""The city as the rest of the program sees it. It knows nothing of file formats."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from citygml.geometry.frame import Frame
from citygml.geometry.mesh import Mesh, triangulate
from citygml.geometry.polygons import Polygons
from citygml.geometry.shells import closed_shells

NO_BUILDING = -1
_TIGHT = 2e-5  # Of a shell's surface: the cracks that coordinates in millimetres leave

DETAIL_SOURCE = "detail_source"
"""An attribute of the polygons of a chimney or the like: "lidar" or "surface", which showed it."""
INSPECTED_IN = "inspected_in"
"""An attribute of a roof: the same, if that shows the roof well enough to miss no chimney."""


class Kind(IntEnum):
    """What a polygon is. The values are stored in results directories."""

    ROOF = 0
    FACADE = 1
    FLOOR = 2  # The base of a building
    OTHER = 3  # It shades and reflects, but is not assessed: a closure, a soffit, a window
    FOLIAGE = 4  # The outside of a crown that loses its leaves
    EVERGREEN = 5  # Of one that keeps them


@dataclass(frozen=True)
class Labels:
    """What is known of each polygon besides its shape. All arrays are (polygons,)."""

    kind: np.ndarray  # uint8 `Kind`
    building: np.ndarray  # index into `Buildings`, or NO_BUILDING
    shell: np.ndarray  # one number for the polygons of a building part, rising
    albedo: np.ndarray  # NaN where the file gives none
    part_id: np.ndarray  # str or None
    surface_id: np.ndarray  # str or None
    polygon_id: np.ndarray  # str or None
    attributes: np.ndarray  # a JSON object of the part's and the surface's, or None

    def take(self, index: np.ndarray) -> "Labels":
        return Labels(*(getattr(self, field.name)[index] for field in fields(self)))

    @staticmethod
    def joined(parts: Sequence["Labels"]) -> "Labels":
        names = [field.name for field in fields(Labels)]
        return Labels(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Buildings:
    id: np.ndarray  # (buildings,) unique str
    attributes: np.ndarray  # (buildings,) a JSON object, or None

    def __len__(self) -> int:
        return len(self.id)


@dataclass(frozen=True)
class CityModel:
    """Valid, outward-facing polygons in local metres, with y towards true north."""

    polygons: Polygons
    labels: Labels
    buildings: Buildings
    terrain: np.ndarray  # (triangles, 3, 3), facing up; possibly none
    frame: Frame
    warnings: tuple[str, ...] = ()
    contents: tuple[tuple[str, int], ...] = ()  # What was read, such as ("Buildings in LoD2", 12)
    ground_albedo: float | None = None  # if a file gives the ground's reflectance

    @cached_property
    def mesh(self) -> Mesh:
        return triangulate(self.polygons)

    @cached_property
    def envelope(self) -> np.ndarray:
        """(polygons,) whether each is a roof or a facade of a building."""
        return (self.labels.kind <= Kind.FACADE) & (self.labels.building != NO_BUILDING)

    @cached_property
    def is_solid(self) -> np.ndarray:
        """(polygons,) whether each is of a tight shell, whose backs nothing outside can see."""
        closed, volume = closed_shells(self.polygons, self.labels.shell, _TIGHT)
        return (closed & (volume > 0))[self.labels.shell]

    def area_of(self, kind: Kind) -> float:
        """Gross m², hidden parts included."""
        return float(self.polygons.area[self.envelope & (self.labels.kind == kind)].sum())

    def take(self, index: np.ndarray) -> "CityModel":
        """The model with only some of its polygons."""
        return replace(self, polygons=self.polygons.take(index), labels=self.labels.take(index))
