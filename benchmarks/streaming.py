"""Peak memory of reading generated footprints and plain CityJSON, against the size of the file.

python -m benchmarks.streaming [BUILDINGS [SUFFIX ...]]
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from benchmarks.measure import bytes_in, python

_CRS = "EPSG:25832"
_IN_A_ROW = 500
_FACES = [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
_READ = """
import pathlib, sys
from citygml.read import stream_models
assert sum(len(p.buildings) for p in stream_models([pathlib.Path(sys.argv[1])])) == int(sys.argv[2])
"""


def _terraces(count: int) -> np.ndarray:
    """(houses, 4, 2) corners. Neighbours share a wall, and lie anywhere in the file."""
    row, column = np.divmod(np.random.default_rng(0).permutation(count), _IN_A_ROW)
    first = np.column_stack([500_000 + 8 * column, 5_540_000 + 25 * row])
    return first[:, None] + np.array([(0, 0), (8, 0), (8, 10), (0, 10)])


def _geojson(houses: np.ndarray) -> Iterator[str]:
    crs = json.dumps({"type": "name", "properties": {"name": _CRS}})
    yield f'{{"type": "FeatureCollection", "crs": {crs}, "features": ['
    for number, corners in enumerate(houses):
        geometry = {"type": "Polygon", "coordinates": [corners[[0, 1, 2, 3, 0]].tolist()]}
        feature = {"type": "Feature", "id": number, "properties": {"height": 6 + number % 7}}
        yield "," * (number > 0) + json.dumps(feature | {"geometry": geometry})
    yield "]}"


def _cityjson(houses: np.ndarray) -> Iterator[str]:
    """Each building's solid is in a part, and the vertices come last."""
    yield f'{{"type": "CityJSON", "metadata": {{"referenceSystem": "{_CRS}"}}, "CityObjects": {{'
    for number in range(len(houses)):
        shell = (np.array(_FACES)[:, None] + 8 * number).tolist()
        solid = {"type": "Solid", "lod": "1", "boundaries": [shell]}
        part = {"type": "BuildingPart", "parents": [f"b{number}"], "geometry": [solid]}
        family = {
            f"b{number}": {"type": "Building", "children": [f"p{number}"]},
            f"p{number}": part,
        }
        yield "," * (number > 0) + json.dumps(family)[1:-1]
    yield '}, "vertices": ['
    for number, corners in enumerate(houses):
        vertices = [[x, y, z] for z in (0, 6 + number % 7) for x, y in corners.tolist()]
        yield "," * (number > 0) + json.dumps(vertices)[1:-1]
    yield "]}"


def _osm(houses: np.ndarray) -> Iterator[str]:
    to_degrees = pyproj.Transformer.from_crs(_CRS, "OGC:CRS84", always_xy=True).transform
    yield '<osm version="0.6">\n'
    for number, (x, y) in enumerate(zip(*to_degrees(*houses.reshape(-1, 2).T), strict=True), 1):
        yield f'<node id="{number}" lon="{x:.7f}" lat="{y:.7f}"/>\n'
    for number in range(len(houses)):
        nodes = "".join(f'<nd ref="{4 * number + corner}"/>' for corner in (1, 2, 3, 4, 1))
        tags = f'<tag k="building" v="house"/><tag k="height" v="{6 + number % 7}"/>'
        yield f'<way id="{number + 1}">{nodes}{tags}</way>\n'
    yield "</osm>"


_TEXTS = {"city.json": _cityjson, "geojson": _geojson, "osm": _osm}


def _write(path: Path, suffix: str, houses: np.ndarray) -> None:
    if suffix in _TEXTS:
        with path.open("w") as file:
            file.writelines(_TEXTS[suffix](houses))
        return
    shapes, heights = shapely.to_wkb(shapely.polygons(houses)), 6 + np.arange(len(houses)) % 7
    if suffix == "parquet":
        geo = {"primary_column": "geometry", "columns": {"geometry": {"crs": _CRS}}}
        columns = {"geometry": shapes, "height": heights}
        pq.write_table(pa.table(columns, metadata={"geo": json.dumps(geo)}), path)
    else:
        from pyogrio import raw

        raw.write(path, shapes, [heights], ["height"], geometry_type="Polygon", crs=_CRS)


def main(largest: str = "500000", *suffixes: str) -> None:
    print("| Format | Buildings | File | Time | Peak memory |\n|---|---|---|---|---|")
    for suffix in suffixes or (*_TEXTS, "gpkg", "shp", "parquet"):
        for count in int(largest) // 10, int(largest):
            with tempfile.TemporaryDirectory() as folder:
                _write(path := Path(folder) / f"city.{suffix}", suffix, _terraces(count))
                megabytes = bytes_in(path.parent) / 1e6
                cost = python("-c", _READ, path, count)
            print(
                f"| `.{suffix}` | {count:,} | {megabytes:,.0f} MB | {cost.seconds:.0f} s "
                f"| {cost.gigabytes:.2f} GB |",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
