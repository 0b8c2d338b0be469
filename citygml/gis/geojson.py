"""Footprints from GeoJSON (RFC 7946, and the older form that names a CRS) and GeoJSONSeq."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely

from citygml import limits
from citygml.errors import ModelError
from citygml.gis.layer import NO_AREA, Layer

_BETWEEN = re.compile(r"[\s\x1e]*")


def read_geojson(name: str, chunks: Iterable[bytes]) -> Layer:
    """`chunks` are the file in UTF-8."""
    layer = Layer(name, "OGC:CRS84")
    for document in _documents(name, _text(name, chunks)):
        if named := _member(document, "crs", "properties", "name"):
            layer.srs_name = str(named)
        features = _member(document, "features")
        for feature in features if isinstance(features, list) else [document]:
            _add(layer, feature)
    return layer


def _text(name: str, chunks: Iterable[bytes]) -> str:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > limits.JSON_BYTES:
            raise ModelError(
                f"{name} is larger than {limits.JSON_BYTES:,} bytes.\n"
                "Cut it into several files, or convert it to a GeoPackage."
            )
    return data.decode(errors="replace")


def _documents(name: str, text: str) -> Iterator[object]:
    decoder, end = json.JSONDecoder(strict=False), 0
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, gap.end())
        except ValueError as error:
            raise ModelError(
                f"{name} is not valid JSON: {error}.\nDownload or export it again."
            ) from error
        except RecursionError as error:
            raise ModelError(f"{name} is nested too deeply to be GeoJSON.\nCheck it.") from error
        yield document


def _member(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _add(layer: Layer, feature: object) -> None:
    geometry = _member(feature, "geometry") or feature
    members = _member(geometry, "geometries")
    try:
        polygons = [
            _polygon(rings)
            for member in (members if isinstance(members, list) else [geometry])
            for rings in _polygons_in(member)
        ]
    except (ValueError, TypeError, LookupError, OverflowError, shapely.errors.GEOSException):
        layer.add(None, None, {})
        return
    if not polygons:
        layer.notes[NO_AREA] += 1
        return
    properties, name = _member(feature, "properties"), _member(feature, "id")
    layer.add(
        str(name) if isinstance(name, str | int) else None,
        polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons),
        properties if isinstance(properties, dict) else {},
    )


def _polygons_in(geometry: object) -> Any:
    kind, coordinates = str(_member(geometry, "type")).lower(), _member(geometry, "coordinates")
    return {"polygon": [coordinates], "multipolygon": coordinates}.get(kind, [])


def _polygon(rings: Any) -> shapely.Polygon:
    outer, *holes = (np.array([point[:2] for point in ring], float) for ring in rings)
    if not all(ring.ndim == 2 and np.isfinite(ring).all() for ring in (outer, *holes)):
        raise ValueError("A ring is no list of points.")
    return shapely.Polygon(outer, holes)
