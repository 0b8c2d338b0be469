"""An address that looks like a formula and like markup arrives as the text that it is."""

import json
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import pytest
from lxml import etree

import citysun
from tests.builders import box, citygml
from tests.citysun.export.conftest import HOSTILE

ADDRESS = f"{HOSTILE} 5"


@pytest.fixture(scope="module")
def addressed(tmp_path_factory, days):
    street = (
        f"<ThoroughfareName>{escape(HOSTILE)}</ThoroughfareName>"
        "<ThoroughfareNumber>5</ThoroughfareNumber>"
    )
    address = (
        f"<bldg:address><Address><Thoroughfare>{street}</Thoroughfare></Address></bldg:address>"
    )
    text = citygml({"house": box(0, 0, 6, 6, 3), "shed": box(9, 0, 3, 3, 3)})
    path = tmp_path_factory.mktemp("addressed") / "town.gml"
    path.write_text(text.replace("</bldg:Building>", f"{address}</bldg:Building>", 1), "utf-8")
    return citysun.simulate(path, days, rays=64)


def test_the_table_has_it_and_none_for_a_building_without(addressed):
    addresses = addressed.buildings.set_index("building").address
    assert addresses.house == ADDRESS and pd.isna(addresses.shed)


@pytest.mark.parametrize("table", ["buildings", "surfaces"])
def test_tables(addressed, exported, table):
    def written(name):
        return exported(name, "--table", table, results=addressed)

    assert set(pd.read_csv(written("a.csv")).address.dropna()) == {"'" + ADDRESS}
    cells = (cell for row in openpyxl.load_workbook(written("a.xlsx")).active for cell in row)
    assert {cell.data_type for cell in cells if cell.value == ADDRESS} == {"s"}
    features = json.loads(written("a.geojson").read_text("utf-8"))["features"]
    assert {feature["properties"]["address"] for feature in features} == {ADDRESS, None}
    assert etree.parse(written("a.vtp")).find(".//Array[@Name='address']") is not None


def test_city_models(addressed, exported):
    city = json.loads(exported("a.city.json", results=addressed).read_text("utf-8"))
    assert city["CityObjects"]["house"]["attributes"]["citysun_address"] == ADDRESS
    document = etree.parse(exported("a.gml", results=addressed))
    assert document.findtext(".//*[@name='citysun_address']/*") == ADDRESS


def test_gltf(addressed, exported):
    (node,) = json.loads(exported("a.gltf", results=addressed).read_text("utf-8"))["nodes"]
    house, shed = sorted(node["extras"]["buildings"], key=lambda building: building["id"])
    assert (house["address"], shed["address"]) == (ADDRESS, None)
    assert addressed.surfaces.building[shed["surfaces"]].tolist() == ["shed"] * 5


def test_geopackage(addressed, exported):
    read = pytest.importorskip("pyogrio.raw").read
    path = exported("a.gpkg", results=addressed)
    for layer in "buildings", "surfaces":
        assert set(read(path, layer=layer, columns=["address"])[3][0]) == {ADDRESS, None}
