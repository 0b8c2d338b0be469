"""A footprint as a few rectangles, each of which may carry a gable."""

from collections.abc import Iterator

import numpy as np
import shapely

from citygml.formats.footprints.layer import polygons_of
from citygml.geometry.walls import wall_axes
from citygml.reconstruction.roofs import Axes, axes_around, corners_of

_CELLS = 48  # along each side of the grid in which a rectangle is sought
_OUTSIDE = -3  # What a cell beyond the walls costs a rectangle, where one within them gains 1
_NARROWEST, _SMALLEST = 3.0, 16.0  # m and m², of any wing but the first
_LEDGE = 1.2  # m; a narrower rest lies under the eaves of the wing beside it.
_MOST = 8
_RECTANGULAR = 0.93  # The share of its bounding rectangle that an outline of one wing fills
_FIRST, _LAST = np.triu_indices(_CELLS + 1, 1)  # Each pair of the grid's lines


def wings_of(outline: shapely.Geometry) -> Iterator[Axes]:
    """The largest rectangle first, then the largest in what it leaves. Each runs lengthwise."""
    whole = axes_around(outline, wall_axes(outline))
    if outline.area > _RECTANGULAR * 4 * whole.half.prod():
        yield _lengthwise(whole)
        return
    rest = outline
    for number in range(_MOST):
        piece = max(polygons_of(rest), key=shapely.area, default=None)
        if piece is None or (number and piece.area < _SMALLEST):
            return
        wing = _with_ledges(_largest_rectangle(piece), piece)
        if not number or (2 * wing.half[1] >= _NARROWEST and 4 * wing.half.prod() >= _SMALLEST):
            yield wing
        rest = rest.difference(box_of(wing))
        if rest.area < _SMALLEST:
            return
        rest = _without_ledges(rest)


def box_of(wing: Axes) -> shapely.Polygon:
    return shapely.Polygon(corners_of(wing))


def turned(wing: Axes) -> Axes:
    """The same rectangle, with its ridge the other way."""
    return Axes(wing.centre, wing.directions[::-1] * [[1], [-1]], wing.half[::-1])


def _largest_rectangle(piece: shapely.Polygon) -> Axes:
    """Kadane's largest sum, for each pair of a grid's rows."""
    around = axes_around(piece, wall_axes(piece))
    edges = np.linspace(-around.half, around.half, _CELLS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    grid = np.stack(np.meshgrid(*middles.T, indexing="ij"), axis=-1) @ around.directions
    shapely.prepare(piece)
    inside = shapely.contains_xy(piece, *np.moveaxis(grid + around.centre, -1, 0))
    sums = np.zeros((_CELLS + 1, _CELLS + 1), np.int16)
    sums[1:, 1:] = np.where(inside, 1, _OUTSIDE).cumsum(axis=0).cumsum(axis=1)
    strips = sums[_LAST] - sums[_FIRST]
    gain = strips - np.minimum.accumulate(strips, axis=1)
    pair, end = np.unravel_index(gain.argmax(), gain.shape)
    start = strips[pair, : end + 1].argmin()
    low, high = edges[np.array([[_FIRST[pair], start], [_LAST[pair], end]]), [0, 1]]
    centre = around.centre + (low + high) / 2 @ around.directions
    return Axes(centre, around.directions, (high - low) / 2)


def _with_ledges(wing: Axes, piece: shapely.Polygon) -> Axes:
    box = box_of(wing)
    others = _without_ledges(piece.difference(box)).buffer(0.01, join_style="mitre")
    own = piece.difference(others).intersection(box.buffer(_LEDGE, join_style="mitre"))
    return _lengthwise(axes_around(piece if own.is_empty else own, wing.directions))


def _lengthwise(wing: Axes) -> Axes:
    return wing if wing.half[0] >= wing.half[1] else turned(wing)


def _without_ledges(shape: shapely.Geometry) -> shapely.Geometry:
    return shape.buffer(-_LEDGE / 2, join_style="mitre").buffer(_LEDGE / 2, join_style="mitre")
