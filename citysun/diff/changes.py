"""All that differs between two results."""

from dataclasses import dataclass

import pandas as pd

from citysun.diff import circumstances, tables
from citysun.report.language import _
from citysun.store.reader import Store

NOTICEABLE = 0.01
"""The share of its sunlight from which a building counts as losing or gaining."""


@dataclass(frozen=True)
class Changes:
    before: Store
    after: Store
    buildings: pd.DataFrame
    surfaces: pd.DataFrame
    totals: pd.DataFrame
    settings: pd.DataFrame

    @property
    def warnings(self) -> list[str]:
        """In the language that is spoken."""
        found = circumstances.cautions(self.before, self.after, self.settings)
        if len(self.buildings) and self.buildings.matched_by.isna().all():
            found.append(_("The results have no building in common, by id or by place."))
        return [*self.before.gaps, *self.after.gaps, *found]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        names = "buildings", "surfaces", "totals", "settings"
        return {name: getattr(self, name) for name in names}

    @property
    def in_both(self) -> pd.Series:
        """The sums over the buildings that both results have."""
        return self.totals.set_index("status").drop(["added", "removed", "all"]).sum()

    @property
    def losers(self) -> pd.DataFrame:
        """Those that lose the largest share come first."""
        share = self.buildings.solar_energy_kwh_relative
        return self.buildings[share <= -NOTICEABLE].sort_values("solar_energy_kwh_relative")

    @property
    def gainers(self) -> pd.DataFrame:
        return self.buildings[self.buildings.solar_energy_kwh_relative >= NOTICEABLE]


def changes_between(before: Store, after: Store) -> Changes:
    currencies = {circumstances.currency_of(store) for store in (before, after)}
    measures = list(tables.SUNLIGHT)
    if None not in currencies:
        measures += tables.YIELDS + tables.MONEY * (len(currencies) == 1)
    frame = after.frame
    old, new = (tables.snapshot_of(store, frame, measures) for store in (before, after))
    buildings, surfaces = tables.compared(old, new, measures)
    settings = circumstances.differences(before, after)
    totals = tables.totals_of_changes(buildings, measures)
    return Changes(before, after, buildings, surfaces, totals, settings)
