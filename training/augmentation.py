"""An example as another camera, season or pixel size would show it."""

import cv2
import numpy as np
from numpy.random import Generator

PIXEL = 0.2  # m, in what the network sees


def random_view(
    rng: Generator, centre: np.ndarray, pixel: float, side: int, askew: float
) -> np.ndarray:
    """The (2, 3) affine map to a turned, scaled and perhaps mirrored square around `centre`.

    `askew` is the share of views that are not turned by right angles, or nearly.
    """
    angle = rng.integers(4) * np.pi / 2 + rng.normal(0, 1 if rng.random() < askew else 0.03)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = turn * [1 - 2 * rng.integers(2), 1] * pixel / PIXEL * np.exp(rng.uniform(-0.25, 0.15))
    return np.column_stack([linear, (side - 1) / 2 - linear @ centre])


def warped(
    image: np.ndarray, view: np.ndarray, side: int, flags: int = cv2.INTER_CUBIC
) -> np.ndarray:
    return cv2.warpAffine(image, view, (side, side), flags=flags, borderMode=cv2.BORDER_REFLECT)


def rephotographed(rng: Generator, rgb: np.ndarray, pixel: float) -> np.ndarray:
    """float32 from 0 to 1, of a uint8 image whose detail is that of `pixel` metres."""
    mixing = np.eye(3) + (1 - np.exp(rng.uniform(-0.6, 0.6))) * (1 / 3 - np.eye(3))  # Saturation
    if rng.random() < 0.25:  # Green turns brown.
        mixing[0] += rng.uniform(0, 0.6) * np.array([-1, 1, 0])
    mixing *= np.exp(rng.normal(0, 0.05, (3, 1)) + rng.normal(0, 0.15))  # Exposure, white balance
    # The coarse sets are hazy and the fine one is not, so each is moved towards the other.
    haze = rng.uniform(-0.25, 0.05) if pixel > PIXEL else rng.uniform(-0.06, 0.18)
    tint = rng.normal(0, 0.012, (3, 1))
    if pixel == PIXEL and rng.random() < 0.25:  # Under a low sun, thick haze turns shadows blue.
        haze += rng.uniform(0.03, 0.18)
        tint += rng.uniform(0, 0.07) * np.array([[-1], [0.2], [1]])
        mixing *= 1 - 2 * tint
    veil = 255 * (haze + tint)
    rgb = cv2.transform(_resharpened(rng, rgb, pixel), np.hstack([mixing * (1 - haze), veil]))
    if rng.random() < 0.4:
        grain, strength = rng.integers(256, size=rgb.shape, dtype=np.uint8), rng.uniform(0, 0.05)
        rgb = cv2.addWeighted(rgb, 1, grain, strength, -128 * strength)
    gamma = np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.15))
    return cv2.LUT(rgb, gamma.astype(np.float32))


def _resharpened(rng: Generator, rgb: np.ndarray, pixel: float) -> np.ndarray:
    chance, side = rng.random(), len(rgb)
    if chance < (0.15 if pixel == PIXEL else 0.05):
        coarse = round(side * PIXEL / rng.uniform(0.25, 0.5))
        small = cv2.resize(rgb, (coarse, coarse), interpolation=cv2.INTER_AREA)
        return cv2.resize(small, (side, side), interpolation=cv2.INTER_CUBIC)
    if chance < 0.6:
        amount = rng.uniform(-0.6, 0.6) if pixel == PIXEL else rng.uniform(0, 1.5)
        return cv2.addWeighted(rgb, 1 + amount, cv2.GaussianBlur(rgb, (5, 5), 1.1), -amount, 0)
    return rgb
