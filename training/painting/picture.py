"""A house in sun and shade, on the ground of a real image, as a camera would show it."""

import cv2
import numpy as np
from numpy.random import Generator

from training.painting.canvas import FINE, SIDE, Canvas, Label
from training.painting.house import build_house
from training.sets import Example


def painted(rng: Generator, ground: Example, roof: Example) -> Example:
    """`ground` shows no plant, and `roof` lends its colour.

    The mask has four layers from 0 to 255: modules, dormers, fittings, and the house.
    """
    canvas, middle = Canvas(rng), len(roof.rgb) // 2
    tiles = np.median(roof.rgb[middle - 9 : middle + 9, middle - 9 : middle + 9], axis=(0, 1)) / 255
    if rng.random() < 0.4:
        tiles = rng.uniform(0.4, 0.85) * np.array([1, 0.66, 0.53]) ** rng.uniform(0.4, 1.3)
    build_house(canvas, tiles.clip(0.18, 0.85))
    around = cv2.resize(ground.rgb, (SIDE, SIDE)).astype(np.float32) / 255
    on_house = (canvas.label != Label.GROUND)[..., None]
    colour = np.where(on_house, canvas.colour * _weathering(canvas), around)
    image = colour * _light(canvas)
    if rng.random() < 0.15:
        crown = _blob(canvas) + 0.5 * canvas.noise(0.3) > 0
        leaves = np.array([0.2, 0.3, 0.15]) * np.exp(0.3 * canvas.noise(0.4))[..., None]
        image[crown] = leaves[crown]
        canvas.label[crown & (canvas.label > Label.ROOF)] = Label.ROOF
    fittings = cv2.dilate((canvas.label == Label.FITTING).view(np.uint8), np.ones((3, 3)))
    layers = [canvas.label == Label.MODULES, canvas.label == Label.DORMER, fittings, on_house]
    side = len(ground.rgb)
    mask = cv2.resize(np.dstack(layers) * 255, (side, side), interpolation=cv2.INTER_AREA)
    rgb = _photographed(rng, _distorted(canvas, image), side)
    return Example(ground.name, rgb, ground.pixel, bool(mask[..., 0].any()), mask)


def _weathering(canvas: Canvas) -> np.ndarray:
    """(rows, columns, 3) factors for ridge tiles, courses, streaks and moss."""
    rng = canvas.rng
    creases = cv2.morphologyEx(canvas.slope, cv2.MORPH_GRADIENT, np.ones((2, 2))).max(axis=2) > 0.2
    courses = np.sin(np.arange(SIDE) * 2 * np.pi * FINE / rng.uniform(0.25, 1.0))
    shade = creases * rng.normal(0.05, 0.18) + rng.exponential(0.025) * (
        courses if rng.random() < 0.5 else courses[:, None]
    )
    for metres, stretch in (0.15, 1), (0.3, 8), (0.6, 1), (3, 1):
        shade += min(rng.exponential(0.03), 0.09) * canvas.noise(metres, stretch)
    moss = rng.exponential(0.015) * canvas.noise(rng.uniform(0.4, 3))
    return np.exp(np.dstack([shade + moss, shade, shade - moss]), dtype=np.float32)


