import json
import shutil

import pytest

import citysun
from citysun.assessment.config import load_config
from citysun.assessment.run import assess
from citysun.pool import Pool
from citysun.store.reader import Store
from tests.builders import citygml


@pytest.fixture(scope="session")
def trace(tmp_path_factory, epw):
    """Makes irradiance results from a shape for each building id."""

    def run(shapes, weather=epw, **options):
        folder = tmp_path_factory.mktemp("traced")
        (folder / "model.gml").write_text(citygml(shapes, srs=None))
        options = {"location": (50.0123, 9.0)} | options
        citysun.simulate(folder / "model.gml", weather, out=folder / "out", **options)
        return folder / "out"

    return run


@pytest.fixture(scope="session")
def traced_town(tmp_path_factory, town, epw):
    out = tmp_path_factory.mktemp("town") / "out"
    citysun.simulate(town, epw, out=out)
    return out


@pytest.fixture
def results(traced_town, tmp_path):
    """A copy of the town's irradiance results, to assess."""
    return shutil.copytree(traced_town, tmp_path / "results")


@pytest.fixture(scope="session")
def config_of(tmp_path_factory):
    """Settings through a file, from a dictionary for each section."""
    path = tmp_path_factory.mktemp("settings") / "mine.toml"

    def load(preset=None, **sections):
        path.write_text(
            "\n".join(
                f"{section}.{name} = {json.dumps(value)}"
                for section, table in sections.items()
                for name, value in table.items()
            )
        )
        return load_config(preset, path)

    return load


@pytest.fixture(scope="session")
def assessed(config_of):
    def run(directory, preset=None, threads=None, **sections):
        assess(directory, config_of(preset, **sections), Pool(threads))
        return Store(directory)

    return run
