"""Which sensors are shut in: on a party wall, or inside another part of a building."""

import numpy as np

from raytrace.compiler import kernel, step
from raytrace.parallel import Workers
from raytrace.sampling import Eyes, frame_of, in_frame, lattice
from raytrace.scene import Geometry, Scene, first_hit
from raytrace.vector import dot, row

_PROBES = 24
_LEAKS = 1  # Rays that may reach the sky through a crack in a model.
_SLIT = 0.25  # Metres. A face nearer than this covers a sensor whichever way it is turned.


def is_exposed(scene: Scene, eyes: Eyes, workers: Workers) -> np.ndarray:
    """(sensors,) False where a sensor sees no sky, and mostly the inside of faces."""
    exposed = np.empty(len(eyes.position), np.bool_)
    # Far-apart directions first, so that a sensor in the open finds the sky at once.
    probes = lattice(_PROBES)[np.arange(_PROBES) * 7 % _PROBES]

    def task(chunk: slice) -> None:
        _probe_all(scene.geometry, eyes.take(chunk), probes, exposed[chunk])

    workers.map("Finding hidden sensors", task, len(exposed))
    return exposed


@kernel
def _probe_all(geometry: Geometry, eyes: Eyes, probes: np.ndarray, exposed: np.ndarray) -> None:
    for sensor in range(len(exposed)):
        exposed[sensor] = _probe(geometry, eyes, sensor, probes)


@step
def _probe(geometry: Geometry, eyes: Eyes, sensor: int, probes: np.ndarray) -> bool:
    origin, frame = row(eyes.position, sensor), frame_of(eyes, sensor)
    escaped = covered = 0
    for ray in range(len(probes)):
        direction = in_frame(frame, row(probes, ray))
        # Look up where possible: the ground runs on inside buildings, and tells nothing.
        raised = direction[0], direction[1], abs(direction[2])
        if dot(raised, frame[2]) > 0:
            direction = raised
        triangle, distance = first_hit(geometry, origin, direction)
        if triangle < 0:
            escaped += 1
            if escaped > _LEAKS:
                return True
        elif distance < _SLIT or dot(direction, row(geometry.normal, triangle)) > 0:
            covered += 1
    return 2 * covered < len(probes)
