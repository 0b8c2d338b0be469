"""What the sliders need: each building's ladder of sizes and its demand, the hours, and prices."""

from typing import Any

import numpy as np
import pandas as pd

from citysun.assessment.config import stored_config
from citysun.assessment.demand.households import assumed_use
from citysun.assessment.demand.loads import HEAT_PUMP, HOUSE
from citysun.assessment.economics.prices import terms_of
from citysun.assessment.economics.tariffs import Tariffs
from citysun.assessment.operation import Operation
from citysun.assessment.sizing.ladder import SHAPES
from citysun.assessment.stored import FOLDER
from citysun.report.building.rows import PackedTable, packed_rows
from citysun.report.city import packing
from citysun.store.reader import Store, StoredTile
from citysun.store.weather_files import step_starts

MOST_CURVES = 200  # Each takes 10 kB. With more, their kWh get the profile of a house.

_PROFILES = HEAT_PUMP + 1
_RUNG_DIGITS = {
    "modules": 0,
    "capacity_kwp": 3,
    "battery_kwh": 2,
    "yield_kwh": 0,
    "investment": 0,
    "upkeep": 1,
    "npv": 0,
}


def shared(store: Store) -> dict[str, Any]:
    """Steps shorter than an hour are joined into hours."""
    config, joined = stored_config(store.summary[FOLDER]), _steps_an_hour(store)
    terms, sunlight = terms_of(config.economics), store.table(f"{FOLDER}/ladder_shapes")
    with store.reading():
        profiles = np.load(store.file(f"{FOLDER}/load_shapes.npy"), "r")[:_PROFILES]
    prices = config.economics.model_dump(exclude={"prices_file"})
    return {
        "step_hours": store.weather.step_hours * joined,
        "month": packing.octets(step_starts(store.weather).month[::joined] - 1),
        "sunlight": [_series(shape, joined, 20) for shape in sunlight.to_numpy().T],
        "profiles": [_series(profile, joined, 50) for profile in profiles],
        "economics": prices | {"hourly_prices": bool(config.economics.prices_file)},
        "battery": config.battery.model_dump(),
        "courses": {name: course.tolist() for name, course in terms.courses._asdict().items()},
        "discount": terms.discount.tolist(),
    }


class CalculatorInputs:
    """Those of a tile's buildings."""

    def __init__(self, part: StoredTile, operation: Operation, buildings: pd.DataFrame) -> None:
        self._shapes, self._joined = operation.shapes, _steps_an_hour(part.store)
        self._loads = operation.loads
        if len(self._shapes) > _PROFILES + MOST_CURVES:
            shape = self._loads.shape
            self._loads = self._loads._replace(shape=np.where(shape < _PROFILES, shape, HOUSE))
        self._terms = _terms(operation, buildings)
        self._rungs = _rungs(part, operation, buildings, self._terms)
        self._terms["is_estimate"] = buildings.demand_source == "estimate"

    def tables(self, buildings: np.ndarray) -> dict[str, PackedTable]:
        rungs, terms = self._rungs[self._rungs.owner.isin(buildings)], self._terms.iloc[buildings]
        weights = rungs[SHAPES].to_numpy()
        weights = weights / np.linalg.norm(weights, axis=1, keepdims=True).clip(1e-20)
        shape, kwh = self._loads.shape[buildings], self._loads.kwh[buildings]
        with_curve = shape[:, 0] >= _PROFILES
        curves = _in_hours(self._shapes[shape[with_curve, 0]], self._joined)
        return {
            "rungs": packed_rows(
                rungs.owner.to_numpy(),
                buildings,
                **{
                    name: packing.decimals(rungs[name].to_numpy(float), n)
                    for name, n in _RUNG_DIGITS.items()
                },
                consumer=packing.texts(rungs.consumer.tolist()),
                weights=packing.in_steps(weights, 200),
            ),
            "terms": packed_rows(
                buildings,
                buildings,
                **{name: packing.floats(values) for name, values in terms.items()},
                shapes=packing.integers(shape),
                kwh=packing.decimals(kwh, 0),
            ),
            "curves": packed_rows(
                buildings[with_curve], buildings, power=packing.in_steps(curves.ravel(), 50 * 8760)
            ),
        }


def _terms(operation: Operation, buildings: pd.DataFrame) -> pd.DataFrame:
    """What each building's owner and tenants pay. Without tenants, their price is NaN."""
    money, uses = operation.config.economics, assumed_use(operation.use, operation.config.demand)
    as_owner, as_landlord = (
        Tariffs(money.model_copy(update={"consumer": wish})) for wish in ("owner", "tenants")
    )
    rows = []
    for use, households in zip(uses, buildings.households, strict=True):
        (owner,), (other,) = (
            each.consumers(use, households, 1) for each in (as_owner, as_landlord)
        )
        rows.append([owner.price, other.price if other.name == "tenants" else np.nan, other.upkeep])
    table = pd.DataFrame(rows, columns=["price", "tenant_price", "tenant_upkeep"])
    return table.assign(best_kwp=buildings.best_capacity_kwp)


def _rungs(
    part: StoredTile, operation: Operation, buildings: pd.DataFrame, terms: pd.DataFrame
) -> pd.DataFrame:
    """With the investment and upkeep of the modules alone."""
    rungs = part.table(f"{FOLDER}/ladder")
    owner = pd.Index(buildings.building).get_indexer(rungs.building)
    billing = terms.tenant_upkeep.to_numpy()[owner] * (rungs.consumer == "tenants").to_numpy(bool)
    return rungs.assign(
        owner=owner,
        investment=rungs.investment - rungs.battery_kwh * operation.config.battery.cost,
        upkeep=rungs.upkeep - billing,
    )


def _steps_an_hour(store: Store) -> int:
    return max(round(1 / store.weather.step_hours), 1)


def _in_hours(series: np.ndarray, joined: int) -> np.ndarray:
    """Means of so many steps, along the last axis."""
    return np.add.reduceat(series, np.arange(0, series.shape[-1], joined), axis=-1) / joined


def _series(values: np.ndarray, joined: int, levels: int) -> packing.Packed:
    """To a part in `levels` of its root mean square."""
    hours = _in_hours(values, joined)
    return packing.in_steps(hours, levels / max(float(np.sqrt(np.mean(hours**2))), 1e-20))
