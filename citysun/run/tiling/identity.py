"""Tiles are named after all that decides their content.

A stored tile of the same name can therefore stand for a task, and one made from other inputs,
settings or code never can.
"""

import functools
import hashlib
from pathlib import Path

import numpy as np

from raytrace.embree_library import has_embree

_SOURCES = (
    "raytrace/*.py",
    "sensors/*.py",
    "weather/sky/*.py",
    "weather/series.py",
    "citygml/geometry/*.py",
    "citygml/assembly/ground.py",
    "citygml/model.py",
    "citygml/formats/images/*.py",
    "citysun/imagery/*.*",
    "citysun/sunlight/*.py",
    "citysun/run/tiling/features.py",
    "citysun/store/packed_arrays.py",
    "citysun/store/tile_files.py",
)


def digest(*parts: object) -> str:
    """24 hexadecimal digits from arrays of numbers, and from the `repr` of anything else."""
    state = hashlib.blake2b(digest_size=12)
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        state.update(len(data).to_bytes(8) + data)
    return state.hexdigest()


def _content(file: Path) -> object:
    """Code as text, whose line ends differ between systems, and weights as they are."""
    return file.read_text("utf-8") if file.suffix == ".py" else np.fromfile(file, np.uint8)


@functools.cache
def engine() -> str:
    """A digest of the code that traces a tile, and of its ray back end."""
    root = Path(__file__).parents[3]
    files = [file for pattern in _SOURCES for file in sorted(root.glob(pattern))]
    return digest(has_embree(), *(_content(file) for file in files))
