"""Small CityGML and CityJSON inputs for the readers' tests, written here and not by the product."""

import json

import numpy as np
import pyproj

from citygml.model import Kind
from tests.builders import ORIGIN, box, building_xml, document, members_xml, polygon_xml, read_text

HOUSE = box(0, 0, 10, 6, 4)
"""60 m² of roof and 128 m² of walls."""
TYPES = ["GroundSurface", "RoofSurface", *["WallSurface"] * 4]
WINDOW = np.array([(2, 0, 1), (4, 0, 1), (4, 0, 3), (2, 0, 3)], float)
"""4 m² in the house's south wall."""


def areas(model):
    return model.area_of(Kind.ROOF), model.area_of(Kind.FACADE)


def turned(shape, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return [ring @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) for ring in shape]


def on_earth(shape, site, crs, swapped=False, height_unit=1.0):
    """A shape in metres east and north of a site, in a system, by pyproj's equidistant map."""
    local = f"+proj=aeqd +lat_0={site[0]} +lon_0={site[1]} +datum=WGS84"
    project = pyproj.Transformer.from_crs(local, crs, always_xy=True).transform
    plans = [project(*ring.T[:2])[:: -1 if swapped else 1] for ring in shape]
    return [np.column_stack([*p, r[:, 2] / height_unit]) for p, r in zip(plans, shape, strict=True)]


def multi_xml(polygons, holder="bldg:lod2MultiSurface"):
    return f"<{holder}><gml:MultiSurface>{members_xml(polygons)}</gml:MultiSurface></{holder}>"


def surface_xml(kind, content, name="", version="2.0"):
    holder, module = ("boundary", "con") if version == "3.0" else ("bldg:boundedBy", "bldg")
    label = f' gml:id="{name}"' if name else ""
    return f"<{holder}><{module}:{kind}{label}>{content}</{module}:{kind}></{holder}>"


def surfaces_xml(polygons=None, version="2.0", lod=2):
    polygons = polygons or [polygon_xml(ring, name=f"p{n}") for n, ring in enumerate(HOUSE)]
    holder = f"{'' if version == '3.0' else 'bldg:'}lod{lod}MultiSurface"
    return "".join(
        surface_xml(kind, multi_xml([polygon], holder), f"s{number}", version)
        for number, (kind, polygon) in enumerate(zip(TYPES, polygons, strict=True))
    )


def links(names):
    return "".join(f'<gml:surfaceMember xlink:href="{name}"/>' for name in names)


def house(content, **options):
    return read_text(document([building_xml("house", content)], **options))


def tree_xml(x, y, scale=1, shape=None):
    """A tree that defines the template `crown` from a shape, or else links to it."""
    relative = '<relativeGMLGeometry xlink:href="#crown"/>'
    if shape is not None:
        polygons = members_xml(polygon_xml(ring, (0, 0, 0)) for ring in shape)
        relative = (
            f'<relativeGMLGeometry><gml:MultiSurface gml:id="crown">{polygons}</gml:MultiSurface>'
            "</relativeGMLGeometry>"
        )
    matrix = " ".join(map(str, np.diag([scale, scale, scale, 1]).ravel()))
    point = " ".join(map(str, np.add(ORIGIN, (x, y, 0))))
    return (
        "<SolitaryVegetationObject><lod2ImplicitRepresentation><ImplicitGeometry>"
        f"<transformationMatrix>{matrix}</transformationMatrix>{relative}<referencePoint>"
        f"<gml:Point><gml:pos>{point}</gml:pos></gml:Point></referencePoint>"
        "</ImplicitGeometry></lod2ImplicitRepresentation></SolitaryVegetationObject>"
    )


def terrain_xml(triangles):
    patches = "".join(
        polygon_xml(np.array(t, float)).replace("Polygon", "Triangle") for t in triangles
    )
    return (
        "<dem:ReliefFeature><dem:reliefComponent><dem:TINRelief><dem:tin><gml:TriangulatedSurface>"
        f"<gml:trianglePatches>{patches}</gml:trianglePatches></gml:TriangulatedSurface></dem:tin>"
        "</dem:TINRelief></dem:reliefComponent></dem:ReliefFeature>"
    )


class Json:
    """A CityJSON object that grows, with its vertices in steps of `scale` from `origin`."""

    def __init__(self, version="2.0", crs=25832, origin=ORIGIN, scale=(0.001,) * 3):
        self.scale = scale
        self.root = {
            "type": "CityJSON",
            "version": version,
            "metadata": {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{crs}"},
            "transform": {"scale": list(scale), "translate": list(origin)},
            "CityObjects": {},
            "vertices": [],
        }

    def polygons(self, shape):
        vertices, found = self.root["vertices"], []
        for ring in shape:
            found.append([list(range(len(vertices), len(vertices) + len(ring)))])
            vertices += np.round(ring / self.scale).astype(int).tolist()
        return found

    def solid(self, shape, lod="2", types=None):
        solid = {"type": "Solid", "lod": lod, "boundaries": [self.polygons(shape)]}
        if types:
            surfaces = [{"type": kind} for kind in types]
            solid["semantics"] = {"surfaces": surfaces, "values": [list(range(len(types)))]}
        return solid

    def add(self, name, kind, *geometry, **members):
        self.root["CityObjects"][name] = {"type": kind, "geometry": list(geometry), **members}
        return self

    def building(self, name, shape, **members):
        return self.add(name, "Building", self.solid(shape), **members)

    def text(self, **options):
        return json.dumps(self.root, ensure_ascii=False, **options)


def cityjson_seq(shapes, **options):
    lines = [Json(**options).root]
    for name, shape in shapes.items():
        root = Json(**options).building(name, shape).root
        own = {key: root[key] for key in ("CityObjects", "vertices")}
        lines.append({"type": "CityJSONFeature", "id": name, **own})
    return "".join(json.dumps(line, ensure_ascii=False) + "\n" for line in lines)
