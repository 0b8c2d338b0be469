"""Footprints on rasters: the ground that each stands on, and the roof that is measured over it."""

import numpy as np
import shapely

from citygml.draft import Draft
from citygml.errors import ModelError
from citygml.gis.blocks import Block
from citygml.gis.forms import Form
from citygml.gis.heights import Heights
from citygml.gis.plan import Footprint
from citygml.gis.solids import on_plane

_LOWEST = 1.5  # m above the ground, below which a surface model shows no building
_AROUND = (2.0, 5.0, 10.0)  # m from the walls, where a surface model is searched for the ground
_COARSEST = 5.0  # m; larger cells show no roofs


def sited(
    footprints: list[Footprint],
    buildings: list[list[Block]],
    terrain: Heights | None,
    surface: Heights | None,
    draft: Draft,
) -> np.ndarray:
    """(buildings,) the height of their ground. Measured blocks replace those in `buildings`."""
    heights = terrain or surface
    if heights is None or not footprints:
        return np.zeros(len(footprints))
    if surface and surface.cell > _COARSEST:
        raise ModelError(
            f"{surface.name} has cells of {surface.cell:.0f} m, which show no roofs.\n"
            f"Pass a surface model with cells of at most {_COARSEST:.0f} m, or none."
        )
    outlines = np.array([footprint.outline for footprint in footprints], object)
    centres = shapely.get_coordinates(shapely.centroid(outlines))
    # Neighbours follow one another, so that each piece of a raster is read once.
    order = np.lexsort((centres[:, 0], centres[:, 1] // 250))
    grounds = np.full(len(footprints), np.nan)
    for number in order:
        grounds[number] = _ground(outlines[number], heights, heights is terrain)
    if (known := np.isfinite(grounds)).any():
        nearest = shapely.STRtree(outlines[known]).nearest(outlines[~known])
        grounds[~known] = grounds[known][nearest]
    else:
        grounds[:] = 0
    note = "Footprints beyond the rasters, put at the height of the nearest that is not"
    draft.notes[note if known.any() else "Footprints beyond the rasters, put at height 0"] += int(
        (~known).sum()
    )
    if surface:
        if terrain:
            _check_above(surface, terrain, centres)
        for number in order:
            blocks = buildings[number]
            blocks[:] = _measured(outlines[number], blocks, grounds[number], surface, draft)
    return grounds


def _ground(outline: shapely.Geometry, heights: Heights, is_bare: bool) -> float:
    """The lowest terrain along the walls, so that none floats, or the low surface near them."""
    shapes = outline if is_bare else shapely.buffer(outline, _AROUND, quad_segs=2)
    z = heights.at(shapely.get_coordinates(shapely.segmentize(shapes, max(heights.cell, 1))))
    z = z[np.isfinite(z)]
    if not len(z):
        return np.nan
    return float(z.min() if is_bare else np.quantile(z, 0.05))


def _check_above(surface: Heights, terrain: Heights, centres: np.ndarray) -> None:
    above = surface.at(centres) - terrain.at(centres)
    if (above < -_LOWEST).sum() > (above >= -_LOWEST).sum():
        raise ModelError(
            f"{surface.name} lies below {terrain.name} at most buildings.\nCheck that the two are "
            "not swapped, and leave out --terrain if the surface holds heights above the ground."
        )


def _measured(
    outline: shapely.Geometry, stated: list[Block], ground: float, surface: Heights, draft: Draft
) -> list[Block]:
    from citygml.gis.measured import measured_roof, roof_points

    points = roof_points(outline, surface)
    if points is None:
        draft.notes["Footprints that the surface model does not cover"] += 1
        return stated
    points[..., 2] -= ground
    if np.nanquantile(points[..., 2], 0.75) < _LOWEST:
        # It was built after the survey, or has been pulled down, or is a yard.
        kept = [block for block in stated if block.form.height_source != "assumed"]
        fate = "built from their attributes" if kept else "skipped"
        draft.notes[f"Footprints on which the surface model shows nothing, {fate}"] += 1
        return kept
    roof = measured_roof(outline, points)
    z = np.concatenate([on_plane(shapely.get_coordinates(f.outline), f.plane)[:, 2] for f in roof])
    return [Block(None, outline, Form(0.0, z.min(), z.max(), roof, "surface", "surface"))]
