"""The engine's unit of work: the light on these polygons, among those neighbours."""

from dataclasses import dataclass, replace

import numpy as np

from citygml.frame import Site
from citygml.ground import MARGIN
from citygml.model import CityModel, Kind
from citygml.polygons import Polygons
from citysun.settings import Tracing
from raytrace.atlas import DARK, GROUND, OPEN_GROUND, Atlas
from raytrace.exposure import is_exposed
from raytrace.parallel import Workers
from raytrace.sampling import eyes_at
from raytrace.scene import DEFAULT_BACKEND, Backend, Scene
from raytrace.sources import Sources, radiance_directions, sources_from
from raytrace.transport import Traced, Transport
from sensors.charts import NO_SENSOR
from sensors.grid import GOLDEN_RATIO, Grid
from sensors.on_ground import Blocks, grid_on_ground
from sensors.on_polygons import OFFSET, grid_on_polygons
from weather.perez import sky_radiance
from weather.series import Weather
from weather.sun import sun_directions

# Sensors that only reflect stand further apart, by these factors.
_NEIGHBOUR_SPACING = 2
_BACK_SPACING = 4
_RAYS_PER_SKY_SAMPLE = 16  # Each sky patch gets one sample for so many rays,
_SKY_SAMPLES = 3, 55  # within these limits.
_SHADOW_LENGTH = 2  # Ground is darkened noticeably up to this many heights from a building.


@dataclass(frozen=True)
class Sensors:
    """Exposed sensors in the local frame, ordered by polygon."""

    position: np.ndarray  # (sensors, 3)
    normal: np.ndarray  # (sensors, 3)
    area: np.ndarray  # (sensors,) m²
    polygon: np.ndarray  # (sensors,)


