"""A scene seen from above, as a height, a colour and a label for each pixel."""

from enum import IntEnum
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

FINE = 0.1  # m a pixel
SIDE = 250


class Label(IntEnum):
    GROUND = 0
    ROOF = 1
    MODULES = 2
    DORMER = 3
    FITTING = 4  # A window or a chimney


class Box(NamedTuple):
    """In metres from the middle of the canvas."""

    x: float
    y: float
    width: float
    depth: float

    @property
    def window(self) -> tuple[slice, slice]:
        return _span(self.y, self.depth), _span(self.x, self.width)

    def offsets(self) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) x and y of its pixels, from its own middle."""
        rows, columns = np.mgrid[self.window].astype(np.float32)
        return (columns - SIDE / 2) * FINE - self.x, (rows - SIDE / 2) * FINE - self.y

    def grown(self, metres: float) -> "Box":
        return Box(self.x, self.y, self.width + 2 * metres, self.depth + 2 * metres)


def _span(middle: float, length: float) -> slice:
    first = min(max(round((middle - length / 2) / FINE + SIDE / 2), 0), SIDE - 2)
    return slice(first, min(first + max(round(length / FINE), 2), SIDE))


class Canvas:
    def __init__(self, rng: Generator) -> None:
        self.rng = rng
        self.height = np.zeros((SIDE, SIDE), np.float32)
        self.slope = np.zeros((SIDE, SIDE, 2), np.float32)
        self.colour = np.zeros((SIDE, SIDE, 3), np.float32)
        self.label = np.zeros((SIDE, SIDE), np.uint8)

    def build(self, box: Box, height: np.ndarray, colour: np.ndarray, label: Label) -> None:
        """A solid, wherever it rises above what is there."""
        window = box.window
        above = height > self.height[window]
        self.height[window][above] = height[above]
        self.slope[window][above] = np.dstack(np.gradient(height, FINE)[::-1])[above]
        self.colour[window][above] = np.broadcast_to(colour, (*above.shape, 3))[above]
        self.label[window][above] = label

    def paint(self, box: Box, colour: np.ndarray, label: Label | None = None) -> None:
        self.colour[box.window] = colour
        if label is not None:
            self.label[box.window] = label

    def is_bare(self, box: Box) -> bool:
        """Whether it lies on one face of a roof, with nothing on it."""
        slope = self.slope[box.window]
        is_plane = np.ptp(slope, axis=(0, 1)).max() < 0.05
        return bool(is_plane and (self.label[box.window] == Label.ROOF).all())

    def noise(self, metres: float, stretch: float = 1.0) -> np.ndarray:
        """(SIDE, SIDE) of about unit deviation, in blotches of that size."""
        cells = np.ceil(SIDE * FINE / metres / np.array([stretch, 1])).astype(int) + 1
        blotches = self.rng.standard_normal(cells, np.float32)
        return cv2.resize(blotches, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)

    def grey(self, low: float, high: float, blue: float = 0.5) -> np.ndarray:
        """A colour of that brightness, which is up to `blue` as blue as a clear sky."""
        tint = np.array([0.8, 0.98, 1.25]) ** self.rng.uniform(-0.2, blue)
        return self.rng.uniform(low, high) * tint
