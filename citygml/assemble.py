"""From drafts to one model: one coordinate system, each building once, valid outward polygons."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyproj

from citygml.crs import horizontal_crs
from citygml.draft import Draft, Role
from citygml.errors import ModelError, Notes
from citygml.frame import frame_in
from citygml.mesh import triangulate
from citygml.model import NO_BUILDING, Buildings, CityModel, Kind, Labels
from citygml.orientation import faces_inward
from citygml.polygons import Polygons
from citygml.ragged import sums_by
from citygml.repair import repaired

STEEPEST_ROOF = 85  # degrees, after Fath (2018), chapter 4
_STEEPEST_FLOOR = 135  # degrees; a polygon without meaning that leans further faces the ground


def assemble(drafts: Sequence[Draft], crs_name: str | None = None) -> CityModel:
    name = drafts[0].name + (f" (with {len(drafts) - 1} more files)" if len(drafts) > 1 else "")
    notes = Notes()
    for draft in drafts:
        notes.update(draft.notes)
    systems, warnings = _coordinate_systems(drafts, crs_name)
    crs = next((system for system in systems if system is not None), None)
    pairs = list(zip(drafts, systems, strict=True))
    polygons = Polygons.joined([_reprojected(draft.polygons(), own, crs) for draft, own in pairs])
    terrain = Polygons.joined([_reprojected(draft.terrain(), own, crs) for draft, own in pairs])
    if not len(polygons) and not len(terrain):
        raise no_buildings(name)
    frame = frame_in(crs).around((polygons if len(polygons) else terrain).vertices)

    labels, buildings = _joined_labels(drafts)
    polygons, source = repaired(
        replace(polygons, vertices=frame.to_local(polygons.vertices)), notes
    )
    labels = labels.take(source)
    if len(polygons):
        polygons, labels, buildings = _each_once(polygons, labels, buildings, notes)
        inward = faces_inward(polygons, labels.shell, labels.kind == Role.ROOF)
        notes["Polygons turned to face outward"] += int(inward.sum())
        polygons = polygons.flipped(inward) if inward.any() else polygons
        labels = replace(labels, kind=_kinds(labels.kind, polygons.tilt))
    notes["Buildings without usable geometry"] += len(
        np.setdiff1d(np.arange(len(buildings)), labels.building)
    )
    ground = _terrain_triangles(replace(terrain, vertices=frame.to_local(terrain.vertices)))
    return CityModel(polygons, labels, buildings, ground, frame, (*warnings, *notes.sentences()))


def no_buildings(name: str) -> ModelError:
    return ModelError(
        f"{name} holds no building with roofs or walls.\nUse a model in LoD1 or higher."
    )


def _coordinate_systems(
    drafts: Sequence[Draft], crs_name: str | None
) -> tuple[list[pyproj.CRS | None], list[str]]:
    if crs_name is not None:
        if (crs := horizontal_crs(crs_name)) is None:
            raise ModelError(
                f"--crs {crs_name} is no known coordinate system.\nWrite it like EPSG:25832."
            )
        return [crs] * len(drafts), []
    known = {name: horizontal_crs(name) for name in {draft.srs_name for draft in drafts} if name}
    warnings = [
        f"The coordinate system '{name}' is not known. Pass --crs to settle it."
        for name in sorted(known)
        if known[name] is None
    ]
    return [known.get(draft.srs_name or "") for draft in drafts], warnings


def _reprojected(polygons: Polygons, own: pyproj.CRS | None, common: pyproj.CRS | None) -> Polygons:
    if own is None or common is None or own == common:
        return polygons
    x, y, z = polygons.vertices.T
    x, y = pyproj.Transformer.from_crs(own, common, always_xy=True).transform(x, y)
    return replace(polygons, vertices=np.column_stack([x, y, z]))


def _joined_labels(drafts: Sequence[Draft]) -> tuple[Labels, Buildings]:
    parts, ids, attributes = [], [], []
    first_building = first_shell = 0
    for draft in drafts:
        labels, buildings = draft.labels(), draft.buildings()
        building = np.where(
            labels.building == NO_BUILDING, NO_BUILDING, labels.building + first_building
        )
        parts.append(replace(labels, building=building, shell=labels.shell + first_shell))
        ids.append(buildings.id)
        attributes.append(buildings.attributes)
        first_building += len(buildings)
        first_shell += labels.shell.max(initial=-1) + 1
    return Labels.joined(parts), Buildings(np.concatenate(ids), np.concatenate(attributes))


def _each_once(
    polygons: Polygons, labels: Labels, buildings: Buildings, notes: Notes
) -> tuple[Polygons, Labels, Buildings]:
    """Drop repeats of a building, as on the edge of two tiles, and of a polygon within a shell.

    Different buildings that share an id, or have none, get ids of their own.
    """
    shape = np.column_stack([polygons.centre, polygons.area])
    # Slot 0 takes the polygons of no building.
    digests = np.round(sums_by(labels.building + 1, shape, len(buildings) + 1)[1:], 2)
    seen, ids, used = set(), {}, {*buildings.id}
    names: set[str] = set()
    for index, name in enumerate(buildings.id):
        if (key := (name, *digests[index])) in seen:
            notes["Repeated buildings counted once"] += 1
            continue
        seen.add(key)
        if name is None or name in names:
            notes["Buildings given an id, for want of a unique one"] += 1
            name = f"{name or 'building'}-{index + 1}"
            while name in used:
                name += "+"
        names.add(name)
        ids[index] = name
    number = np.full(len(buildings) + 1, NO_BUILDING)
    number[list(ids)] = np.arange(len(ids))
    wanted = np.flatnonzero((number[labels.building] >= 0) | (labels.building == NO_BUILDING))
    keys = np.column_stack([labels.shell, np.round(shape * 1e4)])[wanted]
    kept = wanted[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
    notes["Repeated polygons counted once"] += len(wanted) - len(kept)
    if len(kept) < len(polygons):
        polygons, labels = polygons.take(kept), labels.take(kept)
    unique = Buildings(np.array(list(ids.values()), object), buildings.attributes[list(ids)])
    return polygons, replace(labels, building=number[labels.building]), unique


def _kinds(role: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """Tilt tells roofs from facades, whatever the file calls them."""
    floor = (role == Role.FLOOR) | ((role == Role.UNKNOWN) & (tilt > _STEEPEST_FLOOR))
    conditions = [role == Role.OTHER, floor, tilt < STEEPEST_ROOF]
    return np.select(conditions, [Kind.OTHER, Kind.FLOOR, Kind.ROOF], Kind.FACADE).astype(np.uint8)


def _terrain_triangles(terrain: Polygons) -> np.ndarray:
    terrain, _ = repaired(terrain, Notes())
    if not len(terrain):
        return np.empty((0, 3, 3))
    return triangulate(terrain.flipped(terrain.normal[:, 2] < 0)).corners
