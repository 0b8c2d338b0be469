"""The district: sums over the tiles, and the tables and the summary that follow from them."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from citysun.assessment.columns import with_measures
from citysun.assessment.demand.balance import COVERAGE_CLASSES, coverage_hours
from citysun.assessment.economics import curves, scenarios
from citysun.assessment.economics.cashflow import Terms
from citysun.assessment.electricity.chain import STAGES
from citysun.assessment.plants.suitability import Suitability
from citysun.store.tables import ratio
from citysun.store.weather_files import step_starts
from weather.series import Weather

_KINDS = "roof", "facade"
_POTENTIALS = "theoretical", "location", "technical", "economic"
_MEASURES = "area", "solar_energy_kwh", "capacity_kwp", "yield_kwh"


@dataclass(frozen=True)
class Sums:
    """Of one tile or several. None of it grows with the number of buildings."""

    amounts: pd.Series  # of `building_amounts`
    counts: pd.Series
    potentials: np.ndarray  # (potentials, kinds, measures)
    energy: np.ndarray  # (kinds, STAGES) kWh
    hourly: pd.DataFrame
    paying: pd.DataFrame
    by_cost: pd.DataFrame
    shapes: np.ndarray  # (2,) exposed m² in other polygons, and in triangles

    def __add__(self, other: "Sums") -> "Sums":
        added = {
            name: mine + getattr(other, name)
            for name, mine in vars(self).items()
            if name != "by_cost"
        }
        return Sums(**added, by_cost=curves.added(self.by_cost, other.by_cost))


def by_kind(values: np.ndarray, is_facade: np.ndarray) -> np.ndarray:
    """(kinds, columns) sums of (rows, columns) values."""
    return np.array([values[~is_facade].sum(axis=0), values[is_facade].sum(axis=0)])


def potentials_of(suitability: Suitability, surfaces: pd.DataFrame) -> np.ndarray:
    """(potentials, kinds, measures) of a tile, from its assessed surfaces."""
    area, irradiation = suitability.tile.sensors.area, suitability.tile.irradiation
    none = np.zeros(len(surfaces))
    of_sensors = [
        [suitability.summed(counted), suitability.summed(counted * irradiation), none, none]
        for counted in (area, area * suitability.well_lit)
    ]
    sunlight = (surfaces.suitable_area * surfaces.module_irradiation).fillna(0)
    built = np.array([surfaces.suitable_area, sunlight, surfaces.capacity_kwp, surfaces.yield_kwh])
    lit = sunlight * (surfaces.best_yield_kwh / surfaces.yield_kwh).fillna(0)
    best = np.array([surfaces.best_area, lit, surfaces.best_capacity_kwp, surfaces.best_yield_kwh])
    every = np.array([*of_sensors, built, best])
    sums = np.array([by_kind(potential.T, suitability.is_facade) for potential in every])
    sums[:2, :, 2:] = np.nan  # Sunlight alone has no capacity or yield.
    return sums


def district_tables(sums: Sums, sweep: pd.DataFrame, weather: Weather) -> dict[str, pd.DataFrame]:
    """The files of the folder `assessment` that have no rows for single tiles."""
    total = sums.energy.sum(axis=0)
    losses = {
        "stage": STAGES,
        **{f"{kind}_kwh": energy for kind, energy in zip(_KINDS, sums.energy, strict=True)},
        "total_kwh": total,
        "loss": 1 - ratio(total, np.append(total[0], total[:-1])),
    }
    return {
        "losses": pd.DataFrame(losses),
        "cost_curves": curves.accumulated(sums.by_cost),
        "scenarios": scenarios.swept(sweep, sums.paying),
        "hourly": sums.hourly.set_index(step_starts(weather)).reset_index(),
    }


def district_summary(sums: Sums, terms: Terms, step_hours: float) -> dict[str, Any]:
    hourly = sums.hourly
    supply = hourly.generation_kw - hourly.charge_kw + hourly.discharge_kw
    totals = with_measures(sums.amounts.to_frame().T, terms).assign(
        **sums.counts,
        shared_self_consumed_kwh=np.minimum(supply, hourly.demand_kw).sum() * step_hours,
    )
    hours = coverage_hours(hourly.generation_kw.to_numpy(), hourly.demand_kw.to_numpy(), step_hours)
    return {
        "totals": _plain(totals)["0"],
        "potentials": {
            name: _plain(pd.DataFrame([*kinds, kinds.sum(axis=0)], [*_KINDS, "total"], _MEASURES))
            for name, kinds in zip(_POTENTIALS, sums.potentials, strict=True)
        },
        "coverage_hours": _plain(pd.DataFrame([hours], columns=COVERAGE_CLASSES))["0"],
    }


def _plain(table: pd.DataFrame) -> dict[str, Any]:
    """By row and column, with None for what is empty."""
    return json.loads(table.to_json(orient="index"))
