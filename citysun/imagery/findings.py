"""From the network's odds to the plants and obstacles of one roof."""

from typing import NamedTuple

import cv2
import numpy as np
import shapely

from citygml.formats.images.photo import Photo
from citygml.reconstruction.outlines import smoothed
from citysun.imagery.network import logits_of


class Rule(NamedTuple):
    """A patch above `border` counts if its best `area` has a mean above `sure`."""

    border: float  # logit
    sure: float  # logit
    area: float  # m²

    def pixels(self, pixel: float) -> int:
        """That cover its area."""
        return max(round(self.area / pixel**2), 1)


# Chosen on the validation and development parts that docs/imagery-network.md describes
_PLANT = Rule(border=-0.5, sure=1.0, area=3.0)
_DORMER = Rule(border=-0.2, sure=0.5, area=1.5)
_FITTING = Rule(border=-1.0, sure=-0.8, area=0.2)
_FLASHING = 0.1  # m around a window or a chimney, which looks like the roof
_CONTEXT = 2.0  # m around a roof that the network is shown


class Findings(NamedTuple):
    plants: np.ndarray  # shapely polygons in plan
    obstacles: np.ndarray
    pv_probability: float  # It is above a half exactly where there are plants.


def findings_in(photo: Photo, outline: shapely.Geometry) -> Findings:
    photo = photo.around(outline, _CONTEXT)
    logits, roof = logits_of(photo), photo.mask_of(outline) & photo.seen
    is_gap = logits.fittings > logits.modules.clip(0)  # Modules are laid around windows.
    modules, odds = _patches(logits.modules, roof & ~is_gap, photo.pixel, _PLANT)
    dormers, _ = _patches(logits.dormers, roof & ~modules, photo.pixel, _DORMER)
    fittings, _ = _patches(logits.fittings, roof & ~modules, photo.pixel, _FITTING)
    plants = _polygons(modules, photo)
    flashed = shapely.buffer(_polygons(fittings, photo), _FLASHING, join_style="bevel")
    obstacles = shapely.union_all([*_polygons(dormers, photo), *flashed])
    obstacles = shapely.get_parts(obstacles.difference(shapely.union_all(plants)))
    if odds == -np.inf:  # Roofs without any patch are ranked by their likeliest pixels.
        scattered = _best(logits.modules[roof], _PLANT.pixels(photo.pixel))
        odds = min(scattered, _PLANT.border) - _PLANT.sure
    probability = float(1 + np.tanh(odds / 2)) / 2
    return Findings(plants, obstacles[shapely.area(obstacles) > 0], probability)


def _patches(
    logits: np.ndarray, roof: np.ndarray, pixel: float, rule: Rule
) -> tuple[np.ndarray, float]:
    """The mask of the patches that count, and the log odds of the best patch."""
    count = rule.pixels(pixel)
    likely = roof & (logits > rule.border)
    if not likely.any():
        return likely, -np.inf
    _, patch, sizes, _ = cv2.connectedComponentsWithStats(likely.view(np.uint8), connectivity=4)
    odds = np.full(len(sizes), -np.inf)
    for number, (x, y, wide, high, size) in enumerate(sizes):
        if number and size >= count:
            box = slice(y, y + high), slice(x, x + wide)
            odds[number] = _best(logits[box][patch[box] == number], count) - rule.sure
    return np.asarray((odds > 0).take(patch)), odds.max()


def _best(logits: np.ndarray, count: int) -> float:
    """The mean of the highest."""
    return float(np.sort(logits)[-count:].mean()) if len(logits) else -np.inf


def _polygons(mask: np.ndarray, photo: Photo) -> np.ndarray:
    """OpenCV's contours join the middles of pixels, so it is given the mask of their corners."""
    if not mask.any():
        return np.empty(0, object)
    corners = cv2.dilate(np.pad(mask, (0, 1)).view(np.uint8), np.ones((2, 2)))
    contours, links = cv2.findContours(corners, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    rings, parent = [photo.plan_of(contour[:, 0] - 0.5) for contour in contours], links[0, :, 3]
    stairs = [
        shapely.Polygon(rings[shell], [rings[hole] for hole in np.flatnonzero(parent == shell)])
        for shell in np.flatnonzero(parent < 0)
    ]
    shapes = shapely.get_parts([smoothed(shape, photo.pixel) for shape in stairs])
    return shapes[shapely.area(shapes) > 0]
