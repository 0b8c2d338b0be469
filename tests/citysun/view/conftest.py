import shutil

import pytest

import citysun
from citysun.assessment.config import load_config
from citysun.assessment.run import assess
from citysun.store.reader import Store
from citysun.view import opengl
from tests.builders import box, citygml

HOSTILE = r"$\frac{1}{0$ | <b>"


@pytest.fixture(scope="session")
def street(tmp_path_factory, epw):
    """A hall in the shadow of a tower, and a house in another tile."""
    houses = {
        "hall": box(0, 18, 30, 12, 3),
        HOSTILE: box(9, 0, 9, 9, 24),
        "far": box(130, 9, 9, 9, 6),
    }
    (model := tmp_path_factory.mktemp("street") / "street.gml").write_text(citygml(houses))
    results = citysun.simulate(model, epw, tile_size=100, rays=64)
    assert len(results.summary["tiles"]) == 2
    return results


@pytest.fixture(scope="session")
def assessed(street, tmp_path_factory):
    directory = shutil.copytree(street.directory, tmp_path_factory.mktemp("assessed") / "street")
    assess(directory, load_config(None, None))
    return Store(directory)


@pytest.fixture
def store(street):
    return Store(street.directory)


@pytest.fixture(scope="session")
def with_opengl():
    if opengl.window_class() is None:
        pytest.skip("No OpenGL can be had here; on Debian, apt install libosmesa6.")
