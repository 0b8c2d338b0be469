"""One hemisphere of rays from each sensor: the sky that it sees, and the other sensors."""

from typing import NamedTuple

import numpy as np

from raytrace.atlas import DARK, OPEN_GROUND, Atlas, sensor_at
from raytrace.compiler import kernel, on_stack, step
from raytrace.dome import DOME, PATCHES, REGIONS, Dome, fill_open_view, patch_towards
from raytrace.sampling import Eyes, frame_of, in_frame, lattice
from raytrace.scene import Geometry, Scene, first_hit
from raytrace.vector import along, dot, row

FULLY_OPEN = 255


class Views(NamedTuple):
    openness: np.ndarray  # (sensors, patches) uint8: the visible share of each, of FULLY_OPEN
    seen: np.ndarray  # (hits,) int32: the sensor at each hit; OPEN_GROUND indexes the last one
    start: np.ndarray  # (sensors + 1,) each sensor's range of `seen`
    weight: np.ndarray  # (sensors,) float32: the view factor of each of a sensor's hits


def look(scene: Scene, atlas: Atlas, eyes: Eyes, rays: int) -> Views:
    count = len(eyes.position)
    views = Views(
        openness=np.empty((count, PATCHES), np.uint8),
        seen=np.empty(count * rays, np.int32),
        start=np.zeros(count + 1, np.int64),
        weight=np.empty(count, np.float32),
    )
    _look(scene.geometry, atlas, DOME, eyes, lattice(rays), views)
    return views._replace(seen=views.seen[: views.start[-1]].copy())


@kernel
def _look(
    geometry: Geometry, atlas: Atlas, dome: Dome, eyes: Eyes, directions: np.ndarray, views: Views
) -> None:
    aimed = on_stack(REGIONS, np.float32)
    escaped = on_stack(REGIONS, np.float32)
    open_view = on_stack(PATCHES, np.float32)
    end = 0
    for sensor in range(len(eyes.position)):
        origin, frame = row(eyes.position, sensor), frame_of(eyes, sensor)
        for region in range(REGIONS):
            aimed[region] = escaped[region] = 0
        hits = 0
        for ray in range(len(directions)):
            direction = in_frame(frame, row(directions, ray))
            triangle, distance = first_hit(geometry, origin, direction)
            if direction[2] > 0:
                patch = patch_towards(dome, direction)
                aimed[patch] += 1
                if triangle < 0:
                    escaped[patch] += 1
                    continue
            other = OPEN_GROUND
            if triangle >= 0:
                from_behind = dot(direction, row(geometry.normal, triangle)) > 0
                other = sensor_at(atlas, triangle, from_behind, along(origin, direction, distance))
            hits += 1
            views.seen[end] = other
            end += other != DARK
        views.start[sensor + 1] = end

        fill_open_view(dome, frame[2], open_view)
        sky_view = _estimate_openness(dome, aimed, escaped, open_view, views.openness[sensor])
        views.weight[sensor] = max(1 - sky_view, 0) / max(hits, 1)


@step
def _estimate_openness(
    dome: Dome, aimed: np.ndarray, escaped: np.ndarray, open_view: np.ndarray, openness: np.ndarray
) -> float:
    """Fill in the share of each patch's rays that escaped, and return the sky view factor.

    Rays measure only what is in the way; a patch's size and angle are known exactly. So an open
    plane has no noise at all. A patch that no ray fell in takes the share of the region around it.
    """
    for region in range(REGIONS - 1):
        aimed[dome.parent[region]] += aimed[region]
        escaped[dome.parent[region]] += escaped[region]
    share = escaped
    share[-1] = escaped[-1] / aimed[-1] if aimed[-1] else 0
    for region in range(REGIONS - 2, -1, -1):
        own = escaped[region] / max(aimed[region], np.float32(1))
        share[region] = own if aimed[region] else share[dome.parent[region]]
    sky_view = np.float32(0)
    for patch in range(PATCHES):
        openness[patch] = int(share[patch] * FULLY_OPEN + 0.5) if open_view[patch] else 0
        sky_view += share[patch] * open_view[patch]
    return sky_view / np.pi
