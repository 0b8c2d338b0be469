"""CityGML buildings. Versions 1.0, 2.0 and 3.0 differ in namespaces, so names alone are used."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from citygml.draft import Face, Role, as_json
from citygml.errors import Notes
from citygml.gml import LOCAL_NAME, Element, Geometry, gml_id, link_of, rings_of

_ROLES = {
    "RoofSurface": Role.ROOF,
    "OuterFloorSurface": Role.ROOF,
    "WallSurface": Role.WALL,
    "GroundSurface": Role.FLOOR,
    "OuterCeilingSurface": Role.OTHER,
    "ClosureSurface": Role.OTHER,
}
_BOUNDARIES = {"boundedBy", "boundary"}
_PARTS = {"consistsOfBuildingPart", "buildingPart"}


@cache
def _level_of(name: str) -> int:
    """The level of detail of a property that holds surfaces, or 0 for any other."""
    match = re.fullmatch(r"lod([1-4])(Solid|MultiSurface)", name)
    return int(match[1]) if match else 0


def attributes_of(feature: Element) -> dict[str, str]:
    """A feature's simple properties and generic attributes, as text."""
    attributes: dict[str, str] = {}
    for child in feature:
        name = LOCAL_NAME[child.tag]
        if name == "genericAttribute" and len(child):  # CityGML 3.0
            parts = {LOCAL_NAME[part.tag]: part.text for part in child[0]}
            key, value = parts.get("name"), parts.get("value")
        elif name.endswith("Attribute") and len(child):
            key, value = child.get("name"), child[0].text
        else:
            key, value = name, None if len(child) else child.text
        if key and value:
            attributes.setdefault(key, value.strip())
    return attributes


def shells_of(building: Element, geometry: Geometry, notes: Notes) -> Iterator[list[Face]]:
    """The faces of a building and of each of its parts, each at its highest level of detail."""
    taken: set[Element] = set()
    features = [building]
    for feature in features:
        part_id, inherited = (
            (None, {}) if feature is building else (gml_id(feature), attributes_of(feature))
        )
        faces, of_part = [], as_json(inherited)
        for surface, polygons in _surfaces(feature, geometry):
            if surface is None:
                role, surface_id, attributes = Role.UNKNOWN, None, of_part
            else:
                role, surface_id = _ROLES[LOCAL_NAME[surface.tag]], gml_id(surface)
                own = attributes_of(surface)
                attributes = as_json(inherited | own) if own else of_part
            for polygon in polygons:
                if polygon not in taken and (rings := rings_of(polygon, notes)):
                    faces.append(
                        Face(rings, role, part_id, surface_id, gml_id(polygon), attributes)
                    )
                taken.add(polygon)
        if faces:
            yield faces
        parts = _related(feature, _PARTS, geometry)
        features.extend([part for part in parts if part not in features])


def _surfaces(feature: Element, geometry: Geometry) -> list[tuple[Element | None, list[Element]]]:
    """Thematic surfaces with their polygons, then None with the polygons that have no meaning."""
    thematic = defaultdict(list)
    for surface in _related(feature, _BOUNDARIES, geometry):
        if LOCAL_NAME[surface.tag] in _ROLES:
            for holder in surface:
                if level := _level_of(LOCAL_NAME[holder.tag]):
                    thematic[level].append((surface, holder))
    plain: dict[int, Element] = {}
    for holder in feature:
        if level := _level_of(LOCAL_NAME[holder.tag]):
            plain.setdefault(level, holder)

    for level in sorted({*thematic, *plain}, reverse=True):
        surfaces = [
            (surface, geometry.polygons(holder, set())[0]) for surface, holder in thematic[level]
        ]
        if level in plain:
            known = {gml_id(polygon) for _, polygons in surfaces for polygon in polygons}
            rest, shares = geometry.polygons(plain[level], known)
            roles = {_ROLES[LOCAL_NAME[surface.tag]] for surface, polygons in surfaces if polygons}
            # A solid that stands apart from a full set of surfaces is the same geometry again.
            if shares or not roles >= {Role.ROOF, Role.WALL}:
                surfaces.append((None, rest))
        if any(polygons for _, polygons in surfaces):
            return surfaces
    return []


def _related(feature: Element, properties: set[str], geometry: Geometry) -> Iterator[Element]:
    """The features that some properties hold or link to."""
    for child in feature:
        if LOCAL_NAME[child.tag] in properties:
            if len(child):
                yield child[0]
            elif (link := link_of(child)) and (target := geometry.resolved(link)) is not None:
                yield target
