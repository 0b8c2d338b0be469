"""The whole of light transport: trace every sensor once, then let bounces be sums."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raytrace.beams import beams_of, merged_beams
from raytrace.channels import as_halves, gather
from raytrace.dome import ZONES
from raytrace.hemisphere import Effort
from raytrace.light import Light
from raytrace.lightmap import SPOTS, Lightmap
from raytrace.parallel import Workers
from raytrace.probes import probes_for, reflector_of_spots
from raytrace.sampling import SensorFrames, frames_at
from raytrace.scene import Scene
from raytrace.sources import CHANNELS, Sources
from raytrace.tracer import Chunk, Families, Tracer, unrelated
from raytrace.words import as_words

_KEPT_RAYS = 512  # A sensor's hits are kept for the bounces up to this many; it bounds memory.
# Sensors that only reflect are seen in averages, so they cast fewer rays, by these factors.
_HELPER_SHARE, _PROBE_SHARE = 6, 3
_TOLERANCE = 12.0  # over the number of rays. It then adds about as much error as their noise.


@dataclass(frozen=True)
class Traced:
    light: Light
    total: np.ndarray  # (sensors,) W/m² summed over all steps


class Reflectors(NamedTuple):
    """The sensors that a lightmap names. The light of the first `wanted` is asked for."""

    lightmap: Lightmap
    sensors: Families
    wanted: int
    albedo: np.ndarray  # (sensors + 1,) and last that of the open ground
    spacing: float  # m between the wanted ones


class Transport:
    """A lit scene. `points` are further sensors, which reflect nothing.

    `bounces` counts as rtrace's -ab does: sunlight is reflected that many times, and sky light once
    less.
    """

    def __init__(
        self,
        scene: Scene,
        sources: Sources,
        reflectors: Reflectors,
        points: SensorFrames,
        rays: int,
        bounces: int,
        workers: Workers,
    ) -> None:
        self._sources, self._workers, self._bounces = sources, workers, bounces
        lightmap, sensors, wanted, albedo, spacing = reflectors
        self._tracer = Tracer(scene, lightmap, beams_of(sources))
        self._effort = Effort(rays, _TOLERANCE / rays, 0)
        fine = self._effort._replace(rays=min(rays, _KEPT_RAYS), spacing=spacing)
        rough = Effort(max(fine.rays // _HELPER_SHARE, 8), 4 * fine.tolerance, 0)
        close = Effort(max(fine.rays // _PROBE_SHARE, 8), 0, 0)
        helper = Tracer(scene, lightmap, merged_beams(sources))

        def trace(stage: str, tracer: Tracer, some: Families, effort: Effort) -> list[Chunk]:
            parts = some.divided()
            return workers.each(stage, lambda n: tracer.trace(parts[n], effort), len(parts))

        own, others = sensors.take(0, wanted), sensors.take(wanted, None)
        self._wanted = trace("Tracing roofs and facades", self._tracer, own, fine)
        self._points = trace("Tracing points", self._tracer, unrelated(points), fine)
        probes, around = workers.together(
            lambda: probes_for([chunk.near for chunk in self._wanted + self._points], fine.rays),
            lambda: trace("Tracing the surroundings", helper, others, rough),
        )
        # A level sensor above everything stands for the open ground beyond the model.
        above = frames_at(np.array([[0, 0, scene.top + 1]]), np.array([[0, 0, 1.0]]), np.zeros(1))
        last = SensorFrames(*map(np.vstack, zip(probes.frames, above, strict=True)))
        around += trace("Tracing slits and corners", helper, unrelated(last), close)

        self._reflector = reflector_of_spots(lightmap, probes.spot, len(albedo) - 1)
        reflecting = self._wanted + around
        every = reflecting + self._points
        workers.each("Bounce 1", lambda number: self._name_reflectors(every[number]), len(every))
        self._sees_sky = np.hstack([*(chunk.sky_view > 0 for chunk in reflecting), False])
        albedo = np.insert(albedo, -1, lightmap.albedo[probes.spot // SPOTS]).astype(np.float32)
        self._exitance = self._bounce(reflecting, albedo)

    def at_wanted(self, kept: np.ndarray) -> Traced:
        """The light at the wanted reflectors of a mask. Like `at_points`, it is given once."""
        return self._collect(self._wanted, kept)

    def at_points(self) -> Traced:
        count = sum(len(chunk.sky_view) for chunk in self._points)
        return self._collect(self._points, np.ones(count, bool))

    def sees_daylight(self) -> np.ndarray:
        """(wanted,) whether each sees the sky, or something that does."""

        def of(chunk: Chunk) -> np.ndarray:
            lit = chunk.sky_view > 0
            if not lit.all():
                running = np.append(0, np.cumsum(self._sees_sky[chunk.views.seen]))
                lit |= np.diff(running[chunk.views.span])[:, 0] > 0
            return lit

        return np.concatenate([np.empty(0, bool), *map(of, self._wanted)])

    def _name_reflectors(self, chunk: Chunk) -> None:
        chunk.views.seen[:] = self._reflector[chunk.views.seen]

    def _bounce(self, chunks: list[Chunk], albedo: np.ndarray) -> np.ndarray:
        """(reflectors, channels) light that leaves each one, with all but the last bounce in it."""
        start = np.cumsum([0, *(len(chunk.sky_view) for chunk in chunks)])
        exitance, previous = (np.zeros((len(albedo) + 1, CHANNELS), np.float32) for _ in range(2))

        def reflect(number: int) -> None:
            chunk, rows = chunks[number], slice(*start[number : number + 2])
            light = exitance[rows]
            if bounce == 0:  # The sun is a source at any depth; the sky takes a bounce to find.
                light[:, ZONES:] = chunk.first[:, ZONES:]
            else:
                gather(chunk.views, previous, light)
                light += chunk.first
            light *= albedo[rows, None]

        for bounce in range(self._bounces):
            exitance, previous = previous, exitance
            self._workers.each(f"Bounce {bounce + 1}", reflect, len(chunks))
        return exitance

    def _collect(self, chunks: list[Chunk], kept: np.ndarray) -> Traced:
        """The `chunks` are let go as their light is copied."""
        start = np.cumsum([0, *(len(chunk.sky_view) for chunk in chunks)])
        before = np.append(0, np.cumsum(kept))[start]
        count = before[-1]
        light = Light(
            normal=np.empty((count, 3), np.float32),
            reflected=np.empty((count, CHANNELS), np.float16),
            visible=np.empty((count, len(self._tracer.wedges.filled)), np.uint64),
        )
        total = np.empty(count)
        sums, counted = self._sources.channel_sums, self._tracer.wedges.filled
        if not self._bounces:  # Only the sun is found without a bounce.
            sums = np.where(np.arange(CHANNELS) < ZONES, 0, sums)
            counted = as_words(self._sources.channel[None] >= ZONES)

        waiting = dict(enumerate(chunks))
        chunks.clear()

        def task(number: int) -> None:
            chunk, mask = waiting.pop(number), kept[start[number] : start[number + 1]]
            if self._effort.rays > _KEPT_RAYS:
                chunk = self._tracer.trace(chunk.sensors, self._effort)
                self._name_reflectors(chunk)
            some = slice(None) if mask.all() else mask
            reflected = gather(chunk.views, self._exitance, np.empty_like(chunk.first))[some]
            rows = slice(*before[number : number + 2])
            light.normal[rows] = chunk.sensors.frames.normal[some]
            as_halves(reflected, light.reflected[rows])
            np.bitwise_and(chunk.visible[some], counted, out=light.visible[rows])
            reflected += chunk.first[some]
            total[rows] = np.einsum("sc,c->s", reflected, sums.astype(np.float32))

        self._workers.each("Gathering light", task, len(waiting))
        return Traced(light, total)
