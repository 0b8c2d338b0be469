"""Which of a sensor's rays need casting: those below the skyline that its shadows have found."""

import numpy as np

from raytrace.compiler import on_stack, step
from raytrace.lanes import LANES, load, store
from raytrace.sampling import in_frame
from raytrace.vector import Vector
from raytrace.wedges import Wedges, bearing, facing
from raytrace.words import bit_length

_X, _Y, _Z, _BEARING, _STEEPNESS, _FLOATS = range(0, 6 * LANES, LANES)


def in_lanes(directions: np.ndarray) -> np.ndarray:
    """(3, rays) from (rays, 3), with room for the last lanes."""
    return np.ascontiguousarray(np.pad(directions, [(0, -len(directions) % LANES), (0, 0)]).T)


@step
def find_skyline(wedges: Wedges, normal: Vector, visible: np.ndarray, skyline: np.ndarray) -> None:
    """In each wedge, the steepness from which on every direction is clear."""
    for wedge in range(len(visible)):
        shaded = facing(wedges, wedge, normal) & ~visible[wedge]
        skyline[wedge] = wedges.steepness[wedge, bit_length(shaded)]
    skyline[-1] = skyline[0]  # Past the last wedge comes the first.


@step
def aim_below(
    skyline: np.ndarray,
    wedges: Wedges,
    frame: tuple[Vector, Vector, Vector],
    lattice: np.ndarray,
    aims: np.ndarray,
) -> int:
    """Turn a `lattice` that is `in_lanes` into a frame, and keep some in the (rays, 3) `aims`."""
    floats, length, kept = on_stack(_FLOATS, np.float32), lattice.shape[1], 0
    for first in range(0, length, LANES):
        u, v = load(lattice, first), load(lattice, length + first)
        x, y, z = in_frame(frame, (u, v, load(lattice, 2 * length + first)))
        store(floats, _X, x)
        store(floats, _Y, y)
        store(floats, _Z, z)
        store(floats, _BEARING, bearing(x, y))
        store(floats, _STEEPNESS, z * abs(z) / (x * x + y * y + 1e-20))
        for lane in range(min(LANES, len(aims) - first)):
            for axis in range(3):
                aims[kept, axis] = floats[axis * LANES + lane]
            wedge = wedges.first_at[np.uint32(floats[_BEARING + lane])]
            kept += floats[_STEEPNESS + lane] <= skyline[wedge]
    return kept
