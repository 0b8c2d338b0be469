"""The picture of one roof, and whether it shows enough to judge the roof by."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import cv2
import numpy as np
import shapely

COARSEST = 0.52  # m a pixel
WHOLE = 0.9  # of a roof, from which it counts as seen
LOG_LIGHT = np.log(np.arange(256, dtype=np.float32) + 12)  # The 12 keeps noise in the dark small.
_BRIGHT, _SMOOTH = 170, 12  # Of 255: a cloud's darkest band, and its range within a metre
_BLANK = 8  # Of 255: the range of a whole picture that shows nothing


class Visibility(StrEnum):
    SEEN = "seen"
    PARTIAL = "partial"
    MISSING = "missing"
    BLACK = "black"
    CLOUDED = "clouded"
    COARSE = "coarse"


@dataclass(frozen=True)
class Photo:
    """Square pixels around a roof, in rows that run with its walls."""

    rgb: np.ndarray  # (rows, columns, 3) uint8
    seen: np.ndarray  # (rows, columns) whether an image has a value there
    to_plan: np.ndarray  # (2, 3) from column, row and 1 to the pixel's centre in metres
    detail: float  # m, the pixel of the image that it was taken from

    @property
    def pixel(self) -> float:
        return math.hypot(self.to_plan[0, 0], self.to_plan[0, 1])

    @cached_property
    def log_grey(self) -> np.ndarray:
        """In it, an edge is as strong in the shade as in the sun. The weights are Mainzer's."""
        grey = cv2.transform(self.rgb, np.array([[0.75, 0, 0.25]]))
        return cv2.LUT(grey, LOG_LIGHT)

    def pixels_of(self, plan: np.ndarray) -> np.ndarray:
        """(points, 2) columns and rows."""
        return (plan - self.to_plan[:, 2]) @ self.to_plan[:, :2] / self.pixel**2

    def plan_of(self, pixels: np.ndarray) -> np.ndarray:
        return pixels @ self.to_plan[:, :2].T + self.to_plan[:, 2]

    def around(self, shape: shapely.Geometry, metres: float) -> "Photo":
        """The part that holds a shape, and so much of its surroundings."""
        corners, margin = self.pixels_of(shapely.get_coordinates(shape)), metres / self.pixel
        low = (corners.min(axis=0) - margin).astype(int).clip(0)
        high = (corners.max(axis=0) + margin).astype(int) + 1
        window = slice(low[1], high[1]), slice(low[0], high[0])
        to_plan = np.column_stack([self.to_plan[:, :2], self.plan_of(low)])
        return Photo(self.rgb[window], self.seen[window], to_plan, self.detail)

    def mask_of(self, shape: shapely.Geometry) -> np.ndarray:
        """(rows, columns) the pixels that polygons touch."""
        mask = np.zeros(self.seen.shape, np.uint8)
        rings = shapely.get_rings(shapely.get_parts(shape))
        points = [np.rint(16 * self.pixels_of(shapely.get_coordinates(ring))) for ring in rings]
        cv2.fillPoly(mask, [ring.astype(np.int32) for ring in points], 1, shift=4)
        return mask.view(bool)

    def share_seen(self, shape: shapely.Geometry) -> float:
        mask = self.mask_of(shape)
        return float(np.count_nonzero(self.seen & mask) / (np.count_nonzero(mask) or 1))

    def square(self, metres: float) -> np.ndarray:
        """A structuring element of about that side, with a middle pixel."""
        side = int(metres / self.pixel / 2) * 2 + 1
        return np.ones((side, side), np.uint8)

    def shows_cloud_over(self, roof: np.ndarray) -> bool:
        """A white roof is as bright and smooth as a cloud, but its surroundings are not."""
        darkest = np.minimum(np.minimum(self.rgb[..., 0], self.rgb[..., 1]), self.rgb[..., 2])
        if np.ptp(darkest[self.seen]) < _BLANK:
            return True
        bright = darkest > _BRIGHT
        if not self._is_most_of_both(bright, roof):
            return False
        relief = cv2.morphologyEx(cv2.blur(darkest, (3, 3)), cv2.MORPH_GRADIENT, self.square(1))
        return self._is_most_of_both(bright & (relief <= _SMOOTH), roof)

    def _is_most_of_both(self, mask: np.ndarray, roof: np.ndarray) -> bool:
        """Of what is seen of the roof, and of its surroundings."""
        parts = roof & self.seen, ~roof & self.seen
        return all(2 * np.count_nonzero(mask & part) >= np.count_nonzero(part) for part in parts)
