"""A bounding volume hierarchy with eight children to a node, whose boxes are tested together."""

from typing import NamedTuple

import numpy as np

from raytrace.compiler import kernel, step
from raytrace.splitting import MAX_DEPTH, BinaryTree, binary_tree, box_area

WIDTH = 8
STACK = WIDTH * MAX_DEPTH
"""Entries that a traversal's stack needs at most."""
EMPTY = -1
WEST, SOUTH, BOTTOM, EAST, NORTH, TOP = range(0, 6 * WIDTH, WIDTH)
"""Where each side of its children's boxes starts in a node's row."""


class Tree(NamedTuple):
    """Node 0 is the root. Slot `WIDTH * node + k` is a node's child k."""

    boxes: np.ndarray  # (nodes, 6 * WIDTH) float32
    first: np.ndarray  # (slots,) the child's node, or a leaf's first row of `corners`
    size: np.ndarray  # (slots,) triangles in a leaf, 0 for an inner node, or EMPTY
    corners: np.ndarray  # (triangles, 3, 3) in the order of the leaves
    triangle: np.ndarray  # (triangles,) each one's index in the input


def build_tree(corners: np.ndarray) -> Tree:
    """The hierarchy over (triangles, 3, 3) float32 corners, of which there is at least one."""
    binary = binary_tree(corners)
    slots = np.full((len(corners), WIDTH), EMPTY, np.int32)
    node_of = np.zeros(len(binary.box), np.int32)
    slots = slots[: _widen(binary, slots, node_of)]
    boxes = binary.box[slots].transpose(0, 2, 1).reshape(len(slots), -1)
    count = np.where(slots == EMPTY, EMPTY, binary.size[slots]).astype(np.int32).ravel()
    first = np.where(count == 0, node_of[slots].ravel(), binary.first[slots].ravel())
    return Tree(np.ascontiguousarray(boxes), first, count, corners[binary.order], binary.order)


@kernel
def _widen(binary: BinaryTree, slots: np.ndarray, node_of: np.ndarray) -> int:
    """Fill each wide node's slots with binary nodes, opening the largest. Returns their number."""
    slots[0, 0] = 0
    node, nodes = 0, 1
    while node < nodes:
        children = slots[node]
        for size in range(1, WIDTH):
            largest, area = -1, -1.0
            for child in range(size):
                if (
                    not binary.size[children[child]]
                    and box_area(binary.box[children[child]]) > area
                ):
                    largest, area = child, box_area(binary.box[children[child]])
            if largest < 0:
                break
            children[largest] = binary.first[children[largest]]
            children[size] = children[largest] + 1
        for child in children:
            if child != EMPTY and not binary.size[child]:
                slots[nodes, 0], node_of[child] = child, nodes
                nodes += 1
        node += 1
    return nodes


@step
def push(
    entries: np.ndarray, keys: np.ndarray, base: int, size: int, entry: int, key: float
) -> int:
    """Put an entry on a stack, so that of those above `base` the least key comes off first."""
    place = size
    while place > base and keys[place - 1] < key:
        entries[place], keys[place] = entries[place - 1], keys[place - 1]
        place -= 1
    entries[place], keys[place] = entry, key
    return size + 1
