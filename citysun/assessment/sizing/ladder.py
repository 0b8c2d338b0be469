"""A few sizes of each building, from which any other size, demand, battery and price follow.

A size's hours are kept as weights of a few shapes of sunlight, which all buildings share.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from citygml.geometry.frame import Site
from citysun.assessment.building import Building, Designs
from citysun.assessment.economics.cashflow import Account, Terms, appraisal
from citysun.assessment.economics.tariffs import Consumer
from weather.series import Weather
from weather.sky.sun import sun_directions

TURNS = 4  # of a ranking, among the rungs
_DEGREES = 3, 1, 1, 0  # for each kind of light in `sunlight_shapes`
SHAPES = [f"shape_{n}" for n in range(sum((degree + 1) ** 2 for degree in _DEGREES))]


class Rungs(NamedTuple):
    """Arrays are (rungs,)."""

    modules: np.ndarray
    capacity_kwp: np.ndarray
    battery_kwh: np.ndarray
    self_consumed_kwh: np.ndarray
    consumer: np.ndarray
    accounts: np.ndarray  # (rungs, Account)
    weights: np.ndarray  # (rungs, SHAPES) kW


def sunlight_shapes(weather: Weather, site: Site) -> np.ndarray:
    """(steps, SHAPES) orthonormal series that span the power of any plant, nearly.

    What a plant makes of direct light, of diffuse light and of the glow around the sun depends on
    where the sun stands. So each is multiplied by the polynomials in the sun's direction, up to
    some degree. The root of all light stands for the losses in dim hours.
    """
    return np.linalg.qr(_series(weather, site))[0].astype(np.float32)


def shape_weights(own: Weather, central: Weather, site: Site) -> np.ndarray:
    """(steps, SHAPES) by which power under a tile's weather becomes weights of the city's shapes.

    Under other weather, they give the power of a plant that answers to the light in the same way.
    """
    if own is central:
        return sunlight_shapes(central, site)
    in_shapes = np.linalg.qr(_series(central, site))[1]
    return (in_shapes @ np.linalg.pinv(_series(own, site))).T.astype(np.float32)


def _series(weather: Weather, site: Site) -> np.ndarray:
    east, north, up = sun_directions(weather, *site).T
    lights = weather.dni, weather.dhi, weather.dni * weather.dhi, np.sqrt(weather.ghi.clip(0))
    series = [
        light * east**a * north**b * up**c
        for light, degree in zip(lights, _DEGREES, strict=True)
        for a, b, c in product(range(degree + 1), range(degree + 1), range(2))  # up² is known.
        if a + b + c <= degree
    ]
    return np.transpose(series)


def rungs_of(
    building: Building,
    designs: Designs,
    consumer: Consumer,
    modules: np.ndarray,
    shapes: np.ndarray,
) -> Rungs:
    """`modules` is (designs,), and `shapes` has the lit steps."""
    year = building.metered(designs, consumer)
    return Rungs(
        np.rint(modules).astype(np.int64),
        designs.capacity,
        designs.storage,
        year.used,
        np.full(len(modules), consumer.name),
        np.column_stack(building.accounts(designs, consumer, year)),
        designs.output.astype(np.float32) @ (building.supply.power @ shapes),
    )


def ladder_rows(ladders: dict[int, Rungs], ids: np.ndarray, terms: Terms) -> pd.DataFrame:
    """Of ladder.parquet, from the rungs of some of the buildings that have these `ids`."""
    numbers = sorted(ladders)
    parts = zip(_NO_RUNGS, *(ladders[number] for number in numbers), strict=True)
    rungs = Rungs(*map(np.concatenate, parts))
    building = np.repeat(ids[numbers], [len(ladders[number].modules) for number in numbers])
    account = Account(*rungs.accounts.T)
    measures = appraisal(account, terms)
    return pd.DataFrame(
        {
            "building": pd.array(building, "string"),
            "modules": rungs.modules,
            "capacity_kwp": rungs.capacity_kwp,
            "battery_kwh": rungs.battery_kwh,
            "consumer": pd.array(rungs.consumer, "string"),
            "yield_kwh": account.energy,
            "self_consumed_kwh": rungs.self_consumed_kwh,
            "upkeep": account.upkeep,
            **{name: measures[name] for name in ("investment", "npv", "payback_years")},
            **dict(zip(SHAPES, rungs.weights.T, strict=True)),
        }
    )


_NO_RUNGS = Rungs(
    np.empty(0, np.int64),
    np.empty(0),
    np.empty(0),
    np.empty(0),
    np.empty(0, str),
    np.empty((0, len(Account._fields))),
    np.empty((0, len(SHAPES)), np.float32),
)
