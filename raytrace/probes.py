"""Probes: sensors that stand for a spot, where its cell's sensor is too far off to do so.

In a slit or a corner, a sensor sees mostly a few cells, and of each only a part. That may be much
darker or brighter than the cell's middle, or in the open although the middle is hidden. A probe
stands amid the hits on its spot.
"""

from typing import NamedTuple

import numpy as np

from raytrace.hemisphere import NearHits
from raytrace.lightmap import DARK, SPOTS, SPOTS_ACROSS, Lightmap
from raytrace.sampling import SensorFrames, frames_at

_OFFSET = 0.003  # m from its face
_LEAST_SHARE = 0.04  # of one sensor's view, or as much in several, that earns a spot a probe
_UPWARD = 2  # Light changes more up a wall than along it.
_MIDDLE = [(SPOTS_ACROSS - 1) / 2] * 2
_NONE = NearHits(np.empty(0, np.int32), np.empty((0, 6), np.float32), np.empty(0, np.float32))


class Probes(NamedTuple):
    spot: np.ndarray  # (probes,) rising
    frames: SensorFrames


def probes_for(hits: list[NearHits], most: int) -> Probes:
    spot, place, share = map(np.concatenate, zip(_NONE, *hits, strict=True))
    spots, first, group, count = np.unique(spot, True, True, True)
    middle = np.column_stack([np.bincount(group, place[:, axis]) for axis in range(3)])
    shares = np.bincount(group, share)
    kept = np.sort(np.argsort(-shares, kind="stable")[: min((shares >= _LEAST_SHARE).sum(), most)])
    position, normal = middle[kept] / count[kept, None], place[first[kept], 3:]
    turn = position @ [0.618, 0.7, 0.4] * 7 % 1
    return Probes(spots[kept], frames_at(position + _OFFSET * normal, normal, turn))


def reflector_of_spots(lightmap: Lightmap, probed: np.ndarray, sensors: int) -> np.ndarray:
    """(spots + 1,) numbers among the `sensors`, the probes, the open ground and a dark one."""
    ground = np.int32(sensors + len(probed))
    of_cells = np.where(lightmap.sensor == DARK, ground + 1, lightmap.sensor)
    table = np.repeat(of_cells, SPOTS).reshape(-1, SPOTS)
    cells, cell = np.unique(probed // SPOTS, return_inverse=True)
    candidates = np.column_stack([np.full((len(cells), SPOTS), -1), of_cells[cells]])
    candidates[cell, probed % SPOTS] = sensors + np.arange(len(probed))
    # A spot without a probe takes the nearest in its cell, unless the cell's own sensor is nearer.
    is_there = (candidates >= 0) & (candidates <= ground)
    for spot, by_distance in enumerate(_by_distance()):
        nearest = by_distance[is_there[:, by_distance].argmax(axis=1)]
        table[cells, spot] = candidates[np.arange(len(cells)), nearest]
    return np.append(table, ground)


def _by_distance() -> np.ndarray:
    """(SPOTS, SPOTS + 1) for each spot, all spots and last the cell's middle, nearest first."""
    places = np.vstack([np.transpose(np.divmod(np.arange(SPOTS), SPOTS_ACROSS)), _MIDDLE])
    offsets = (places[:SPOTS, None] - places) * (_UPWARD, 1)
    return np.linalg.norm(offsets, axis=2).argsort(axis=1, kind="stable")
