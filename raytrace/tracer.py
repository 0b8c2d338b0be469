"""All that rays find out about a chunk of sensors: their shadows, first light and views."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raytrace.beams import Beams
from raytrace.channels import FirstLight
from raytrace.hemisphere import Effort, Kin, NearHits, Views, look
from raytrace.lightmap import Lightmap
from raytrace.parallel import CHUNK
from raytrace.sampling import SensorFrames
from raytrace.scene import Scene
from raytrace.shadows import visibility
from raytrace.wedges import wedges_of


class Families(NamedTuple):
    """Sensors, and between whom each lies. No family is divided, so none feels what others do."""

    frames: SensorFrames
    parents: np.ndarray  # (sensors, 2) int32: their numbers less the sensor's; 0 if it has none
    generation: np.ndarray  # (sensors,) later than that of its parents
    start: np.ndarray  # (families,) each one's first sensor
    are_exposed: bool = True  # Else they may be anywhere, even inside a building.

    def take(self, first: int, end: int | None) -> "Families":
        rows = slice(first, end)
        frames = self.frames.take(rows)
        within = slice(*np.searchsorted(self.start, [first, first + len(frames.position)]))
        start = self.start[within] - first
        return Families(frames, self.parents[rows], self.generation[rows], start, self.are_exposed)

    def divided(self) -> list["Families"]:
        """Into chunks."""
        firsts = self.start[np.diff(self.start // CHUNK, prepend=-1) > 0]
        return [self.take(*ends) for ends in pairwise([*firsts, len(self.parents)])]


def unrelated(frames: SensorFrames) -> Families:
    count = len(frames.position)
    none = np.zeros((count, 2), np.int32), np.zeros(count, np.uint8)
    return Families(frames, *none, np.arange(0, count, CHUNK), are_exposed=False)


class Chunk(NamedTuple):
    sensors: Families
    visible: np.ndarray
    sky_view: np.ndarray
    first: np.ndarray  # (sensors, channels) light straight from sky and sun
    views: Views
    near: NearHits


class Tracer:
    """Finds what sensors see of some beams, and of the spots of a lightmap."""

    def __init__(self, scene: Scene, lightmap: Lightmap, beams: Beams) -> None:
        self._scene, self._lightmap, self._first_light = scene, lightmap, FirstLight(beams)
        self.wedges = wedges_of(beams.direction)

    def trace(self, sensors: Families, effort: Effort) -> Chunk:
        frames, order = sensors.frames, sensors.generation.argsort(kind="stable")
        kin = Kin(sensors.parents, order)
        visible = visibility(self._scene, self.wedges, frames, sensors.are_exposed)
        first, sky_view = self._first_light.at(frames.normal, visible)
        views, near = look(
            self._scene, self._lightmap, self.wedges, frames, kin, visible, sky_view, effort
        )
        return Chunk(sensors, visible, sky_view, first, views, near)
