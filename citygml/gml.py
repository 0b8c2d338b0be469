"""GML geometry: from elements to rings, with xlinks resolved."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

from lxml import etree

from citygml.draft import Ring
from citygml.errors import Notes

Element: TypeAlias = etree._Element

_NAMESPACES = "{http://www.opengis.net/gml}", "{http://www.opengis.net/gml/3.2}"
_HREF = "{http://www.w3.org/1999/xlink}href"


def _tags(*names: str) -> tuple[str, ...]:
    return tuple(namespace + name for namespace in _NAMESPACES for name in names)


_ID, _ID_3_2 = _tags("id")
_POLYGONS = _tags("Polygon", "PolygonPatch", "Triangle", "Rectangle")
_RINGS = _tags("LinearRing")
_LINKS = _tags("surfaceMember", "baseSurface", "solidMember", "exterior")


class _LocalNames(dict[object, str]):
    """Tags without their namespaces, remembered: there are few tags and millions of elements."""

    def __missing__(self, tag: object) -> str:
        self[tag] = name = tag.rpartition("}")[2] if isinstance(tag, str) else ""
        return name


LOCAL_NAME = _LocalNames()


def gml_id(element: Element) -> str | None:
    return element.get(_ID) or element.get(_ID_3_2)


def link_of(element: Element) -> str | None:
    """The id that an element's xlink points to. Some producers leave out the #."""
    href = element.get(_HREF)
    return href and href.rpartition("#")[2]


def inline_polygons(element: Element) -> Iterator[Element]:
    return element.iter(_POLYGONS)


class Geometry:
    """The geometry inside one member of a city model, among which xlinks are resolved."""

    def __init__(self, member: Element) -> None:
        self._member = member
        self.unresolved: set[str] = set()

    @cached_property
    def _by_id(self) -> dict[str, Element]:
        # The outermost element wins: some producers give a polygon's id to its ring as well.
        elements = reversed(list(self._member.iter(etree.Element)))
        return {name: element for element in elements if (name := gml_id(element))}

    def resolved(self, link: str) -> Element | None:
        target = self._by_id.get(link)
        if target is None:
            self.unresolved.add(link)
        return target

    def polygons(self, holder: Element, known: set[str | None]) -> tuple[list[Element], bool]:
        """The polygons in or linked from `holder`, and whether it links to any `known` id.

        Those are left out, and no link is followed twice, so cycles end.
        """
        polygons, pending, shares = [], [holder], False
        followed: set[str] = set()
        while pending:
            root = pending.pop()
            for element in (root, *root.iterdescendants(_POLYGONS + _LINKS)):
                if element.tag in _POLYGONS:
                    polygons.append(element)
                elif (link := link_of(element)) is None or link in followed:
                    continue
                elif link in known:
                    shares = True
                elif (target := self.resolved(link)) is not None:
                    followed.add(link)
                    pending.insert(0, target)
        return polygons, shares


def rings_of(polygon: Element, notes: Notes) -> list[Ring] | None:
    """A polygon's outer ring and holes, or None if its coordinates cannot be read."""
    rings: list[Ring] = []
    try:
        for ring in polygon.iter(_RINGS):
            rings.append(_coordinates(ring))
    except ValueError:
        rings = []
    if not rings:
        notes["Polygons with unreadable coordinates dropped"] += 1
    return rings or None


def _coordinates(ring: Element) -> Ring:
    text = " ".join(ring.itertext())
    if "," in text:
        text = _without_separators(ring, text)
    values = list(map(float, text.split()))
    flat = not len(ring) or ring[0].get("srsDimension") == "2"
    if flat or not values or len(values) % 3 or not math.isfinite(sum(values)):
        raise ValueError("not a list of points in three dimensions")
    return values


def _without_separators(ring: Element, text: str) -> str:
    """The text of gml:coordinates, which names its own separators, as that of a gml:posList."""
    for element in ring.iter(_tags("coordinates")):
        text = text.replace(element.get("cs", ","), " ").replace(element.get("ts", " "), " ")
        return text.replace(element.get("decimal", "."), ".")
    return text