def _light(canvas: Canvas) -> np.ndarray:
    """(rows, columns, 3) of sun and sky, after the camera's gamma. Level ground gets 1."""
    rng = canvas.rng
    azimuth, rise = rng.uniform(0, 2 * np.pi), np.tan(np.radians(rng.uniform(18, 62)))
    towards = np.array([np.cos(azimuth), np.sin(azimuth)], np.float32)
    facing = (1 - canvas.slope @ towards / rise) / np.sqrt(1 + (canvas.slope**2).sum(axis=2))
    sunny = canvas.height + 0.12 > _shadow_height(canvas.height, towards, rise)
    if rng.random() < 0.2:  # A tree in leaf
        twigs = rng.uniform(0.1, 1.2) * canvas.noise(rng.uniform(0.25, 1.2))
        sunny &= _blob(canvas) + twigs < 0
    if rng.random() < 0.3:  # A neighbour
        middle, size = rng.uniform(0, SIDE, 2).tolist(), rng.uniform(50, 150, 2).tolist()
        corners = cv2.boxPoints((middle, size, azimuth * 99))  # At any angle
        cv2.fillConvexPoly(sunny.view(np.uint8), corners.astype(np.int32), 0)
    sun = (facing.clip(0) * sunny).astype(np.float32)
    if rng.random() < 0.25:
        sun *= 1 - _bare_tree(rng)
    sun = cv2.GaussianBlur(sun, (3, 3), 0.6)
    blueness = rng.uniform(0, 1.3 if rng.random() < 0.7 else 2.5)
    sky = np.exp(rng.uniform(-2.8, -0.7)) * np.array([0.8, 1, 1.3]) ** blueness
    mixing = np.column_stack([1 - sky, sky]).astype(np.float32)
    return cv2.pow(cv2.transform(sun, mixing), rng.uniform(0.4, 0.6))


def _bare_tree(rng: Generator) -> np.ndarray:
    """(rows, columns) from 0 to 1, the shadow of branches that reach in from one side."""
    heading = rng.uniform(0, 2 * np.pi)
    tips = [(SIDE * (0.5 + 0.5j - rng.uniform(0.4, 0.7) * np.exp(1j * heading)), heading)]
    shadow = np.zeros((SIDE, SIDE), np.uint8)
    for length, thickness, darkness in (35, 3, 255), (28, 2, 230), (20, 1, 230), (14, 1, 160):
        forks = [(start, way + rng.normal(0, 0.55)) for start, way in tips * rng.integers(2, 6)]
        tips = [
            (start + length * rng.uniform(0.5, 1.5) * np.exp(1j * way), way) for start, way in forks
        ]
        for (start, _), (end, _) in zip(forks, tips, strict=True):
            first, last = ((round(point.real), round(point.imag)) for point in (start, end))
            cv2.line(shadow, first, last, darkness, thickness)
    return cv2.GaussianBlur(shadow / np.float32(255), (0, 0), rng.uniform(0.5, 1.5))


def _shadow_height(height: np.ndarray, towards: np.ndarray, rise: float) -> np.ndarray:
    """The height below which each pixel lies in shadow. Each pass doubles the reach."""
    for pixels in 2 ** np.arange(7):
        move = np.column_stack([np.eye(2), -pixels * towards])
        nearer_the_sun = cv2.warpAffine(height, move, (SIDE, SIDE))
        height = np.maximum(height, nearer_the_sun - np.float32(pixels * FINE * rise))
    return height


def _blob(canvas: Canvas) -> np.ndarray:
    """(rows, columns) above 0 within a few metres of some place beside the house."""
    rng = canvas.rng
    centre, metres = rng.uniform(8, 12) * np.exp(1j * rng.uniform(0, 7)), np.arange(SIDE) * FINE
    x, y = metres - metres.mean() - centre.real, metres - metres.mean() - centre.imag
    return (rng.uniform(3, 7) - np.hypot(x, y[:, None])) / 1.5


def _distorted(canvas: Canvas, image: np.ndarray) -> np.ndarray:
    """An image that was draped over a rough model of heights has no straight edge."""
    pixels = canvas.rng.uniform(0, 0.9)
    rows, columns = np.indices((SIDE, SIDE), np.float32)
    x, y = (along + pixels * canvas.noise(0.8) for along in (columns, rows))
    return cv2.remap(
        image.astype(np.float32), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
    )


def _photographed(rng: Generator, image: np.ndarray, side: int) -> np.ndarray:
    image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.4, 1.3))
    image = cv2.resize(image, (side, side), interpolation=cv2.INTER_AREA)
    sharpening = rng.uniform(0, 1.3)
    image += sharpening * (image - cv2.GaussianBlur(image, (0, 0), 1))
    rgb = (255 * image).clip(0, 255).astype(np.uint8)
    packed = cv2.imencode(".jpg", rgb, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(75, 99))])[1]
    return np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR))
