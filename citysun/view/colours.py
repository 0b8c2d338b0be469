"""From values to colours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from citysun.view.layers import LAYERS

BLANK, HIDDEN = 195, 70
"""The greys of all that has no value, and of party walls, which show only through cracks."""

_LAMP = np.array([-0.35, -0.35, 0.87])
_LEVELS = 255
_DARKEST = 0.14  # The maps' black ends are left out, since outlines vanish on them.
_DEEP_SHADE = 70  # %
_DEAREST = 6  # The scale of costs ends at so many times the least.


@dataclass(frozen=True)
class Scale:
    colours: str
    ticks: tuple[float, ...]  # the first and the last are its ends
    open_ended: bool = False  # whether values lie beyond its top

    @cached_property
    def table(self) -> np.ndarray:
        """(levels, 3) uint8 from the low end to the high one."""
        low, high = (0, 1 - _DARKEST) if self.colours.endswith("_r") else (_DARKEST, 1)
        return colormaps[self.colours](np.linspace(low, high, _LEVELS), bytes=True)[:, :3]

    def paint(self, values: np.ndarray, item: np.ndarray, grey: np.ndarray) -> np.ndarray:
        """(…, 3) uint8 for indices into `values`; the `grey` where one is -1 or its value NaN."""
        share = (np.append(values, np.nan) - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        level = np.round(np.nan_to_num(share).clip(0, 1) * (_LEVELS - 1)).astype(int)
        return np.where(np.isnan(share)[item, None], grey[..., None], self.table[level][item])


def greys(normal: np.ndarray) -> np.ndarray:
    """(faces,) uint8 for what has no value, shaded so that its form shows."""
    return (BLANK + 32 * normal @ _LAMP).astype(np.uint8)


def scale_for(layer: str, least: float, greatest: float) -> Scale:
    """A scale with round ends, for values in a range."""
    if not np.isfinite([least, greatest]).all():
        least, greatest = 0, 1
    low, high = {
        "shading-loss": (0, _DEEP_SHADE),
        "yield": (least, greatest),
        "lcoe": (least, min(greatest, _DEAREST * abs(least))),
    }.get(layer, (0, greatest))
    high = max(high, low + 0.01 * abs(low), low + 0.01)
    ticks = MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    return Scale(
        LAYERS[layer].colours, tuple(np.round(ticks, 9).tolist()), greatest > ticks[-1] + 1e-9
    )
