"""Which shapes lie near which, from their bounds alone: the shapes themselves may be on disk."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from citygml.streams.spool import batches


def bounds_of(shapes: Iterable[shapely.Geometry]) -> np.ndarray:
    """(shapes, 4) west, south, east and north."""
    return np.vstack([np.empty((0, 4)), *map(shapely.bounds, batches(shapes))])


def meeting(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """(2, pairs) the numbers of (n, 4) bounds that touch or overlap, in the order of `these`."""
    pairs = [np.empty((2, 0), int)]
    for strip in map(np.array, batches(np.argsort(these[:, 1]))):
        south, north = these[strip, 1].min(), these[strip, 3].max()
        near = np.flatnonzero((those[:, 1] <= north) & (those[:, 3] >= south))
        own, other = shapely.STRtree(_diagonals(those[near])).query(_diagonals(these[strip]))
        pairs.append(np.array([strip[own], near[other]]))
    joined = np.hstack(pairs)
    return joined[:, np.lexsort(joined[::-1])]


def near_each(these: np.ndarray, those: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The number of each of `these` bounds that meets any of `those`, and the numbers of those."""
    own, other = meeting(these, those)
    numbers, starts, counts = np.unique(own, return_index=True, return_counts=True)
    for number, start, count in zip(numbers, starts, counts, strict=True):
        yield int(number), other[start : start + count]


def _diagonals(bounds: np.ndarray) -> np.ndarray:
    return shapely.linestrings(bounds.reshape(-1, 2, 2))
