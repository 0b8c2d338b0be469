import gzip
import json
import zipfile

import numpy as np
import pyproj
import pytest
from pytest import approx

from citygml.crs import named_system
from citygml.model import Kind
from citygml.read import read_model
from tests.builders import (
    ORIGIN,
    any_polygon_xml,
    box,
    building_xml,
    citygml,
    document,
    members_xml,
    polygon_xml,
    read_text,
    shape_xml,
    solid_xml,
)

HOUSE = box(0, 0, 10, 6, 4)
TYPES = ["GroundSurface", "RoofSurface", *["WallSurface"] * 4]


def areas(model):
    return model.area_of(Kind.ROOF), model.area_of(Kind.FACADE)


def surfaces_xml(polygons=None, version="2.0"):
    polygons = polygons or [
        polygon_xml(ring, name=f"p{number}") for number, ring in enumerate(HOUSE)
    ]
    holder, module, lod = (
        ("boundary", "con", "") if version == "3.0" else ("bldg:boundedBy", "bldg", "bldg:")
    )
    return "".join(
        f'<{holder}><{module}:{kind} gml:id="s{number}"><{lod}lod2MultiSurface><gml:MultiSurface>'
        f"{members_xml([polygon])}</gml:MultiSurface></{lod}lod2MultiSurface></{module}:{kind}></{holder}>"
        for number, (kind, polygon) in enumerate(zip(TYPES, polygons, strict=True))
    )


def links(names):
    return "".join(f'<gml:surfaceMember xlink:href="{name}"/>' for name in names)


def house(content, **options):
    return read_text(document([building_xml("house", content)], **options))


@pytest.mark.parametrize("version", ["1.0", "2.0", "3.0"])
def test_thematic_surfaces_keep_their_ids(version):
    model = house(surfaces_xml(version=version), version=version)
    assert areas(model) == approx((60, 128))
    assert model.labels.kind.tolist() == [Kind.FLOOR, Kind.ROOF, *[Kind.FACADE] * 4]
    assert (model.labels.surface_id[1], model.labels.polygon_id[1]) == ("s1", "p1")


@pytest.mark.parametrize("mark", ["#", ""])
def test_solid_of_links_adds_nothing(mark):
    model = house(solid_xml(links(f"{mark}p{n}" for n in range(6)), lod=2) + surfaces_xml())
    assert (len(model.polygons), model.warnings) == (6, ())


def test_surfaces_may_link_into_the_solid():
    solid = solid_xml(
        members_xml(polygon_xml(ring, name=f"p{n}") for n, ring in enumerate(HOUSE)), lod=2
    )
    oriented = '<gml:OrientableSurface><gml:baseSurface xlink:href="#p{}"/></gml:OrientableSurface>'
    model = house(solid + surfaces_xml([oriented.format(n) for n in range(6)]))
    assert model.labels.surface_id.tolist() == [f"s{n}" for n in range(6)]


def test_dangling_and_cyclic_links_are_survived():
    loop = (
        f'<gml:CompositeSurface gml:id="loop">{links(["#loop", "#nowhere"])}</gml:CompositeSurface>'
    )
    model = house(solid_xml(members_xml([loop, *map(polygon_xml, HOUSE)])))
    assert areas(model) == approx((60, 128))
    assert model.warnings == ("Links to missing geometry ignored: 1.",)


def test_only_the_highest_level_of_detail_counts_and_only_once():
    model = house(shape_xml(box(0, 0, 10, 6, 9)) + shape_xml(HOUSE, lod=2) + surfaces_xml())
    assert areas(model) == approx((60, 128))


def test_parts_belong_to_their_building_and_attributes_are_kept():
    attribute = (
        '<gen:stringAttribute name="owner"><gen:value>Ä &amp; B</gen:value></gen:stringAttribute>'
    )
    part = (
        '<bldg:consistsOfBuildingPart><bldg:BuildingPart gml:id="annex">'
        "<bldg:roofType>1000</bldg:roofType>"
        f"{shape_xml(box(10, 0, 2, 2, 2))}</bldg:BuildingPart></bldg:consistsOfBuildingPart>"
    )
    model = house(attribute + shape_xml(HOUSE) + part)
    assert model.buildings.id.tolist() == ["house"]
    assert json.loads(model.buildings.attributes[0]) == {"owner": "Ä & B"}
    assert model.labels.part_id.tolist() == [None] * 6 + ["annex"] * 6
    assert json.loads(model.labels.attributes[-1]) == {"roofType": "1000"}


