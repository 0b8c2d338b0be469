"""Footprints from GeoJSON (RFC 7946, and the older form that names a CRS) and GeoJSONSeq."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from citygml.formats.footprints.layer import NO_AREA, VectorLayer
from citygml.streams.json_cursor import JsonCursor
from citygml.streams.json_records import records


def read_geojson(name: str, chunks: Iterable[bytes]) -> VectorLayer:
    """`chunks` are the file in UTF-8."""
    layer = VectorLayer(name, "OGC:CRS84")

    def add_features(cursor: JsonCursor) -> list[object]:
        """Those of a long collection are added as they come, which leaves none."""
        for feature in cursor.elements():
            _add(layer, feature)
        return []

    for document in records(name, chunks, {("features", "["): add_features}):
        crs = _member(document, "crs", "properties")
        if named := _member(crs, "name") or _member(crs, "code"):
            layer.srs_name = str(named)
        features = _member(document, "features")
        for feature in features if isinstance(features, list) else [document]:
            _add(layer, feature)
    return layer


def _member(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _add(layer: VectorLayer, feature: object) -> None:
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
    has_z = all(len(point) > 2 and point[2] is not None for ring in rings for point in ring)
    outer, *holes = (np.array([point[: 2 + has_z] for point in ring], float) for ring in rings)
    if not all(ring.ndim == 2 and np.isfinite(ring[:, :2]).all() for ring in (outer, *holes)):
        raise ValueError("A ring is no list of points.")
    return shapely.Polygon(outer, holes)
