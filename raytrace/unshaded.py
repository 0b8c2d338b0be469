"""The light on planes that stand alone on open ground."""

import numpy as np

from raytrace.dome import ZONES
from raytrace.sources import Sources

_BLOCK = 64  # Planes, whose cosines then stay near the processor


def unshaded_total(
    sources: Sources, normals: np.ndarray, ground_albedo: float, bounces: int
) -> np.ndarray:
    """(planes,) W/m² summed over all steps, for planes that stand alone on open ground."""
    is_sun = sources.channel >= ZONES

    def counted(depth: int) -> np.ndarray:
        """(directions,) their light, if rtrace would find it after so many bounces."""
        return sources.direction_sums * np.where(is_sun, bounces >= depth, bounces > depth)

    blocks = np.split(normals.astype(np.float32), range(_BLOCK, len(normals), _BLOCK))
    light = counted(0).astype(np.float32)
    directions = np.ascontiguousarray(sources.direction.T)
    direct = np.concatenate([np.maximum(block @ directions, 0) @ light for block in blocks])
    on_ground = sources.direction[:, 2] @ counted(1)
    return direct + ground_albedo * on_ground * (1 - normals[:, 2]) / 2
