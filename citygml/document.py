"""Streaming through a CityGML document, one member at a time."""

from collections.abc import Iterator
from typing import IO

from lxml import etree

from citygml.draft import Draft
from citygml.errors import ModelError
from citygml.features import attributes_of, shells_of
from citygml.gml import LOCAL_NAME, Element, Geometry, gml_id, inline_polygons, rings_of

_MEMBERS = "{*}cityObjectMember", "{*}featureMember", "{*}member"


def read_citygml(name: str, stream: IO[bytes]) -> Draft:
    draft = Draft(name)
    unresolved: set[str] = set()
    for member in _members(name, stream):
        if draft.srs_name is None:
            draft.srs_name = _srs_name(member)
        geometry = Geometry(member)
        for feature in member.iter("{*}Building", "{*}TINRelief"):
            if LOCAL_NAME[feature.tag] == "Building":
                shells = shells_of(feature, geometry, draft.notes)
                draft.add_building(gml_id(feature), attributes_of(feature), shells)
            else:
                for triangle in inline_polygons(feature):
                    if rings := rings_of(triangle, draft.notes):
                        draft.add_terrain(rings)
        unresolved |= geometry.unresolved
    if unresolved:  # A link to another building's polygon is no loss: it is in the scene once.
        draft.notes["Links to missing geometry ignored"] += len(
            unresolved - {*draft.labels().polygon_id}
        )
    return draft


def _srs_name(member: Element) -> str | None:
    """The document's coordinate system, or else the first that a member names."""
    names = member.xpath("/*/*[local-name() = 'boundedBy']//@srsName") or member.xpath(
        ".//@srsName"
    )
    return str(names[0]) if names else None


def _members(name: str, stream: IO[bytes]) -> Iterator[Element]:
    """Each member in turn. It is freed once the next is asked for."""
    parser = etree.iterparse(
        stream,
        tag=_MEMBERS,
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
        collect_ids=False,
    )
    found = False
    try:
        for _, member in parser:
            parent = member.getparent()
            if parent is not None and parent.getparent() is None:
                found = True
                yield member
                member.clear()
                parent.remove(member)
    except etree.XMLSyntaxError as error:
        if not found and error.lineno <= 1 and "start tag" in error.msg.lower():
            raise ModelError(
                f"{name} is not CityGML: it is not XML.\nName a CityGML file."
            ) from error
        raise ModelError(
            f"{name} is damaged or cut short: {error.msg}.\nDownload or export the model again."
        ) from error
    if not found and (root := LOCAL_NAME[parser.root.tag]) != "CityModel":
        raise ModelError(f"{name} is not CityGML: its root is <{root}>.\nName a CityGML file.")
