"""The district as a whole, in small tables. docs/report.md lists their columns.

Each analysis sums one tile at a time, so that memory follows the tile and not the city.
"""

import pandas as pd

from citysun.analysis import classes, walls
from citysun.analysis.sums import summed
from citysun.store.reader import Store

__all__ = ["tables"]


def tables(store: Store) -> dict[str, pd.DataFrame]:
    """Every table that these results allow, by name. Each has a plain index."""
    sums = summed(
        classes.sums_of(part.table("surfaces", classes.COLUMNS))
        | walls.sums_of(part.tile(), store.weather)
        for part in store.parts()
    )
    return classes.tables_from(sums) | walls.tables_from(sums, store.weather)
