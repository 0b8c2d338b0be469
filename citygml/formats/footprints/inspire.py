"""Buildings and their parts in GML, after the INSPIRE data specification on Buildings.

Its schemas for two and three dimensions, and the drafts that Spain follows, differ in their
namespaces and little else. So elements are known by their local names.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from citygml.coordinates.crs import named_system
from citygml.formats.footprints.layer import Feature, VectorLayer
from citygml.formats.footprints.xml_records import elements
from citygml.formats.gml.elements import LOCAL_NAME, Element, gml_id, link_of

NAMESPACE = re.compile(r"""xmlns[\w:.-]*\s*=\s*["'][^"']*(inspire[^"']*/bu-|gmlas:Buildings)""")

_GEOMETRIES = (*(f"geometry3DLoD{level}" for level in (4, 3, 2, 1)), "geometry2D", "geometry")
_POLYGONS = "{*}Polygon", "{*}PolygonPatch", "{*}Triangle"
_PROPERTIES = (
    *("numberOfFloorsAboveGround", "numberOfFloorsBelowGround", "numberOfDwellings"),
    *("currentUse", "buildingNature", "conditionOfConstruction"),
)
_UNIT_CODES = {"9001": "m", "9002": "ft", "9003": "ftUS"}  # EPSG's
_SPANISH_PART = re.compile(r"(.+)_part\d+")


def read_inspire(name: str, chunks: Iterable[bytes]) -> VectorLayer:
    """`chunks` are the file in UTF-8. A part has its building's id as `building_id`."""
    layer = VectorLayer(name, axes="as the CRS")
    owners: dict[str | None, dict[str, object]] = {}  # What each part takes from its building
    tags = "{*}Building", "{*}BuildingPart", "{*}OtherConstruction"
    for element in elements(name, chunks, tags):
        if LOCAL_NAME[element.tag] == "OtherConstruction":
            layer.notes["Objects of type OtherConstruction skipped"] += 1
            continue
        parts = element.findall("{*}parts/{*}BuildingPart")
        links = [link_of(holder) for holder in element.iterfind("{*}parts") if not len(holder)]
        use = _value(element, "currentUse")
        inherited: dict[str, object] = {"building_id": gml_id(element), "currentUse": use}
        owners |= dict.fromkeys(filter(None, links), inherited)
        for part in parts:
            _add(layer, part, inherited)
        if not (parts or links) or _polygons_in(element):
            _add(layer, element, {})
    for number, (label, outline, own) in enumerate(layer.features):
        mandated = _as_mandated(outline, layer.srs_name)
        layer.features[number] = Feature(label, mandated, {**own, **owners.get(label, {})})
    return layer


def _as_mandated(shape: shapely.Geometry, srs_name: str | None) -> shapely.Geometry:
    """Easting first on a map, if the file follows its system. The assembly tries both orders."""
    system = named_system(srs_name or "")
    if not (system and system.northing_first and system.horizontal.is_projected):
        return shape
    return shapely.transform(shape, lambda p: np.hstack([p[:, 1::-1], p[:, 2:]]), include_z=None)


def _add(layer: VectorLayer, element: Element, inherited: dict[str, object]) -> None:
    label, polygons = gml_id(element), _polygons_in(element)
    attributes: dict[str, object] = {key: _value(element, key) for key in _PROPERTIES}
    if LOCAL_NAME[element.tag] == "BuildingPart":
        spanish = _SPANISH_PART.fullmatch(label or "")
        attributes |= {"type": "building_part", "building_id": spanish and spanish[1]}
    attributes |= _height(element) | {key: value for key, value in inherited.items() if value}
    if polygons and not layer.srs_name:
        stated = polygons[0].xpath("(ancestor-or-self::*/@srsName)[last()]")
        stated = stated or element.xpath("(. | /*)/*[local-name() = 'boundedBy']//@srsName")
        layer.srs_name = str(stated[0]) if stated else None
    try:
        shape = shapely.MultiPolygon([_polygon(polygon) for polygon in polygons])
    except (ValueError, shapely.errors.GEOSException):
        shape = None
    layer.add(label, shape, attributes)


def _value(element: Element, key: str) -> str | None:
    """A property's text, or the last word of its link into a list of codes."""
    for holder in element.iterfind(f"{{*}}{key}"):
        *_, innermost = holder.iter(holder.tag)
        if value := (link_of(innermost) or innermost.text or "").strip():
            return value.rpartition("/")[2]
    return None


def _height(element: Element) -> dict[str, object]:
    """The greatest, since a building may state that of its eaves too."""
    values = element.iterfind("{*}heightAboveGround/*/{*}value")
    numbers = [value for value in values if re.fullmatch(r"\s*\d+(\.\d*)?\s*", value.text or "")]
    if not numbers:
        return {}
    highest = max(numbers, key=lambda value: float(value.text))
    unit = re.split("[:/#]", highest.get("uom") or "m")[-1]
    return {"height": float(highest.text), "height_unit": _UNIT_CODES.get(unit, unit)}


def _polygons_in(element: Element) -> list[Element]:
    """Those of the most detailed geometry that has any."""
    holders = (holder for key in _GEOMETRIES for holder in element.iterfind(f"{{*}}{key}"))
    return next(filter(None, (list(holder.iter(_POLYGONS)) for holder in holders)), [])


def _polygon(polygon: Element) -> shapely.Polygon:
    outer, *holes = (
        np.vstack(list(_points(boundary)))
        for side in ("exterior", "interior")
        for boundary in polygon.iterfind(f"{{*}}{side}")
    )
    return shapely.Polygon(outer, holes)


def _points(boundary: Element) -> Iterator[np.ndarray]:
    """The (points, 2 or 3) of each stretch of a ring. An arc becomes its chords."""
    for element in boundary.iter("{*}posList", "{*}pos"):
        values = np.array((element.text or "").split(), float)
        if not np.isfinite(values).all():
            raise ValueError("A coordinate is no number.")
        yield values.reshape(-1, _dimension(element, len(values)))


def _dimension(element: Element, count: int) -> int:
    if LOCAL_NAME[element.tag] == "pos":
        return count
    for holder in element, *element.iterancestors():
        if stated := holder.get("srsDimension"):
            return 3 if stated.strip() == "3" else 2
        if LOCAL_NAME[holder.tag].startswith("geometry3D"):
            return 3
    return 2
