"""The nodes and ways of an OpenStreetMap file, in flat arrays."""

from array import array
from bisect import bisect

import numpy as np
from lxml import etree


class OsmElements:
    """All nodes and ways, compactly, since any may turn out to belong to a building."""

    def __init__(self) -> None:
        self._ids, self._degrees = array("q"), array("d")
        self._way_ids, self._way_starts, self._way_nodes = array("q"), array("q", [0]), array("q")

    def add_node(self, element: etree._Element, key: str) -> int:
        longitude, latitude = float(element.get("lon")), float(element.get("lat"))
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            raise ValueError("The node is not on earth.")
        # Overpass's `out geom` gives points without ids; those get one from their place.
        number = int(element.get(key) or hash((longitude, latitude)))
        self._ids.append(number)
        self._degrees.extend((longitude, latitude))
        return number

    def add_way(self, number: int, nodes: list[int]) -> None:
        packed = array("q", nodes)
        self._way_ids.append(number)
        self._way_nodes += packed
        self._way_starts.append(len(self._way_nodes))

    def nodes_of(self, way: etree._Element) -> list[int]:
        return [
            self.add_node(node, "ref") if node.get("lat") else int(node.get("ref"))
            for node in way.iterfind("nd")
        ]

    def index(self) -> None:
        self._sorted, first = np.unique(self._ids, return_index=True)
        self._points = np.reshape(self._degrees, (-1, 2))[first]
        del self._ids, self._degrees
        self._way_order = np.argsort(self._way_ids, kind="stable")

    def way(self, number: int) -> list[int]:
        """The nodes of the last way with this id, if there is one."""
        after = bisect(self._way_order, number, key=self._way_ids.__getitem__)
        if not after or self._way_ids[at := self._way_order[after - 1]] != number:
            return []
        return self._way_nodes[self._way_starts[at] : self._way_starts[at + 1]].tolist()

    def points(self, nodes: list[int]) -> np.ndarray | None:
        """(nodes, 2) longitude and latitude, or None if the file lacks any."""
        if len(nodes) < 2 or not len(self._sorted):
            return None
        at = np.searchsorted(self._sorted, nodes).clip(max=len(self._sorted) - 1)
        return self._points[at] if (self._sorted[at] == nodes).all() else None
