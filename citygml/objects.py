"""The city objects that CityGML and CityJSON share, and what becomes of each."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from citygml.draft import Draft, Face, Role

ROLES = {
    "RoofSurface": Role.ROOF,
    "OuterFloorSurface": Role.ROOF,
    "WallSurface": Role.WALL,
    "PartyWallSurface": Role.WALL,
    "GroundSurface": Role.FLOOR,
    "OuterCeilingSurface": Role.OTHER,
    "ClosureSurface": Role.OTHER,
    "GenericThematicSurface": Role.UNKNOWN,
    **dict.fromkeys(["Window", "Door", "WindowSurface", "DoorSurface"], Role.OTHER),
}
INTERIOR = {"InteriorWallSurface", "CeilingSurface", "FloorSurface"}

SHADING = {
    "SolitaryVegetationObject": "Trees",
    "PlantCover": "Areas of plant cover",
    "Bridge": "Bridges",
    "CityFurniture": "Pieces of city furniture",
    **dict.fromkeys(
        ["OtherConstruction", "GenericCityObject", "GenericOccupiedSpace"], "Other constructions"
    ),
}
"""Objects that shade and reflect but are not assessed, with their names in plain words."""

UNREADABLE = "Polygons with unreadable coordinates dropped"

_COVERED = 0.8  # Share of a building's plan that its parts span, if they are the same building


class Shell(NamedTuple):
    """The one geometry of a building, or of a part or an installation of it."""

    level: float  # of detail
    faces: list[Face]


class CityObject(NamedTuple):
    type: str
    id: str | None
    attributes: Mapping[str, object]
    body: Shell | None
    parts: list[Shell]
    installations: list[Shell]


def add_object(draft: Draft, found: CityObject) -> None:
    """Add a building, or one of the `SHADING` objects."""
    body, parts = found.body, found.parts
    shells = parts if body is None or _is_outline(body, parts) else [body, *parts]
    if found.type in SHADING:
        draft.add_context(map(_unassessed, shells + found.installations))
        if shells or found.installations:
            draft.contents[f"{SHADING[found.type]}, which only shade"] += 1
        else:
            draft.notes[f"{SHADING[found.type]} without surfaces skipped"] += 1
        return
    faces = [*(shell.faces for shell in shells), *map(_unassessed, found.installations)]
    draft.add_building(found.id, found.attributes, faces)
    if not draft.assessed:
        return
    if shells:
        draft.contents[f"Buildings in LoD{max(shell.level for shell in shells):g}"] += 1
    draft.contents["Building parts"] += len(parts)
    draft.contents["Installations, which only shade"] += len(found.installations)


def skip_object(draft: Draft, kind: str) -> None:
    draft.notes[f"Objects of type {kind[:60]} skipped"] += 1


def is_whole(roles: Iterable[Role]) -> bool:
    """Whether surfaces of these roles can enclose a building."""
    present = set(roles)
    return Role.UNKNOWN in present or present >= {Role.ROOF, Role.WALL}


def _unassessed(shell: Shell) -> list[Face]:
    return [Face(face.rings, Role.OTHER, *face[2:]) for face in shell.faces]


def _is_outline(body: Shell, parts: list[Shell]) -> bool:
    """Whether a building's own geometry is only a coarser version of its parts."""
    if not parts or body.level >= min(part.level for part in parts):
        return False
    (low, high), (part_low, part_high) = _plan_box([body]), _plan_box(parts)
    shared = (np.minimum(high, part_high) - np.maximum(low, part_low)).clip(0)
    return bool((shared >= np.sqrt(_COVERED) * (high - low)).all())


def _plan_box(shells: list[Shell]) -> tuple[np.ndarray, np.ndarray]:
    rings = [face.rings[0] for shell in shells for face in shell.faces]
    plan = np.concatenate(rings).reshape(-1, 3)[:, :2]
    return plan.min(axis=0), plan.max(axis=0)
