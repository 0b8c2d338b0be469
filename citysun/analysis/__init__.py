"""The district as a whole, in small tables. docs/report.md lists their columns.

Each analysis sums one tile at a time, so that memory follows the tile and not the city.
"""

import pandas as pd

from citysun.analysis import assessed, classes, walls
from citysun.analysis.sums import summed
from citysun.store.reader import Store

__all__ = ["tables"]


def tables(store: Store) -> dict[str, pd.DataFrame]:
    """Every table that these results allow, by name. Each has a plain index."""
    width = classes.class_width(store.weather)
    sums = summed(
        classes.sums_of(part.table("surfaces", classes.COLUMNS), width)
        | walls.sums_of(part.tile(), store.weather)
        for part in store.parts()
    )
    sunlight = classes.tables_from(sums, width) | walls.tables_from(sums, store.weather)
    return sunlight | (assessed.tables_from(store) if "assessment" in store.summary else {})
