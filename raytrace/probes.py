"""Probes: sensors that stand for a spot, where its cell's sensor is too far off to do so.

In a slit or a corner, a sensor sees mostly a few cells, and of each only a part. That may be much
darker or brighter than the cell's middle, or in the open although the middle is hidden. A probe
stands amid the hits on its spot.
"""

from typing import NamedTuple

import numpy as np

from raytrace.hemisphere import NearHits
from raytrace.lightmap import DARK, SPOTS, Lightmap
from raytrace.sampling import SensorFrames, frames_at

_OFFSET = 0.003  # m from its face
_LEAST_SHARE = 0.035  # of one sensor's view, or as much in several, that earns a spot a probe
_NONE = NearHits(np.empty(0, np.int32), np.empty((0, 6), np.float32), np.empty(0, np.float32))


class Probes(NamedTuple):
    spot: np.ndarray  # (probes,) rising
    frames: SensorFrames


def probes_for(hits: list[NearHits]) -> Probes:
    spot, place, share = map(np.concatenate, zip(_NONE, *hits, strict=True))
    spots, first, group, count = np.unique(spot, True, True, True)
    middle = np.column_stack([np.bincount(group, place[:, axis]) for axis in range(3)])
    kept = np.bincount(group, share) >= _LEAST_SHARE
    position, normal = middle[kept] / count[kept, None], place[first[kept], 3:]
    turn = position @ [0.618, 0.7, 0.4] * 7 % 1
    return Probes(spots[kept], frames_at(position + _OFFSET * normal, normal, turn))


def reflector_of_spots(lightmap: Lightmap, probed: np.ndarray, sensors: int) -> np.ndarray:
    """(spots + 1,) numbers among the `sensors`, the probes, the open ground and a dark one."""
    ground = np.int32(sensors + len(probed))
    of_cells = np.where(lightmap.sensor == DARK, ground + 1, lightmap.sensor)
    table = np.append(np.repeat(of_cells, SPOTS), ground)
    table[probed] = sensors + np.arange(len(probed))
    return table
