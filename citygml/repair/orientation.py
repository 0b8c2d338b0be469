"""Which side of each polygon is outside, decided from the geometry of its shell."""

import numpy as np

from citygml.geometry.mesh import triangulate
from citygml.geometry.polygons import Polygons
from citygml.geometry.shells import closed_shells

_CLOSED = 1e-3  # Relative error up to which a shell satisfies the divergence theorem.
_PAIRS = 500_000  # Ray-triangle pairs tested at once.
_PROBES = 25_000_000  # Polygons probed in one shell, times its triangles
# Probes lean a little off the normal, in u and v, so that they miss edges and parallel faces.
_LEANS = np.array([[0.031, 0.017], [-0.23, 0.11], [0.13, -0.19]])


def faces_inward(
    polygons: Polygons, shell: np.ndarray, is_roof: np.ndarray, matters: np.ndarray
) -> np.ndarray:
    """(polygons,) whether each faces into its shell. `shell` numbers them, in rising order.

    `is_roof` marks polygons that the file calls roofs; where geometry cannot tell, they face up.
    An open shell is left as it is unless one of its polygons `matters`.
    """
    closed, volume = closed_shells(polygons, shell, _CLOSED)
    inward = (closed & (volume < 0))[shell]
    for number in np.flatnonzero(~closed & (np.bincount(shell, matters) > 0)):
        members = np.arange(*np.searchsorted(shell, [number, number + 1]))
        inward[members] = _by_crossings(polygons.take(members), is_roof[members])
    return inward


def _by_crossings(polygons: Polygons, is_roof: np.ndarray) -> np.ndarray:
    """A ray into the inside crosses the rest of the shell an odd number of times.

    Where a shell is open, the two sides may tie. Then a roof faces up, and anything else follows
    the shell's majority. So do the smaller polygons of a shell too large to probe them all.
    """
    mesh = triangulate(polygons)
    if not len(mesh.polygon):
        return np.zeros(len(polygons), bool)
    corners = mesh.corners - polygons.centre[0]
    sides = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    by_size = np.lexsort((np.linalg.norm(sides, axis=1), mesh.polygon))
    largest = by_size[np.searchsorted(mesh.polygon, np.arange(len(polygons)), side="right") - 1]
    probed = np.argsort(-polygons.area, kind="stable")[: max(_PROBES // len(corners), 20)]
    origins = np.repeat(corners[largest[probed]].mean(axis=1), len(_LEANS), axis=0)
    directions = np.column_stack([_LEANS, np.ones(len(_LEANS))]) @ polygons.axes[probed]

    ahead, behind = _crossings(corners, sides, origins, directions.reshape(-1, 3))
    votes = np.zeros(len(polygons), int)
    votes[probed] = (ahead % 2 - behind % 2).reshape(len(probed), -1).sum(axis=1)
    decided = np.abs(votes) * 2 > len(_LEANS)
    most_inward = polygons.area[decided] @ np.sign(votes[decided]) > 0
    sloping_roof = is_roof & (np.abs(polygons.normal[:, 2]) > 0.1)
    return np.where(
        decided, votes > 0, np.where(sloping_roof, polygons.normal[:, 2] < 0, most_inward)
    )


def _crossings(
    corners: np.ndarray, sides: np.ndarray, origins: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """(2, lines) how many triangles each line crosses ahead of its origin, and behind it."""
    following = np.roll(corners, -1, axis=1)
    # Plücker coordinates: a line crosses a triangle if it passes all three edges on one side.
    edges = np.concatenate([np.cross(corners, following), following - corners], axis=2).T
    lines = np.hstack([directions, np.cross(origins, directions)])
    heights = np.einsum("ti,ti->t", sides, corners[:, 0])
    counts = np.empty((2, len(lines)), int)
    size = max(_PAIRS // len(corners), 1)
    for first in range(0, len(lines), size):
        block = slice(first, first + size)
        left = np.tensordot(lines[block], edges, 1) > 0
        line, triangle = np.nonzero((left[:, 0] == left[:, 1]) & (left[:, 1] == left[:, 2]))
        gap = heights[triangle] - np.einsum("pi,pi->p", origins[block][line], sides[triangle])
        closing = np.einsum("pi,pi->p", directions[block][line], sides[triangle])
        distance = gap / np.where(closing == 0, np.inf, closing)
        counts[:, block] = [
            np.bincount(line[far], minlength=len(left))
            for far in (distance > 1e-3, distance < -1e-3)
        ]
    return counts
