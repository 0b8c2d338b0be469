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


def class_of(values: np.ndarray, width: float) -> np.ndarray:
    """Each value's class, counted from zero. A class holds its lower bound and not its upper."""
    return (np.asarray(values) // width).astype(int)


def round_step(least: float) -> float:
    """The first of … 0.5, 1, 2, 5, 10 … that reaches a positive number."""
    decade = 10.0 ** np.floor(np.log10(least))
    return float(next(decade * n for n in (1, 2, 5, 10) if decade * n >= least * 0.999))


def sector(azimuth: np.ndarray, sectors: int) -> np.ndarray:
    """Degrees: the middle of each azimuth's sector. The first is centred on north."""
    width = 360 / sectors
    return np.floor(np.asarray(azimuth) / width + 0.5) % sectors * width
