"""A tile on disk: all that is needed to read any hour back, or to trace more in the same scene."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from citygml.frame import Frame
from citygml.model import Buildings, CityModel, Labels
from citygml.polygons import Polygons
from citysun.lighting import Sensors
from citysun.tile import Tile
from raytrace.light import Light, MeanLight
from raytrace.sources import Sources

_SURFACE_LIGHT = "surface_light.npz"


def save_tile(tile: Tile, folder: Path) -> None:
    folder.mkdir(parents=True)
    _save_model(tile.model, folder)
    np.savez(
        folder / "scene.npz", ground=tile.ground, own=tile.own, unshaded=tile.unshaded_irradiation
    )
    np.savez(folder / "sources.npz", **_fields(tile.sources))
    np.savez(folder / "sensors.npz", irradiation=tile.irradiation, **_fields(tile.sensors))
    if isinstance(tile.light, MeanLight):
        np.savez_compressed(folder / _SURFACE_LIGHT, **_fields(tile.light))
    else:
        for name, array in _fields(tile.light).items():
            np.save(folder / f"{name}.npy", array)


def load_tile(folder: Path) -> Tile:
    """The tile, with its sensors' light mapped from disk and not read."""
    scene, sensors = _arrays(folder / "scene.npz"), _arrays(folder / "sensors.npz")
    irradiation = sensors.pop("irradiation")
    return Tile(
        model=_load_model(folder),
        ground=scene["ground"],
        own=scene["own"],
        sources=Sources(**_arrays(folder / "sources.npz")),
        sensors=Sensors(**sensors),
        light=_load_light(folder),
        irradiation=irradiation,
        unshaded_irradiation=scene["unshaded"],
    )


def _load_light(folder: Path) -> Light | MeanLight:
    if (folder / _SURFACE_LIGHT).exists():
        return MeanLight(**_arrays(folder / _SURFACE_LIGHT))
    return Light(*(np.load(folder / f"{field.name}.npy", "r") for field in fields(Light)))


def _save_model(model: CityModel, folder: Path) -> None:
    np.savez(folder / "polygons.npz", terrain=model.terrain, **_fields(model.polygons))
    pq.write_table(pa.table(_fields(model.labels)), folder / "labels.parquet")
    pq.write_table(pa.table(_fields(model.buildings)), folder / "buildings.parquet")
    (folder / "frame.json").write_text(json.dumps(asdict(model.frame)), "utf-8")


def _load_model(folder: Path) -> CityModel:
    polygons = _arrays(folder / "polygons.npz")
    terrain = polygons.pop("terrain")
    stored = json.loads((folder / "frame.json").read_text("utf-8"))
    frame: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()
    }
    labels, buildings = _columns(folder / "labels.parquet"), _columns(folder / "buildings.parquet")
    return CityModel(
        Polygons(**polygons), Labels(**labels), Buildings(**buildings), terrain, Frame(**frame)
    )


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _arrays(path: Path) -> dict[str, np.ndarray]:
    with np.load(path) as archive:
        return dict(archive)


def _columns(path: Path) -> dict[str, np.ndarray]:
    table = pq.ParquetFile(path).read()
    return {name: table[name].to_numpy() for name in table.column_names}
