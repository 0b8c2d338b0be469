"""A made-up town: terraces, detached houses, slabs, halls and towers on a street grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

_PITCH = 84.0  # m from one street to the next
_SIDE = 68.0  # m along a block
_STOREY = 3.0
# Function codes of the German cadastre
_HOME, _SHOPS_AND_FLATS, _OFFICE, _WORKS, _SCHOOL = (
    f"31001_{code}" for code in (1010, 1120, 2020, 2100, 3021)
)
_STREETS = [
    f"{name} {kind}"
    for kind in ("Street", "Road", "Lane", "Avenue", "Way", "Drive", "Row", "Walk")
    for name in (
        *("Example", "Sample", "Fiction", "Imaginary", "Invented", "Make-Believe", "Nowhere"),
        *("Placeholder", "Pretend", "Specimen", "Storybook", "Unreal"),
    )
]
_NUMBERS = 20  # House numbers for each block of a street


@dataclass(frozen=True)
class House:
    """A box, under a gable roof whose ridge runs along its length if `rise` is above zero."""

    x: float
    y: float
    length: float
    depth: float
    storeys: int
    rise: float
    function: str
    turn: float = 0.0  # degrees anticlockwise
    name: str = ""
    street: str = ""
    number: int = 0

    def surfaces(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each CityGML surface type with its (vertices, 3) ring, anticlockwise from outside."""
        a, b, eaves = self.length / 2, self.depth / 2, self.storeys * _STOREY
        ridge = eaves + self.rise
        side = [(-a, -b, 0), (a, -b, 0), (a, -b, eaves), (-a, -b, eaves)]
        end = [
            (a, -b, 0),
            (a, b, 0),
            (a, b, eaves),
            *[(a, 0, ridge)] * bool(self.rise),
            (a, -b, eaves),
        ]
        twice = [("WallSurface", side), ("WallSurface", end)]
        once = [("GroundSurface", [(-a, -b, 0.0), (-a, b, 0.0), (a, b, 0.0), (a, -b, 0.0)])]
        if self.rise:
            twice.append(
                ("RoofSurface", [(-a, -b, eaves), (a, -b, eaves), (a, 0, ridge), (-a, 0, ridge)])
            )
        else:
            once.append(
                ("RoofSurface", [(-a, -b, eaves), (a, -b, eaves), (a, b, eaves), (-a, b, eaves)])
            )
        for turn, faces in (self.turn, once + twice), (self.turn + 180, twice):
            cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
            for kind, ring in faces:
                turned = np.array(ring) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
                yield kind, turned + np.array([self.x, self.y, 0])


def district(columns: int, rows: int, first: tuple[int, int] = (0, 0)) -> Iterator[House]:
    """Each block depends on its place alone, so neighbouring districts join into one town."""
    for column in range(first[0], first[0] + columns):
        for row in range(first[1], first[1] + rows):
            block = _PLAN[row % len(_PLAN)][column % len(_PLAN[0])]
            for number, house in enumerate(block(np.random.default_rng([column, row])), 1):
                x, y = house.x + column * _PITCH, house.y + row * _PITCH
                yield replace(
                    house,
                    x=x,
                    y=y,
                    name=f"block-{column}-{row}-house-{number}",
                    street=_STREETS[row % len(_STREETS)],
                    number=_NUMBERS * column + number,
                )


def _terraces(random: np.random.Generator) -> Iterator[House]:
    """Houses wall to wall around a court."""
    depth = 11.0
    for offset in depth / 2, _SIDE - depth / 2:
        for turn, start, count in (0, 0.0, 6), (90, depth, 4):
            length = (_SIDE - 2 * start) / count
            for place in range(count):
                along = start + (place + 0.5) * length
                x, y = (offset, along) if turn else (along, offset)
                rise = float(random.choice([0, 3.5, 4.5], p=[0.2, 0.4, 0.4]))
                function = _HOME if random.random() < 0.7 else _SHOPS_AND_FLATS
                yield House(x, y, length, depth, int(random.integers(3, 6)), rise, function, turn)


def _detached(random: np.random.Generator) -> Iterator[House]:
    for x, y in np.ndindex(4, 4):
        length, depth = random.uniform([9.5, 7.5], [12, 9])
        turn = 90 * random.integers(2) + random.uniform(-12, 12)
        yield House(
            8 + 17.3 * x,
            8 + 17.3 * y,
            length,
            depth,
            int(random.integers(1, 3)),
            depth * 0.38,
            _HOME,
            turn,
        )


def _slabs(random: np.random.Generator) -> Iterator[House]:
    for y in 7, 34, 61:
        yield House(_SIDE / 2, y, random.uniform(48, 64), 12, int(random.integers(4, 8)), 0, _HOME)


def _works(random: np.random.Generator) -> Iterator[House]:
    yield House(_SIDE / 2, 19, 64, 36, 3, 0, _WORKS)
    yield House(22, 56, 42, 16, int(random.integers(2, 4)), 3, _SCHOOL)


def _tower(random: np.random.Generator) -> Iterator[House]:
    yield House(20, 20, 24, 24, int(random.integers(16, 21)), 0, _OFFICE, 20)
    yield House(36, 56, 58, 18, 2, 0, _OFFICE)


_PLAN = [
    [_detached, _detached, _detached, _works],
    [_terraces, _tower, _terraces, _detached],
    [_slabs, _terraces, _terraces, _terraces],
]
