"""Footprints from OpenStreetMap XML: closed ways and multipolygons tagged as buildings or parts."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely
from lxml import etree

from citygml.formats.addresses import address_in, with_addresses
from citygml.formats.footprints.layer import VectorLayer
from citygml.formats.footprints.neighbours import bounds_of, near_each
from citygml.formats.footprints.osm_elements import OsmElements
from citygml.formats.footprints.xml_records import elements
from citygml.streams.spool import Spool

TagValues = dict[str, str]
_Area = tuple[str, list[int | list[int]], TagValues]
"""An id, the ways around it by their ids or their nodes, and its tags."""

# A malformed element is missed by the outline that needs it, and counted there.
_MALFORMED = ValueError, TypeError, OverflowError

BUILDING_KEYS = "building", "building:part"
ADDRESS_KEYS = "addr:housenumber", "addr:full"


class AddressNode(NamedTuple):
    longitude: float
    latitude: float
    address: str


def read_osm(name: str, chunks: Iterable[bytes]) -> VectorLayer:
    """`chunks` are the file in UTF-8. Its elements may come in any order."""
    data = OsmElements()
    ways, relations, addresses = Spool[_Area](name), Spool[_Area](name), Spool[AddressNode](name)
    for element in elements(name, chunks, ("node", "way", "relation")):
        # Editors keep what was deleted in the file.
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        if element.tag == "node":
            addresses.extend(_read_node(element, data))
        elif element.tag == "way":
            ways.extend(_read_way(element, data))
        else:
            relations.extend(_read_relation(element, data))

    layer = VectorLayer(name, "OGC:CRS84")
    data.index()
    for label, members, tags in chain(ways, relations):
        lines = [way if isinstance(way, list) else data.way(way) for way in members]
        layer.add(label, area_of([data.points(line) for line in lines]), tags)
    add_addresses(layer, addresses)
    return layer


def _read_node(element: etree._Element, data: OsmElements) -> Iterator[AddressNode]:
    with suppress(*_MALFORMED):
        data.add_node(element, "id")
        if len(element) and (tags := _tags(element)).keys() & ADDRESS_KEYS:
            place = float(element.get("lon")), float(element.get("lat"))
            yield AddressNode(*place, address_in(tags))


def _read_way(element: etree._Element, data: OsmElements) -> Iterator[_Area]:
    nodes: list[int] = []
    with suppress(*_MALFORMED):
        nodes = data.nodes_of(element)
        data.add_way(int(element.get("id")), nodes)
    if is_wanted(tags := _tags(element)):
        yield f"way/{element.get('id')}", [nodes], tags


def _read_relation(element: etree._Element, data: OsmElements) -> Iterator[_Area]:
    if is_wanted(tags := _tags(element)) and tags.get("type") == "multipolygon":
        with suppress(*_MALFORMED):
            ways = element.iterfind("member[@type='way']")
            members = [data.nodes_of(way) or int(way.get("ref")) for way in ways]
            yield f"relation/{element.get('id')}", members, tags


def add_addresses(layer: VectorLayer, nodes: Spool[AddressNode]) -> None:
    """Give each outline the addresses of the nodes on it, such as entrances, or inside it."""
    if not nodes:
        return
    places = np.fromiter((node[:2] for node in nodes), (float, 2))
    bounds = bounds_of(feature.outline for feature in layer.features)
    for number, near in near_each(bounds, np.tile(places, 2)):
        feature = layer.features[number]
        held = near[shapely.intersects_xy(feature.outline, places[near])]
        attributes = with_addresses(feature.attributes, (nodes[at].address for at in held))
        layer.features[number] = feature._replace(attributes=attributes)


def _tags(element: etree._Element) -> TagValues:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.iterfind("tag")}


def is_wanted(tags: TagValues) -> bool:
    return any(tags.get(key, "no") != "no" for key in BUILDING_KEYS)


def area_of(lines: list[np.ndarray | None]) -> shapely.Geometry | None:
    """What an odd number of rings enclose. Mappers leave out roles or get them wrong."""
    whole = [shapely.LineString(line) for line in lines if line is not None]
    if not lines or len(whole) < len(lines):
        return None
    rings = [line for line in whole if line.is_closed]
    if pieces := [line for line in whole if not line.is_closed]:
        rings += list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces))))
    if not all(ring.is_closed and len(ring.coords) > 3 for ring in rings):
        return None
    areas = [shapely.Polygon(ring.coords) for ring in rings]
    if len(areas) > 1:
        areas = list(shapely.make_valid(areas, method="structure", keep_collapsed=False))
    return reduce(shapely.symmetric_difference, areas)
