"""What a reader hands over: buildings as its file has them, gathered into flat arrays."""

import json
from array import array
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from citygml.errors import Notes
from citygml.model import NO_BUILDING, Buildings, Labels
from citygml.polygons import Polygons
from citygml.ragged import starts_of

Ring = Sequence[float]
"""x, y, z, x, y, z, … with at least one point."""


class Role(IntEnum):
    """What a file says that a polygon is."""

    ROOF = 0
    WALL = 1
    FLOOR = 2
    OTHER = 3
    UNKNOWN = 4


class Face(NamedTuple):
    rings: list[Ring]
    role: Role = Role.UNKNOWN
    part_id: str | None = None
    surface_id: str | None = None
    polygon_id: str | None = None
    attributes: str | None = None
    albedo: float = np.nan


_ENCODER = json.JSONEncoder(ensure_ascii=False)


def as_json(attributes: Mapping[str, object]) -> str | None:
    return _ENCODER.encode(attributes) if attributes else None


class _Rings:
    """A growing `Polygons`."""

    def __init__(self) -> None:
        self.coordinates, self.ring_sizes, self.ring_counts = array("d"), array("q"), array("q")

    def add(self, rings: list[Ring]) -> None:
        self.ring_counts.append(len(rings))
        for ring in rings:
            self.coordinates.extend(ring)
            self.ring_sizes.append(len(ring) // 3)

    def polygons(self) -> Polygons:
        vertices = np.array(self.coordinates).reshape(-1, 3)
        return Polygons(
            vertices, starts_of(np.array(self.ring_sizes)), starts_of(np.array(self.ring_counts))
        )


class Draft:
    """The content of one file, in that file's coordinates."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.srs_name: str | None = None
        self.notes = Notes()
        self._faces, self._terrain = _Rings(), _Rings()
        self._buildings: list[tuple[str | None, str | None]] = []
        self._labels: list[tuple[object, ...]] = []
        self._shells = 0

    def add_building(
        self, name: str | None, attributes: Mapping[str, object], shells: Iterable[list[Face]]
    ) -> None:
        """Add a building, with the faces of each of its parts."""
        self._add_shells(len(self._buildings), shells)
        self._buildings.append((name, as_json(attributes)))

    def add_context(self, shells: Iterable[list[Face]]) -> None:
        """Add things that shade and reflect, but belong to no building."""
        self._add_shells(NO_BUILDING, shells)

    def add_terrain(self, rings: list[Ring]) -> None:
        self._terrain.add(rings)

    def _add_shells(self, building: int, shells: Iterable[list[Face]]) -> None:
        for faces in shells:
            for face in faces:
                self._faces.add(face.rings)
                self._labels.append((building, self._shells, *face[1:]))
            self._shells += 1

    def polygons(self) -> Polygons:
        return self._faces.polygons()

    def terrain(self) -> Polygons:
        return self._terrain.polygons()

    def labels(self) -> Labels:
        """The polygons' labels, with each one's `Role` in the place of its kind."""
        building, shell, role, *ids, attributes, albedo = (
            np.array(self._labels, object).reshape(-1, 8).T
        )
        numbers = (
            role.astype(np.uint8),
            building.astype(int),
            shell.astype(int),
            albedo.astype(float),
        )
        return Labels(*numbers, *ids, attributes)  # type: ignore[call-arg]

    def buildings(self) -> Buildings:
        """The buildings, whose ids may still be absent or repeated."""
        return Buildings(*np.array(self._buildings, object).reshape(-1, 2).T)
