"""What a surface sees of the sky, from its stored light: its skyline, and when it has sun."""

import numpy as np

from citysun.report.building.rows import PackedTable
from citysun.report.city import packing
from citysun.sunlight.tile import Tile
from raytrace.light import MeanLight, by_scene

DECLINATIONS = np.array([-22, -11.5, 0, 11.5, 22])
"""Degrees, of the sun's paths from December to June. Each path has a place for each solar hour."""
HOURS = 24
SECTORS = 36  # of the skyline, clockwise from north
ALL_SUN = 10  # A place tells the tenths of a surface that the sun reaches, or one of these:
BEHIND, NO_SUN = 11, 12

_SUNS = 8  # that stand for a place


class SkyView:
    def __init__(self, tile: Tile, latitude: float, has_sky: bool = True) -> None:
        """Without bounces the sky is not traced, and there is no skyline."""
        self._tile, sources = tile, tile.sources
        place = places_of(sources.direction[sources.sun_index], latitude)
        self._suns = _spread(place, _SUNS)
        self._in_place = np.eye(len(DECLINATIONS) * HOURS, dtype=np.float32)[place[self._suns]]
        self._sky = sources.sky_index.ravel()
        self._arcs = _arcs(sources.direction[self._sky]) * has_sky

    def packed(self, surfaces: np.ndarray) -> PackedTable:
        light = self._tile.surface_light(surfaces)
        if light.visible.dtype == np.uint8:
            light = MeanLight(light.normal, light.visible / np.float32(255), light.reflected)
        return {
            "sun": packing.octets(self._sun(light)),
            "skyline": packing.octets(np.round(self._skyline(light))),
        }

    def _sun(self, light: MeanLight) -> np.ndarray:
        """(surfaces, places) the share of the direct light that arrives."""
        sources = self._tile.sources
        suns = sources.sun_index[self._suns]
        cosine = np.maximum(light.normal @ sources.direction[suns].T, 0)
        arriving = sum(
            seen.visible[:, suns] * scene.sun_dni[self._suns]
            for seen, scene in by_scene(light, sources)
        )
        lit, free = (
            (cosine * dni) @ self._in_place for dni in (arriving, sources.sun_dni[self._suns])
        )
        tenths = np.round(ALL_SUN * lit / np.maximum(free, 1e-9))
        in_front, count = (
            (cosine > 0).astype(np.float32) @ self._in_place,
            self._in_place.sum(axis=0),
        )
        return np.select([count == 0, in_front < count / 2], [NO_SUN, BEHIND], tenths)

    def _skyline(self, light: MeanLight) -> np.ndarray:
        """(surfaces, SECTORS) the degrees of elevation that are hidden in front of each."""
        sources = self._tile.sources
        scenes = zip(by_scene(light, sources), sources.blend.mean(axis=1), strict=True)
        visible = sum(seen.visible[:, self._sky] * share for (seen, _), share in scenes)
        in_front = light.normal @ sources.direction[self._sky].T > 0
        return (np.maximum(1 - visible, 0) * in_front) @ self._arcs


def places_of(sun: np.ndarray, latitude: float) -> np.ndarray:
    """(suns,) the places nearest to (suns, 3) directions: path times HOURS, plus solar hour."""
    east, north, up = sun.T
    sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    declination = np.degrees(np.arcsin(up * sin + north * cos))
    hour = 12 + np.degrees(np.arctan2(-east, up * cos - north * sin)) / 15
    path = np.abs(declination[:, None] - DECLINATIONS).argmin(axis=1)
    return path * HOURS + np.round(hour).astype(int) % HOURS


def _spread(group: np.ndarray, most: int) -> np.ndarray:
    """At `most` members of each group, evenly spaced."""
    chosen = [np.empty(0, int)]
    for members in (np.flatnonzero(group == one) for one in np.unique(group)):
        chosen.append(members[np.linspace(0, len(members) - 1, min(most, len(members)), dtype=int)])
    return np.concatenate(chosen)


def _arcs(directions: np.ndarray) -> np.ndarray:
    """(directions, SECTORS) the degrees of its sector's elevation that are nearest to each."""
    east, north, up = directions.T
    sector = np.round(np.arctan2(east, north) / (2 * np.pi) * SECTORS) % SECTORS
    elevation, arcs = np.degrees(np.arcsin(up)), np.zeros((len(up), SECTORS), np.float32)
    for one in range(SECTORS):
        members = np.flatnonzero(sector == one)
        members = members[np.argsort(elevation[members])]
        between = (elevation[members[1:]] + elevation[members[:-1]]) / 2
        arcs[members, one] = np.diff([0, *between, 90])
    return arcs