@pytest.mark.parametrize("winding", [1, -1])
def test_hole_is_left_out_whichever_way_it_runs(winding):
    polygons = [polygon_xml(ring) for ring in HOUSE]
    polygons[1] = polygon_xml(HOUSE[1], holes=[box(2, 2, 3, 2, 4)[1][::winding]])
    model = house(surfaces_xml(polygons))
    a, b, c = model.mesh.corners[model.mesh.polygon == 1].transpose(1, 0, 2)
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == approx(54)
    assert areas(model) == approx((54, 128))


@pytest.mark.parametrize("form", ["pos", "coordinates"])
def test_other_forms_of_ring(form):
    def polygon(ring):
        points = (ring + ORIGIN).tolist()
        text = "".join("<gml:pos>{} {} {}</gml:pos>".format(*point) for point in points)
        if form == "coordinates":
            text = (
                "<gml:coordinates>"
                + " ".join("{},{},{}".format(*p) for p in points)
                + "</gml:coordinates>"
            )
        return any_polygon_xml(f"<gml:LinearRing>{text}</gml:LinearRing>")

    assert areas(house(solid_xml(members_xml(map(polygon, HOUSE))))) == approx((60, 128))


@pytest.mark.parametrize(
    "text", ["", "1 2", "a b c", "nan 0 0 1 1 1 2 0 1", "500000 5540000 100 " * 4]
)
def test_one_bad_polygon_is_dropped_alone(text):
    bad = any_polygon_xml(f"<gml:LinearRing><gml:posList>{text}</gml:posList></gml:LinearRing>")
    model = house(solid_xml(members_xml([bad, *map(polygon_xml, HOUSE)])))
    assert areas(model) == approx((60, 128))
    assert "dropped: 1" in model.warnings[0]


def test_packed_files_are_one_scene_with_each_building_once(tmp_path):
    (tmp_path / "a.gml.gz").write_bytes(
        gzip.compress(citygml({"a": HOUSE, "b": box(20, 0, 5, 5, 5)}).encode())
    )
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("tile b.gml", citygml({"a": HOUSE, "b": box(40, 0, 2, 2, 2)}))
        archive.writestr("__MACOSX/._tile b.gml", "junk")
    model = read_model([tmp_path / "a.gml.gz", tmp_path / "b.zip"])
    assert model.buildings.id.tolist() == ["a", "b", "b-500040-5540000"]
    assert model.area_of(Kind.ROOF) == approx(60 + 25 + 4)


def test_model_is_turned_to_true_north():
    # pyproj's geodesic gives the true azimuth of the grid's y axis, 200 km east of the meridian.
    origin = (700_000, 5_540_000, 0)
    lon, lat = pyproj.Transformer.from_crs(25832, 4326, always_xy=True).transform(
        [700_005] * 2, [5_540_003, 5_540_004]
    )
    model = read_text(citygml({"house": HOUSE}, origin))
    assert model.polygons.azimuth[4] == approx(
        pyproj.Geod(ellps="GRS80").inv(lon[0], lat[0], lon[1], lat[1])[0], abs=1e-3
    )
    assert model.frame.site == approx((lat[0], lon[0]))
    assert model.frame.to_crs(model.polygons.rings(1)[0]) == approx(HOUSE[1] + origin, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("EPSG:25832", 25832),
        ("EPSG:7415", 28992),
        ("urn:ogc:def:crs:EPSG::28992", 28992),
        ("urn:ogc:def:crs,crs:EPSG:6.12:25832,crs:EPSG:6.12:5783", 25832),
        ("http://www.opengis.net/def/crs/EPSG/0/2056", 2056),
        ("urn:adv:crs:ETRS89_UTM33*DE_DHHN2016_NH*GCG2016", 25833),
        ("urn:adv:crs:DE_DHDN_3GK4*DE_DHN92_NH", 31468),
    ],
)
def test_spellings_of_a_coordinate_system(name, code):
    assert named_system(name).name == f"EPSG:{code}"
