"""Houses as CityGML 2.0 in LoD2. All text here is the program's own, so none needs escaping."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from citysun.demo.district import House

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<CityModel xmlns="http://www.opengis.net/citygml/2.0" xmlns:gml="http://www.opengis.net/gml"
 xmlns:bldg="http://www.opengis.net/citygml/building/2.0"
 xmlns:xal="urn:oasis:names:tc:ciq:xsdschema:xAL:2.0">
"""
_BUILDING = """<cityObjectMember><bldg:Building gml:id="{name}">
<bldg:function>{function}</bldg:function>
<bldg:storeysAboveGround>{storeys}</bldg:storeysAboveGround>
{surfaces}<bldg:address><Address><xalAddress><xal:AddressDetails><xal:Thoroughfare>
<xal:ThoroughfareNumber>{number}</xal:ThoroughfareNumber>
<xal:ThoroughfareName>{street}</xal:ThoroughfareName>
</xal:Thoroughfare></xal:AddressDetails></xalAddress></Address></bldg:address>
</bldg:Building></cityObjectMember>
"""
_SURFACE = """<bldg:boundedBy><bldg:{kind} gml:id="{name}"><bldg:lod2MultiSurface>
<gml:MultiSurface srsName="{crs}"><gml:surfaceMember><gml:Polygon><gml:exterior><gml:LinearRing>
<gml:posList srsDimension="3">{points}</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></gml:surfaceMember></gml:MultiSurface>
</bldg:lod2MultiSurface></bldg:{kind}></bldg:boundedBy>
"""


def write_citygml(
    path: Path, houses: Iterable[House], crs: str, origin: tuple[float, float, float]
) -> int:
    """Write the houses, moved to `origin`, and return their number."""
    count = 0
    with path.open("w", encoding="utf-8") as file:
        file.write(_HEAD)
        for house in houses:
            surfaces = (
                _SURFACE.format(
                    kind=kind, name=f"{house.name}-{number}", crs=crs, points=_closed(ring + origin)
                )
                for number, (kind, ring) in enumerate(house.surfaces(), 1)
            )
            file.write(_BUILDING.format(surfaces="".join(surfaces), **vars(house)))
            count += 1
        file.write("</CityModel>\n")
    return count


def _closed(ring: np.ndarray) -> str:
    return " ".join(f"{value:.3f}" for value in [*ring.ravel().tolist(), *ring[0].tolist()])
