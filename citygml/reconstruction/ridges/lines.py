"""How much each line along a wing looks like its ridge.

Mainzer et al. look for lines with a Hough transform and keep those that are parallel to a wall.
Summing along every such line at once needs no threshold, and so finds the faint ones too.
"""

from typing import NamedTuple

import cv2
import numpy as np

from citygml.formats.images.photo import Photo
from citygml.reconstruction.roofs import Axes

_STEP = 0.1  # m between lines
_INSET = 0.5  # m within the walls, where gutters and what is left of the shift end
_ALONG = 64  # Samples along a line, at most
# Differences in log grey that count in full: across 0.1 m, and between two sides
_CLEAR_LINE, _CLEAR_STEP = 0.015, 0.2
_LINE_SHARE = 0.6  # of the score. A shadow makes a step too, but no ridge tiles.
_SIDE = 1.5  # m on each side of a line, whose brightness is compared


class LineScores(NamedTuple):
    offset: np.ndarray  # (lines,) m from the wing's middle, along its second direction
    score: np.ndarray  # (lines,) from 0 to 1


def line_scores(photo: Photo, wing: Axes) -> LineScores:
    """Ridge tiles make a line, and the sun makes the two sides differ."""
    half = np.maximum(wing.half - _INSET, wing.half * 0.7)
    offset = np.arange(-int(half[1] / _STEP) - 1, int(half[1] / _STEP) + 2) * _STEP
    light = _sampled(photo, wing, half[0], offset)
    slope = np.gradient(cv2.GaussianBlur(light, (1, 3), 0), axis=0)
    line = np.abs(np.tanh(slope / _CLEAR_LINE).mean(axis=1))
    line = _smoothed(line, 0.3)
    line = (line - np.median(line)).clip(0)  # Courses of tiles and seams are lines everywhere.
    step = np.abs(np.tanh(_steps(light) / _CLEAR_STEP).mean(axis=1))
    return LineScores(offset, _LINE_SHARE * line + (1 - _LINE_SHARE) * step)


def _sampled(photo: Photo, wing: Axes, half_length: float, offset: np.ndarray) -> np.ndarray:
    """(lines, samples) log grey, each sample the mean of a stretch of its line."""
    count = int(2 * half_length / photo.pixel) + 2
    along, across = wing.directions
    first = wing.centre - half_length * along + offset[0] * across
    origin, *ends = photo.pixels_of(
        first + np.array([0 * along, photo.pixel * along, _STEP * across])
    )
    view = np.column_stack([*(ends - origin), origin])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    light = cv2.warpAffine(
        photo.log_grey, view, (count, len(offset)), flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    samples = int(np.clip(2 * half_length / 0.6, 1, _ALONG))
    return cv2.resize(light, (min(samples, count), len(offset)), interpolation=cv2.INTER_AREA)


def _steps(light: np.ndarray) -> np.ndarray:
    """(lines, samples) how much brighter it is beyond each line than before it."""
    sums = np.vstack([0 * light[:1], light.cumsum(axis=0)])
    line, reach = np.arange(len(light)), round(_SIDE / _STEP)
    low, high = (line - reach).clip(0), (line + reach + 1).clip(0, len(light))
    before = (sums[line + 1] - sums[low]) / (line + 1 - low)[:, None]
    return (sums[high] - sums[line]) / (high - line)[:, None] - before


def _smoothed(values: np.ndarray, metres: float) -> np.ndarray:
    return cv2.blur(values[:, None], (1, round(metres / _STEP)))[:, 0]
