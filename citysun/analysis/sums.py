"""Sums by class, which can be added from tile to tile."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

Sums = dict[str, pd.DataFrame]
"""Tables by name, each indexed by its classes."""


def summed(of_tiles: Iterable[Sums]) -> Sums:
    total: Sums = {}
    for sums in of_tiles:
        for name, table in sums.items():
            both = pd.concat([total[name], table]) if name in total else table
            total[name] = both.groupby(level=both.index.names).sum()
    return total


def sums_by(classes: dict[str, np.ndarray], **amounts: np.ndarray) -> pd.DataFrame:
    """The sums of (items,) `amounts` for each combination of (items,) `classes`."""
    columns = classes | {name: np.asarray(amount, float) for name, amount in amounts.items()}
    table = pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})
    return table.groupby(list(classes)).sum()


def lower_bound(values: np.ndarray, width: int) -> np.ndarray:
    """Where each value's class begins. A class holds its lower bound and not its upper."""
    return (np.asarray(values) // width).astype(int) * width


def sector(azimuth: np.ndarray, sectors: int) -> np.ndarray:
    """Degrees: the middle of each azimuth's sector of the compass. The first is centred on north."""
    width = 360 / sectors
    return np.floor(np.asarray(azimuth) / width + 0.5) % sectors * width
