"""The city objects of a record, each with its parts and installations, wherever those stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from citygml.formats.cityjson.types import DEPENDENT, type_of
from citygml.streams.spool import Spool

_Object = dict[str, Any]


class Family(NamedTuple):
    root: str
    objects: dict[str, _Object]  # The root first, and parents before their children
    children: dict[str, list[str]]


class CityObjects:
    """Only their ids and types need be in memory."""

    def __init__(self, name: str, pairs: Iterable[tuple[str, Any]], held: int) -> None:
        """Of the objects in the `pairs`, the first `held` stay in memory."""
        self._numbers: dict[str, int] = {}
        self._types: list[str] = []
        self._objects = Spool[_Object](name, held=held)
        self._relatives = Spool[tuple[list[str], list[str]]](name)
        for key, found in pairs:
            kind = type_of(found)
            found = found | {"type": kind} if kind else {"type": "unknown"}
            self._numbers[key] = len(self._types)
            self._types.append(found["type"])
            self._objects.append(found)
            children = _named(found, "children", "Parts", "Installations")
            self._relatives.append((children, _named(found, "parents", "parent")))

    def families(self) -> Iterator[Family]:
        """One for each object that belongs to no other."""
        children, claimed = self._children()
        for root, number in self._numbers.items():
            if not claimed[number]:
                keys = [root]
                for key in keys:
                    keys += children.get(key, ())
                objects = {key: self._objects[self._numbers[key]] for key in keys}
                yield Family(root, objects, {key: children.pop(key, []) for key in keys})

    def _children(self) -> tuple[dict[str, list[str]], bytearray]:
        """The parts and installations of each object, and which those are. Each has one parent."""
        children, claimed = defaultdict(list), bytearray(len(self._types))
        for parent, child in self._links():
            above, below = self._numbers[parent], self._numbers[child]
            belongs = self._types[below] in DEPENDENT and not claimed[below]
            if belongs and self._types[above] != "CityObjectGroup":
                claimed[below] = True
                children[parent].append(child)
        return children, claimed

    def _links(self) -> Iterator[tuple[str, str]]:
        """Parents with their children, whichever side names the other."""
        for key, number in self._numbers.items():
            children, parents = self._relatives[number]
            yield from ((key, child) for child in children if child in self._numbers)
            yield from ((parent, key) for parent in parents if parent in self._numbers)


def _named(found: _Object, *members: str) -> list[str]:
    return [
        key
        for value in filter(None, map(found.get, members))
        for key in (value if isinstance(value, list) else [value])
        if isinstance(key, str)
    ]
