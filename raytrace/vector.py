"""Three-vectors as tuples, which kernels keep in registers."""

import numpy as np

from raytrace.compiler import step

Vector = tuple[float, float, float]

BEARINGS = 2048
"""Bins in the full circle of `bearing_bin`."""


@step
def row(array: np.ndarray, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@step
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@step
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@step
def along(origin: Vector, direction: Vector, distance: float) -> Vector:
    return (
        origin[0] + direction[0] * distance,
        origin[1] + direction[1] * distance,
        origin[2] + direction[2] * distance,
    )


@step
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@step
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@step
def bearing_bin(east: float, north: float) -> int:
    """A bin that rises with the azimuth, found with one division in place of an arctangent."""
    turned = np.float32(1) - north / (abs(east) + abs(north) + np.float32(1e-30))  # 0 to 2
    quarters = turned if east >= 0 else np.float32(4) - turned
    return min(int(quarters * np.float32(BEARINGS / 4)), BEARINGS - 1)


def bearing_azimuth(bins: np.ndarray) -> np.ndarray:
    """The azimuth in radians at (fractional) bins: the inverse of `bearing_bin`."""
    quarters = bins * (4 / BEARINGS)
    north = np.abs(quarters - 2) - 1
    half = np.arctan2(1 - np.abs(north), north)
    return np.where(quarters <= 2, half, 2 * np.pi - half)
