"""From values to colours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from citysun.view.layers import LAYERS

BLANK = 205, 207, 211
"""The colour of all that has no value."""

_LEVELS = 255
_DARKEST = 0.1  # The maps' black ends are left out, since outlines vanish on them.
_FULL_SUN = 1000.0  # W/m²
_DEAREST = 4  # The scale of costs ends at so many times the least.


@dataclass(frozen=True)
class Scale:
    colours: str
    ticks: tuple[float, ...]  # the first and the last are its ends
    open_ended: bool = False  # whether values lie beyond its top

    @cached_property
    def table(self) -> np.ndarray:
        """(levels, 3) uint8 from the low end to the high one."""
        span = (0, 1 - _DARKEST) if self.colours.endswith("_r") else (_DARKEST, 1)
        return colormaps[self.colours](np.linspace(*span, _LEVELS), bytes=True)[:, :3]

    def paint(self, values: np.ndarray, item: np.ndarray) -> np.ndarray:
        """(…, 3) uint8 for an array of indices into `values`, in which -1 stands for none."""
        share = (np.append(values, np.nan) - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        level = np.nan_to_num(np.round(np.clip(share, 0, 1) * (_LEVELS - 1)), nan=_LEVELS)
        return np.vstack([self.table, BLANK]).astype(np.uint8)[level.astype(int)][item]


def scale_for(layer: str, least: float, greatest: float) -> Scale:
    """A scale with round ends. That of hours is fixed, so that they can be compared."""
    if not np.isfinite([least, greatest]).all():
        least, greatest = 0, 1
    low, high = {
        "hour": (0, _FULL_SUN),
        "shading-loss": (0, 100),
        "yield": (least, greatest),
        "lcoe": (least, min(greatest, _DEAREST * abs(least))),
    }.get(layer, (0, greatest))
    high = max(high, low + 0.01 * abs(low), low + 0.01)
    ticks = MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    return Scale(LAYERS[layer].colours, tuple(ticks.round(9).tolist()), greatest > ticks[-1] + 1e-9)
