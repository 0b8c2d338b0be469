"""Tiles are named after all that decides their content.

A stored tile of the same name can therefore stand for a task, and one made from other inputs,
settings or code never can.
"""

import functools
import hashlib
from pathlib import Path

import numpy as np

from raytrace.cache import HAS_EMBREE

_SOURCES = (
    "raytrace/*.py",
    "sensors/*.py",
    "weather/perez*.py",
    "weather/sun.py",
    "weather/almanac.py",
    "weather/series.py",
    "citygml/frame.py",
    "citygml/ground.py",
    "citygml/mesh.py",
    "citygml/model.py",
    "citygml/polygons.py",
    "citysun/lighting.py",
    "citysun/placement.py",
    "citysun/tile.py",
    "citysun/tracing.py",
    "citysun/tiles/stock.py",
    "citysun/store/tiles.py",
)


def digest(*parts: object) -> str:
    """24 hexadecimal digits from arrays of numbers, and from the `repr` of anything else."""
    state = hashlib.blake2b(digest_size=12)
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        state.update(len(data).to_bytes(8) + data)
    return state.hexdigest()


@functools.cache
def engine() -> str:
    """A digest of the code that traces a tile, and of its ray back end."""
    root = Path(__file__).parents[2]
    files = [file for pattern in _SOURCES for file in sorted(root.glob(pattern))]
    return digest(HAS_EMBREE, *(file.read_text("utf-8") for file in files))
