import pytest

import citysun
from tests.builders import box, citygml, write_epw

# Off the zone's central meridian, so that grid north is 1.4° from true north
ORIGIN = 630_000, 5_540_000, 100
HOSTILE = '=1+1 <b>&"ü"</b>'
HOUSES = {
    HOSTILE: box(0, 0, 9, 6, 6),
    "007": box(9, 0, 9, 6, 12),
    "east": box(130, 12, 6, 3, 3),
    "north": box(20, 140, 12, 9, 9),
}


@pytest.fixture(scope="session")
def village_model(tmp_path_factory):
    path = tmp_path_factory.mktemp("village") / "village.gml"
    path.write_text(citygml(HOUSES, ORIGIN), "utf-8")
    return path


@pytest.fixture(scope="session")
def days(tmp_path_factory):
    return write_epw(tmp_path_factory.mktemp("days") / "days.epw", days=3)


@pytest.fixture(scope="session")
def village(village_model, days):
    """Four houses in three tiles. Two share a wall, and one of their walls is wholly hidden."""
    results = citysun.simulate(village_model, days, tile_size=100, rays=64, ground=100)
    assert len(results.summary["tiles"]) == 3
    return results


@pytest.fixture
def exported(cli, village, tmp_path):
    """Exports the village, or other results, under a name and gives the file."""

    def run(name, *options, results=village):
        outcome = cli("export", results.directory, tmp_path / name, *options)
        assert outcome.status == 0, outcome.err
        return tmp_path / name

    return run
