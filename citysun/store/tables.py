"""The tables of sensors, surfaces and buildings that users read, made from one tile."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from citygml.formats.addresses import address_in
from citygml.formats.uses import USES, use_of
from citygml.model import Kind
from citysun.store.roof_tables import covered_areas, image_columns
from citysun.sunlight.points import COLUMNS
from citysun.sunlight.tile import Tile

KINDS = {"roof": Kind.ROOF, "facade": Kind.FACADE}


class Tables(NamedTuple):
    sensors: pd.DataFrame
    surfaces: pd.DataFrame
    buildings: pd.DataFrame


def tables_of(tile: Tile) -> Tables:
    """The tile's rows, with its surfaces numbered from 0."""
    surfaces = _surfaces(tile)
    return Tables(_sensors(tile), surfaces, _buildings(tile, surfaces))


def shading_loss(shaded: np.ndarray, unshaded: np.ndarray) -> np.ndarray:
    """1 − shaded / unshaded, from irradiations in kWh/m².

    Reflections can make a surface brighter than it would be alone, which is reported as no loss.
    """
    return np.clip(1 - ratio(shaded, unshaded), 0, 1)


def ratio(amount: np.ndarray | float, base: np.ndarray) -> np.ndarray:
    """`amount / base`, and NaN where the base is none."""
    return amount / np.where(base > 0, base, np.nan)


def _text(values: np.ndarray | Sequence[str | None]) -> pd.Series:
    return pd.Series(values, dtype="string")


def _sensors(tile: Tile) -> pd.DataFrame:
    frame, sensors = tile.model.frame, tile.sensors
    placement = np.hstack([frame.to_crs(sensors.position), frame.directions_to_crs(sensors.normal)])
    return pd.DataFrame(
        {
            "surface": tile.sensor_surface,
            **dict(zip(COLUMNS, placement.T, strict=True)),
            "area": sensors.area,
            "irradiation": tile.irradiation,
        }
    )


def _surfaces(tile: Tile) -> pd.DataFrame:
    index, polygons = tile.surface_polygon, tile.model.polygons
    labels, count = tile.model.labels.take(index), len(index)
    area = polygons.area[index]
    exposed = np.bincount(tile.sensor_surface, tile.sensors.area, count)
    energy = np.bincount(tile.sensor_surface, tile.sensors.area * tile.irradiation, count)
    irradiation = ratio(energy, exposed)
    loss = shading_loss(irradiation, tile.unshaded_irradiation)
    return pd.DataFrame(
        {
            "surface": np.arange(count),
            "building": _text(tile.model.buildings.id[labels.building]),
            "kind": _text(np.where(labels.kind == Kind.ROOF, "roof", "facade")),
            "tilt": polygons.tilt[index],
            "azimuth": polygons.azimuth[index],
            "area": area,
            "exposed_area": np.minimum(exposed, area),
            "irradiation": irradiation,
            "unshaded_irradiation": tile.unshaded_irradiation,
            "shading_loss": loss,
            "tree_shading_loss": ratio(tile.lost_to_trees, tile.unshaded_irradiation).clip(0, loss),
            "solar_energy_kwh": energy.astype(float),
            **covered_areas(tile),
            "part_id": _text(labels.part_id),
            "surface_id": _text(labels.surface_id),
            "polygon_id": _text(labels.polygon_id),
            "attributes": _text(labels.attributes),
        }
    )


def _buildings(tile: Tile, surfaces: pd.DataFrame) -> pd.DataFrame:
    ids, attributes = tile.model.buildings.id[tile.own], tile.model.buildings.attributes[tile.own]

    def summed(values: pd.Series) -> np.ndarray:
        return np.bincount(tile.surface_building, values.to_numpy(float), len(ids)).astype(float)

    known = [json.loads(text or "{}") for text in attributes]
    sums = {name: summed(surfaces[name]) for name in ("area", "exposed_area", "solar_energy_kwh")}
    return pd.DataFrame(
        {
            "building": _text(ids),
            "use": _text([_use(facts) for facts in known]),
            **{
                f"{kind}_area": summed(surfaces.area.where(surfaces.kind == kind, 0))
                for kind in KINDS
            },
            **sums,
            "irradiation": ratio(sums["solar_energy_kwh"], sums["exposed_area"]),
            **{name: summed(surfaces[name]) for name in ("existing_pv_area", "existing_pv_kwp")},
            **image_columns(tile),
            **{
                name: _text([str(facts.get(name, "model")) for facts in known])
                for name in ("height_source", "roof_source")
            },
            "address": _text([address_in(facts) or None for facts in known]),
            "attributes": _text(attributes),
        }
    )


def _use(attributes: dict[str, Any]) -> str:
    """The class that a reader has found, or else that of the building's function code."""
    use = attributes.get("use")
    return use if use in USES else use_of(attributes.get("function"))


def totals_of(surfaces: pd.DataFrame) -> pd.DataFrame:
    """Sums for roofs and for facades, a row each. Those of several tiles can be added."""
    unshaded = surfaces.unshaded_irradiation * surfaces.exposed_area
    parts = surfaces[["area", "exposed_area", "solar_energy_kwh"]].assign(
        unshaded_energy_kwh=unshaded
    )
    return parts.groupby(surfaces.kind).sum().reindex(list(KINDS), fill_value=0.0)


def with_means(totals: pd.DataFrame) -> pd.DataFrame:
    energy = totals.solar_energy_kwh.to_numpy()
    return totals.assign(
        irradiation=ratio(energy, totals.exposed_area.to_numpy()),
        shading_loss=shading_loss(energy, totals.unshaded_energy_kwh.to_numpy()),
    )
