"""Boxes as a sensor sees them: between two bearings, and between two steepnesses."""

import numpy as np

from raytrace.compiler import step
from raytrace.lanes import lowest_bit
from raytrace.tree import BOTTOM, EAST, NORTH, SOUTH, TOP, WEST, WIDTH
from raytrace.vector import Vector
from raytrace.wedges import LAST_BEARING, Wedges, bearing

Outline = tuple[int, int, int, int, float, float]
"""A box's first and last wedge, counting on past north; the lanes that it spans in those two; and
its least and greatest steepness."""

_LEFT, _RIGHT, _LEAST, _GREATEST, REACH, _AHEAD, OUTLINE_FLOATS = range(0, 7 * WIDTH, WIDTH)
"""Where each quantity starts in the outlines of a node's children."""

_ALL = np.uint64(2**64 - 1)
_ZERO, _TINY = np.float32(0), np.float32(1e-20)


@step
def find_outlines(boxes: np.ndarray, origin: Vector, normal: Vector, outlines: np.ndarray) -> int:
    """Fill in `outlines`. Returns a bit for each box that reaches above and before the sensor.

    The loop has no branch, so it becomes one pass of vector instructions.
    """
    for child in range(WIDTH):
        west, east = boxes[WEST + child] - origin[0], boxes[EAST + child] - origin[0]
        south, north = boxes[SOUTH + child] - origin[1], boxes[NORTH + child] - origin[1]
        bottom, top = boxes[BOTTOM + child] - origin[2], boxes[TOP + child] - origin[2]
        x, y = min(max(west, _ZERO), east), min(max(south, _ZERO), north)  # The nearest point
        reach, far = (
            x * x + y * y,
            max(west * west, east * east) + max(south * south, north * north),
        )
        left = bearing(_pick(y, west, east, x), _pick(x, north, south, y))
        right = bearing(_pick(y, east, west, x), _pick(x, south, north, y))
        outlines[_LEFT + child] = left if reach > 0 else _ZERO
        outlines[_RIGHT + child] = right if reach > 0 else LAST_BEARING
        outlines[_LEAST + child] = max(bottom, _ZERO) * bottom / far
        outlines[_GREATEST + child] = top * top / (reach + _TINY)
        outlines[REACH + child] = reach
        ahead = (
            max(west * normal[0], east * normal[0])
            + max(south * normal[1], north * normal[1])
            + max(bottom * normal[2], top * normal[2])
        )
        outlines[_AHEAD + child] = min(ahead, top)
    in_view = np.uint64(0)
    for child in range(WIDTH):
        in_view |= np.uint64(outlines[_AHEAD + child] > 0) << np.uint64(child)
    return in_view


@step
def _pick(sign: float, positive: float, negative: float, zero: float) -> float:
    return positive if sign > 0 else negative if sign < 0 else zero


@step
def outline_of(wedges: Wedges, outlines: np.ndarray, child: int) -> Outline:
    left, right = np.uint32(outlines[_LEFT + child]), np.uint32(outlines[_RIGHT + child])
    past_north = len(wedges.filled) if right < left else 0
    return (
        np.int64(wedges.first_at[left]),
        wedges.last_at[right] + past_north,
        wedges.lanes_from[left],
        wedges.lanes_to[right],
        outlines[_LEAST + child],
        outlines[_GREATEST + child],
    )


@step
def covers_light(wedges: Wedges, outline: Outline, lit: np.ndarray, turn: int) -> bool:
    """Whether a lit direction of one wedge lies within an outline."""
    first, last, from_left, to_right, least, greatest = outline
    wedge = wrapped(turn, len(lit))
    word = (
        lit[wedge] & (from_left if turn == first else _ALL) & (to_right if turn == last else _ALL)
    )
    while wedges.steepness[wedge, np.uint64(lowest_bit(word))] < least:
        word &= word - np.uint64(1)
    return wedges.steepness[wedge, np.uint64(lowest_bit(word))] <= greatest


@step
def wrapped(turn: int, wedges: int) -> int:
    """The wedge at a count that may have gone past north. Unsigned, it indexes without a check."""
    return np.uint64(turn - wedges if turn >= wedges else turn)