def sources_for(weather: Weather, site: Site, settings: Tracing) -> Sources:
    sun = sun_directions(weather, *site)
    radiance = sky_radiance(weather, sun, *radiance_directions())
    samples = int(np.clip(settings.rays // _RAYS_PER_SKY_SAMPLE, *_SKY_SAMPLES))
    return sources_from(radiance, sun, weather.dni, samples)


class Lighting:
    """A model on its `ground` under `sources`, with sensors on the polygons of the mask `assessed`.

    All other polygons, the backs of all polygons and the ground get sparser sensors of their own,
    which tell how much light they reflect.
    """

    def __init__(
        self,
        model: CityModel,
        ground: np.ndarray,
        assessed: np.ndarray,
        sources: Sources,
        settings: Tracing,
        workers: Workers,
        backend: Backend = DEFAULT_BACKEND,
    ) -> None:
        self._workers, self._quietly = workers, Workers(workers.threads)
        self._scene = Scene(np.vstack([model.mesh.corners, ground]), backend)
        self._ground = Scene(ground, backend)
        front = np.append(np.flatnonzero(assessed), np.flatnonzero(~assessed))
        grid, blocks = self._lay_grids(model.polygons, assessed, settings.grid)
        grid = grid.only(self._exposed(grid))

        # Charts lie on the polygons' fronts, then on their backs, then on the ground.
        polygon_albedo = polygon_albedos(model, settings)
        on_ground = np.full(blocks.chart.max() + 1, settings.ground_albedo)
        albedo = np.concatenate([polygon_albedo[front], polygon_albedo, on_ground])
        wanted = int(np.searchsorted(grid.chart, assessed.sum()))
        self._sensors = Sensors(
            grid.position[:wanted],
            grid.normal[:wanted],
            grid.area[:wanted],
            front[grid.chart[:wanted]],
        )
        self._transport = Transport(
            self._scene,
            sources,
            _atlas(grid, blocks, np.argsort(front), model.mesh.polygon, len(ground)),
            eyes_at(grid.position, grid.normal, grid.turn),
            wanted,
            albedo[grid.chart],
            settings.ground_albedo,
            settings.rays,
            settings.bounces,
            workers,
        )

    def on_grid(self) -> tuple[Sensors, Traced]:
        """The exposed sensors of the assessed polygons, and their light."""
        traced, lit = self._transport.at_wanted(), self._transport.sees_daylight()
        sensors = self._sensors
        if lit.all():
            return sensors, traced
        kept = Sensors(
            sensors.position[lit], sensors.normal[lit], sensors.area[lit], sensors.polygon[lit]
        )
        return kept, Traced(traced.light.take(lit), traced.total[lit])

    def at_points(self, position: np.ndarray, normal: np.ndarray) -> Traced:
        """The light at (points, 3) local positions with unit normals. None reaches under ground."""
        traced = self._transport.at(
            eyes_at(position, normal, (position + normal) @ [GOLDEN_RATIO, 0.7, 0.4] % 1)
        )
        buried = self.is_buried(position)
        traced.total[buried] = traced.light.reflected[buried] = 0
        return traced

    def is_buried(self, position: np.ndarray) -> np.ndarray:
        lifted = position + np.array([0, 0, 1e-3])
        return self._ground.cast(lifted, np.array([0, 0, 1]), self._quietly)[0] >= 0

    def _lay_grids(
        self, polygons: Polygons, assessed: np.ndarray, spacing: float
    ) -> tuple[Grid, Blocks]:
        faces = [
            (polygons.take(np.flatnonzero(assessed)), spacing),
            (polygons.take(np.flatnonzero(~assessed)), spacing * _NEIGHBOUR_SPACING),
            (polygons.flipped(np.ones(len(polygons), bool)), spacing * _BACK_SPACING),
        ]
        grids = [grid_on_polygons(group, apart) for group, apart in faces if len(group)]
        height = np.ptp(polygons.vertices[:, 2])
        reach = min(_SHADOW_LENGTH * height + 10 * spacing, MARGIN / 2)
        level, blocks = grid_on_ground(np.vstack([grid.position for grid in grids]), reach, spacing)
        return Grid.joined([*grids, self._dropped(level)]), blocks

    def _dropped(self, level: Grid) -> Grid:
        """Level sensors, lowered from above until they lie on the ground."""
        position = level.position + np.array([0, 0, self._ground.top + 1])
        triangle, distance = self._ground.cast(position, np.array([0, 0, -1]), self._quietly)
        found = triangle >= 0
        normal = np.where(found[:, None], self._ground.geometry.normal[triangle], level.normal)
        position[found, 2] -= distance[found]
        return replace(level, position=position + OFFSET * normal, normal=normal)

    def _exposed(self, grid: Grid) -> np.ndarray:
        exposed = ~self.is_buried(grid.position)
        eyes = eyes_at(grid.position, grid.normal, grid.turn).take(exposed)
        exposed[exposed] = is_exposed(self._scene, eyes, self._workers)
        return exposed


def polygon_albedos(model: CityModel, settings: Tracing) -> np.ndarray:
    """(polygons,) the file's own albedo, or else the one set for roofs or for facades."""
    by_kind = np.where(model.labels.kind == Kind.ROOF, settings.roof_albedo, settings.facade_albedo)
    return np.where(np.isnan(model.labels.albedo), by_kind, model.labels.albedo)


def _atlas(
    grid: Grid, blocks: Blocks, front_chart: np.ndarray, polygon: np.ndarray, ground_triangles: int
) -> Atlas:
    """The tracer's view of the charts. `polygon` is that of each triangle before the ground's."""
    count, charts = len(front_chart), grid.charts
    on_polygons = np.column_stack([front_chart[polygon], count + polygon])
    return Atlas(
        chart=np.vstack([on_polygons, np.tile([GROUND, DARK], (ground_triangles, 1))]).astype(
            np.int32
        ),
        to_cell=np.ascontiguousarray(charts.to_cell, np.float32),
        layout=np.column_stack([charts.start[:-1], charts.columns, charts.rows]).astype(np.int32),
        sensor=np.where(grid.cell_sensor == NO_SENSOR, DARK, grid.cell_sensor).astype(np.int32),
        to_block=blocks.to_block.astype(np.float32),
        block_chart=np.where(blocks.chart < 0, OPEN_GROUND, blocks.chart + 2 * count).astype(
            np.int32
        ),
    )
