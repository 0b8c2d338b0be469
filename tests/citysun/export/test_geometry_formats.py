"""Exports read back by GDAL, cjio, trimesh and VTK, against the boxes that the model is made of."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pyproj
import pytest
import shapely
import trimesh
from matplotlib import colormaps
from pytest import approx

import citysun
from tests.builders import box, citygml
from tests.citysun.export.conftest import HOSTILE, HOUSES, ORIGIN

CORNERS = np.vstack([ring for shape in HOUSES.values() for ring in shape]) + ORIGIN
BOUNDS = np.array([CORNERS.min(axis=0), CORNERS.max(axis=0)])
FOOTPRINTS = {HOSTILE: 54, "007": 54, "east": 18, "north": 108}
ENVELOPE = sum(FOOTPRINTS.values()) + 30 * 6 + 30 * 12 + 18 * 3 + 42 * 9  # m² of roofs and walls


def bounds_of(points):
    return np.array([np.min(points, axis=0), np.max(points, axis=0)])


def area_of(ring):
    ring = np.array(ring) - ring[0]
    return np.linalg.norm(np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)) / 2


def read_layer(path, layer=None):
    pyogrio = pytest.importorskip("pyogrio")
    meta, table = pyogrio.read_arrow(path, layer=layer)
    rows = table.to_pandas()
    return meta, rows, shapely.from_wkb(rows.pop(meta["geometry_name"] or "wkb_geometry"))


def test_geopackage(exported, village):
    pytest.importorskip("pyogrio")
    path = exported("village.gpkg")
    meta, rows, shapes = read_layer(path, "surfaces")
    assert meta["crs"] == "EPSG:25832"
    assert bounds_of(shapely.get_coordinates(shapes, include_z=True)) == approx(BOUNDS, abs=1e-6)
    areas = [area_of(shape.exterior.coords) for shape in shapes]
    assert areas == approx(rows.area.tolist()) and sum(areas) == approx(ENVELOPE)
    assert rows.irradiation.tolist() == approx(village.surfaces.irradiation.tolist(), nan_ok=True)
    _, rows, shapes = read_layer(path, "buildings")
    assert dict(zip(rows.building, shapely.area(shapes), strict=True)) == approx(FOOTPRINTS)
    with closing(sqlite3.connect(path)) as database:  # Not through GDAL, which wrote it
        total = database.execute("SELECT sum(solar_energy_kwh) FROM buildings").fetchone()[0]
    assert total == approx(village.surfaces.solar_energy_kwh.sum())


def test_geopackage_of_sensors(exported, village):
    pytest.importorskip("pyogrio")
    _, rows, shapes = read_layer(exported("sensors.gpkg", "--table", "sensors"))
    assert rows.sensor.tolist() == list(range(len(village.sensors)))
    assert (
        shapely.get_coordinates(shapes, include_z=True) == village.sensors[["x", "y", "z"]]
    ).all(axis=None)


@pytest.mark.parametrize("table", ["surfaces", "buildings"])
def test_geojson_is_in_degrees(exported, village, table):
    path = exported("village.geojson", "--table", table)
    json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)  # NaN is no JSON.
    meta, rows, shapes = read_layer(path)
    assert pyproj.CRS(meta["crs"]).to_2d().to_epsg() == 4326
    back = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform
    plan = np.column_stack(back(*shapely.get_coordinates(shapes).T))
    assert bounds_of(plan) == approx(BOUNDS[:, :2], abs=1e-3)
    assert set(rows.building) == set(HOUSES)
    assert rows.solar_energy_kwh.sum() == approx(village.surfaces.solar_energy_kwh.sum())


def test_a_model_in_local_coordinates(cli, days, tmp_path):
    (model := tmp_path / "local.gml").write_text(
        citygml({"a": box(0, 0, 3, 3, 3)}, (0, 0, 0), None)
    )
    results = citysun.simulate(model, days, rays=64)
    refusal = cli("export", results.directory, tmp_path / "a.geojson")
    assert refusal.status == 2 and "--crs" in refusal.err
    assert "names none" in cli("export", results.directory, tmp_path / "a.city.json").err


def test_cityjson(exported, village, monkeypatch):
    # Importing cjio makes the json module round every float. That must not outlast this test.
    monkeypatch.setattr(json.encoder, "c_make_encoder", json.encoder.c_make_encoder)
    monkeypatch.setattr(json.encoder, "float", float, raising=False)
    cityjson = pytest.importorskip("cjio.cityjson")
    with exported("village.city.json").open() as file:
        city = cityjson.reader(file)
    assert city.get_epsg() == 25832
    assert np.reshape(city.calculate_bbox(), (2, 3)) == approx(BOUNDS, abs=1e-6)
    assert set(city.j["CityObjects"]) == set(HOUSES)
    vertices, energy = np.array(city.j["vertices"]) * city.j["transform"]["scale"], 0
    for name, building in city.j["CityObjects"].items():
        assert building["attributes"]["citysun_roof_area"] == approx(FOOTPRINTS[name])
        (geometry,) = building["geometry"]
        meanings = [geometry["semantics"]["surfaces"][at] for at in geometry["semantics"]["values"]]
        for (ring,), meaning in zip(geometry["boundaries"], meanings, strict=True):
            if meaning["type"] != "GroundSurface":
                assert area_of(vertices[ring]) == approx(meaning["citysun_area"])
                energy += meaning["citysun_solar_energy_kwh"]
    assert energy == approx(village.surfaces.solar_energy_kwh.sum(), rel=1e-6)


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
def test_gltf(exported, village, suffix):
    scene = trimesh.load(exported("village" + suffix), process=False)
    origin, (_, top) = scene.metadata["origin"], scene.metadata["irradiation_range"]
    assert scene.metadata["crs"] == "EPSG:25832"
    x, up, south = np.vstack([mesh.vertices for mesh in scene.geometry.values()]).T
    assert bounds_of(np.column_stack([x, -south, up]) + origin) == approx(BOUNDS, abs=1e-3)
    assert scene.area == approx(ENVELOPE + sum(FOOTPRINTS.values()), rel=1e-5)  # With the floors
    # The colour in the middle of each triangle of a lone house, read back through the scale
    inferno = colormaps["inferno"](np.linspace(0.14, 1, 1000))[:, :3] * 255
    mesh = max(scene.geometry.values(), key=lambda mesh: mesh.bounds[1, 0])
    surface = mesh.vertex_attributes["_SURFACE"].ravel()[mesh.faces[:, 0]].astype(int)
    middles = mesh.visual.uv[mesh.faces[surface >= 0]].mean(axis=1)
    colours = trimesh.visual.uv_to_color(middles, mesh.visual.material.baseColorTexture)[:, :3]
    values = np.linalg.norm(colours[:, None] - inferno, axis=2).argmin(axis=1) / 999 * top
    expected = village.surfaces.irradiation[surface[surface >= 0]].to_numpy()
    assert values == approx(expected, abs=0.04 * top)


@pytest.mark.parametrize("table", ["surfaces", "buildings", "sensors"])
def test_vtp(exported, village, table):
    import pyvista

    mesh = pyvista.read(exported("village.vtp", "--table", table))
    if table == "sensors":
        assert (mesh.points == village.sensors[["x", "y", "z"]].to_numpy()).all()
        assert mesh["irradiation"] == approx(village.sensors.irradiation.to_numpy())
        return
    assert bounds_of(mesh.points) == approx(BOUNDS, abs=1e-6)
    areas = mesh.compute_cell_sizes()["Area"]
    assert areas.sum() == approx(ENVELOPE)
    energy = areas / mesh["area"] @ mesh["solar_energy_kwh"]
    assert energy == approx(village.surfaces.solar_energy_kwh.sum())
    assert areas[mesh["building"] == "north"].sum() == approx(108 + 42 * 9)
    assert set(mesh["building"]) == set(HOUSES)
