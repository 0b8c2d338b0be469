"""The scene, the points and their hours, in one frame for all tiles."""

import re
import subprocess

import numpy as np
import pytest
from pytest import approx

import citysun
from tests.builders import box, citygml
from tests.citysun.export.conftest import ORIGIN


def polygons_of(path, prefix):
    rows = [line.split() for line in path.read_text().splitlines()]
    rings = [row[6:] for row in rows if row[1:2] == ["polygon"] and row[2].startswith(prefix)]
    return [np.array(ring, float).reshape(-1, 3) for ring in rings]


def test_the_header_leads_from_points_back_to_the_model(exported, village):
    text, points = exported("a.rad").read_text(), np.loadtxt(exported("a.pts"))
    origin = np.array(re.search("# origin: (.*)", text)[1].split(), float)
    north = np.radians(float(re.search(r"# north: (\S+)", text)[1]))
    # The convergence of a transverse Mercator grid is about Δλ sin φ.
    site = village.summary["latitude"], village.summary["longitude"]
    assert np.degrees(north) == approx(-(site[1] - 9) * np.sin(np.radians(site[0])), abs=0.01)
    turn = np.array(
        [[np.cos(north), -np.sin(north), 0], [np.sin(north), np.cos(north), 0], [0, 0, 1]]
    )
    sensors = village.sensors
    assert points[:, :3] @ turn + origin == approx(sensors[["x", "y", "z"]].to_numpy(), abs=1e-3)
    assert points[:, 3:] @ turn == approx(sensors[["nx", "ny", "nz"]].to_numpy(), abs=1e-5)


def test_neighbours_and_context_are_in_the_scene_once(exported, village_model, days, tmp_path):
    (context := tmp_path / "tower.gml").write_text(citygml({"t": box(60, 50, 20, 20, 80)}, ORIGIN))
    results = citysun.simulate(village_model, days, context=context, tile_size=100, rays=64)
    assert len(polygons_of(exported("a.rad", results=results), "polygon")) == 5 * 6


def test_radiance_finds_each_points_surface_and_one_ground(exported, tmp_path):
    pyradiance = pytest.importorskip("pyradiance")
    scene, points = exported("a.rad"), np.loadtxt(exported("a.pts"))
    (octree := tmp_path / "a.oct").write_bytes(pyradiance.oconv(str(scene)))

    def distances(rays):
        text = "\n".join(" ".join(map(str, ray)) for ray in rays).encode()
        command = [pyradiance.BINPATH / "rtrace", "-h", "-oL", octree]
        output = subprocess.run(command, input=text, capture_output=True, check=True).stdout
        return np.array(output.split(), float)

    assert distances(points * [1, 1, 1, -1, -1, -1]) == approx(0.02, abs=1e-3)
    plan = np.random.default_rng(0).uniform(-200, 200, (200, 2))
    assert distances([(x, y, -5, 0, 0, 1) for x, y in plan]) == approx(5, abs=1e-3)
    assert (distances([(x, y, -1e-3, 0, 0, -1) for x, y in plan]) > 1e9).all()


def test_hours_follow_the_order_of_the_points(exported, village):
    choice = "--building", "007", "--building", "north"
    hours, points = np.loadtxt(exported("a.ill", *choice)), np.loadtxt(exported("a.pts", *choice))
    chosen = village.surfaces.building.isin(["007", "north"]).to_numpy()[village.sensors.surface]
    assert points == approx(np.loadtxt(exported("all.pts"))[chosen])
    assert hours[:, 3:] == approx(village.hourly(sensors=chosen).to_numpy(), abs=0.051)
    assert hours[[0, -1], :3].tolist() == [[1, 1, 0.5], [1, 3, 23.5]]
    assert np.loadtxt(exported("a.wea"), skiprows=6)[:, :3] == approx(hours[:, :3])
