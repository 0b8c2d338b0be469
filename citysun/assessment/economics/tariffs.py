"""Who uses a building's electricity, and what it earns there and in the grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from citysun.assessment.economics.cashflow import Account, Terms
from citysun.assessment.economics.metering import summed_power
from citysun.assessment.economics.prices import terms_of
from citysun.assessment.economics.settings import Economics
from citysun.assessment.fields import banded, stepped

_BUSINESS = "commercial", "industrial", "agricultural", "public"
_OWNERS_HOUSEHOLDS = 2  # Up to a two-family house, all live behind the owner's meter.
_USUAL_TENANT_PRICE = 0.8  # of what they would pay otherwise
_UNCAPPED = 1e30  # kW

Price = float | np.ndarray
"""For each kWh: at all times, or in each of (steps,)."""


class Consumer(NamedTuple):
    name: str  # "owner", "tenants" or "nobody"
    share: float  # of the building's demand that the plants may serve
    price: Price = 0.0  # what the plants' owner gets from it
    upkeep: float = 0.0  # a year


class Metered(NamedTuple):
    """A year's sums. Arrays are (designs,)."""

    used: np.ndarray  # kWh
    surplus: np.ndarray  # kWh
    sold: np.ndarray  # kWh of the surplus that pass the cap
    savings: np.ndarray
    spot_sales: np.ndarray  # at hourly prices


def served_share(consumer: str, settings: Economics) -> float:
    return {"owner": 1.0, "tenants": settings.tenant_share, "nobody": 0.0}[consumer]


@dataclass(frozen=True)
class Tariffs:
    settings: Economics
    price: np.ndarray | None = None  # (steps,) in place of both prices
    spot: np.ndarray | None = None  # (steps,) on top of any tariff for feed-in

    @cached_property
    def terms(self) -> Terms:
        return terms_of(self.settings)

    def consumers(self, use: str, households: int, kwh: float) -> list[Consumer]:
        """Those that a building may choose from. The first is the one that its kind suggests."""
        money, wish = self.settings, self.settings.consumer
        price: Price = money.price
        if self.price is not None:
            price = self.price
        elif use in _BUSINESS and money.business_price != "same":
            price = money.business_price
        usual, nobody = Consumer("owner", 1.0, price), Consumer("nobody", 0.0)
        if money.self_consumption != "hourly" or wish == "owner":
            return [usual]
        if wish == "nobody" or not kwh:
            return [nobody]
        if households > _OWNERS_HOUSEHOLDS:
            stated, share = money.tenant_price, money.tenant_share
            price = _USUAL_TENANT_PRICE * price if stated == "usual" else stated
            usual = Consumer("tenants", share, price, money.tenant_upkeep * share * households)
        return [usual, nobody] if wish == "best" else [usual]

    def metered(
        self,
        generation: np.ndarray,
        served: np.ndarray,
        steps: np.ndarray | slice,
        step_hours: float,
        capacity: np.ndarray,
        consumer: Consumer,
    ) -> Metered:
        """From (designs, `steps`) kW, the demand that they serve, and (designs,) kWp."""
        cap, prices = np.full(len(capacity), _UNCAPPED), None
        if self.settings.has_bands:
            cap = capacity * stepped(self.settings.feed_in_cap, capacity)
        if isinstance(consumer.price, np.ndarray) or self.spot is not None:
            both = np.broadcast_arrays(consumer.price, 0.0 if self.spot is None else self.spot)
            prices = np.array([price[steps] for price in both], np.float32)
        used, spare, sold, savings, sales = step_hours * summed_power(
            generation, served, cap, prices
        )
        return Metered(
            used, spare, sold, used * consumer.price if prices is None else savings, sales
        )

    def by_fixed_share(self, energy: np.ndarray, consumer: Consumer) -> Metered:
        assert self.settings.self_consumption != "hourly"
        used = energy * self.settings.self_consumption
        return Metered(used, energy - used, energy - used, used * consumer.price, 0 * used)

    def account(
        self,
        cost: tuple[np.ndarray, np.ndarray],
        capacity: np.ndarray,
        energy: np.ndarray,
        year: Metered,
        consumer: Consumer,
        demand: float,
    ) -> Account:
        """(designs,) from their investment and upkeep, kWp and kWh, and the building's kWh."""
        money, (investment, upkeep) = self.settings, cost
        sales = year.sold * self._tariff(capacity, consumer) + year.spot_sales
        credits = 0 * sales
        if money.net_metering and consumer.name == "owner":
            netted = np.clip(demand - year.used, 0, year.sold)
            credits = netted * np.mean(consumer.price)
            sales *= 1 - netted / np.maximum(year.sold, 1e-9)
        upkeep = upkeep + consumer.upkeep * (capacity > 0)
        late_sales = year.sold * money.market_price
        return Account(investment, upkeep, energy, year.savings, credits, sales, late_sales)

    def _tariff(self, capacity: np.ndarray, consumer: Consumer) -> Price:
        table = self.settings.feed_in
        if not isinstance(table, list):
            return table
        if consumer.name == "nobody" and self.settings.full_feed_in != "same":
            table = self.settings.full_feed_in
        return banded(table, capacity)
