"""The user's own sensors: a CSV with x,y,z,nx,ny,nz, or rtrace's six bare columns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from citysun.errors import InputError

COLUMNS = ["x", "y", "z", "nx", "ny", "nz"]
_REMEDY = "Each line needs x, y, z, nx, ny and nz, in the model's coordinates."


@dataclass(frozen=True)
class Points:
    """In the model's CRS."""

    position: np.ndarray  # (points, 3)
    normal: np.ndarray  # (points, 3) unit vectors


def read_points(path: Path) -> Points:
    try:
        text = path.read_text("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.\nCheck the path.") from error
    lines = [
        (number, [field.strip('" ') for field in line.split("," if "," in line else None)])
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    header = [field.lower() for field in lines[0][1]] if lines else []
    if set(COLUMNS) <= set(header):
        lines = lines[1:]
    else:
        header = COLUMNS
    if not lines:
        raise InputError(f"{path} holds no points.\n{_REMEDY}")
    values = np.array(
        [_point(fields, header, f"{path}, line {number}") for number, fields in lines]
    )
    return Points(
        values[:, :3], values[:, 3:] / np.linalg.norm(values[:, 3:], axis=1, keepdims=True)
    )


def _point(fields: list[str], header: list[str], place: str) -> list[float]:
    if len(fields) != len(header):
        raise InputError(f"{place} has {len(fields)} values, not {len(header)}.\n{_REMEDY}")
    try:
        point = [float(fields[header.index(column)]) for column in COLUMNS]
    except ValueError as error:
        raise InputError(f"{place}: {error}.\n{_REMEDY}") from error
    if not np.isfinite(point).all() or not any(point[3:]):
        raise InputError(f"{place} has no position or no direction.\n{_REMEDY}")
    return point
