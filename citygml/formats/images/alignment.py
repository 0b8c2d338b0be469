"""How far an image shows a roof from its outline.

An orthophoto is true only on the ground. Roofs lean away from the camera, by a metre or more.
"""

from dataclasses import replace

import cv2
import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from citygml.formats.images.photo import LOG_LIGHT, Photo

REACH = 2.6  # m, the largest shift that is sought
_CELL = 0.2  # m
_CLEAR_EDGE = 0.06  # The step in log grey across a cell, beyond which an edge counts no more
_OVERHANGS = 0.0, 0.4, 0.8  # m of eaves beyond the walls
_LIKELY_SHIFT = 4.0  # m, at which a match counts for 60 %
_LEAST_MATCH, _LEAST_GAIN = 0.2, 1.1
_PIECE = 0.4  # m of outline that are compared with one cell
_AT_ONCE = 64  # Pieces whose surroundings fit into the processor's cache
_CHANCE = 3.0  # m of outline that will match something wherever it is put


def aligned(photo: Photo, outline: shapely.Geometry) -> Photo:
    """The picture, moved so that its edges lie on those of the outline."""
    to_plan = photo.to_plan.copy()
    to_plan[:, 2] -= shift_of(photo, outline)
    return replace(photo, to_plan=to_plan)


def shift_of(photo: Photo, outline: shapely.Geometry) -> np.ndarray:
    """(2,) metres from the outline to the roof in the picture; none unless that is clear."""
    thinning = max(round(_CELL / photo.pixel), 1)
    cell, edges = thinning * photo.pixel, _edges(photo, thinning)
    reach = int(REACH / cell)
    around = sliding_window_view(edges, (2 * reach + 1, 2 * reach + 1, 2))[:, :, 0]
    middles, outward, expected = _pieces(photo, outline)
    matches = []
    for overhang in _OVERHANGS:
        eaves = (middles + outward * overhang / photo.pixel) / thinning
        column, row = np.rint(eaves).astype(int).T - reach
        matches.append(_match(around, row, column, expected))
    offsets = np.moveaxis(np.mgrid[-reach : reach + 1, -reach : reach + 1][::-1], 0, -1) * cell
    likelihood = np.exp(-(offsets**2).sum(axis=-1) / (2 * _LIKELY_SHIFT**2))
    match = np.max(matches, axis=0) * likelihood
    if match.max() < max(
        _LEAST_MATCH + _CHANCE / outline.length, _LEAST_GAIN * match[reach, reach]
    ):
        return np.zeros(2)
    return photo.to_plan[:, :2] @ offsets.reshape(-1, 2)[match.argmax()] / photo.pixel


def _edges(photo: Photo, thinning: int) -> np.ndarray:
    """(rows, columns, 2) each cell's edge, as a vector at twice its angle and of length 0 to 1.

    Doubling makes dark to bright the same as bright to dark, and a crossing edge the opposite.
    """
    rgb = cv2.blur(photo.rgb, (2 * thinning - 1,) * 2)[::thinning, ::thinning]
    light = cv2.LUT(rgb, LOG_LIGHT)
    across, down = (cv2.Sobel(light, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    mean = np.full((1, 3), 1 / 3)
    doubled = cv2.transform(across**2 - down**2, mean), cv2.transform(across * down, 2 * mean)
    strength = np.sqrt(cv2.magnitude(*doubled)) + 1e-6
    seen = cv2.erode(photo.seen[::thinning, ::thinning].astype(np.uint8), np.ones((5, 5)))
    scale = seen * np.tanh(strength / _CLEAR_EDGE) / strength**2
    return cv2.merge([part * scale for part in doubled])


def _pieces(photo: Photo, outline: shapely.Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(pieces, 2) thrice, in the picture: the middles of an outline's pieces, their outward
    normals, and the edges that they should have, scaled so that a perfect match is 1."""
    shape = shapely.transform(outline, photo.pixels_of).segmentize(_PIECE / photo.pixel)
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    in_one_ring = np.diff(ring) == 0
    along = (np.diff(corners, axis=0) @ [1, 1j])[in_one_ring]
    outward = -1j * along / np.abs(along).clip(1e-9)
    doubled = outward**2 * np.abs(along) / np.abs(along).sum()
    return (
        (corners[1:] + corners[:-1])[in_one_ring] / 2,
        outward.view(float).reshape(-1, 2),
        doubled.view(float).reshape(-1, 2).astype(np.float32),
    )


def _match(
    around: np.ndarray, row: np.ndarray, column: np.ndarray, expected: np.ndarray
) -> np.ndarray:
    """(shifts, shifts) how well the edges `around` the pieces agree with those expected."""
    sums = np.zeros((2, around[0, 0].size))
    for first in range(0, len(row), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        sums += expected[some].T @ around[row[some], column[some]].reshape(len(row[some]), -1)
    return (sums[0, ::2] + sums[1, 1::2]).reshape(around.shape[2:4])
