"""Whether the heights of footprints, stated or measured, can be those of buildings in metres.

A wrong unit shows in the usual building, and a wrong value in a single one. Both only draw a
warning, since towers exist.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from citygml import limits
from citygml.coordinates.crs import named_system
from citygml.formats.footprints.tags import STOREYS
from citygml.geometry.frame import Frame
from citygml.options import ReadOptions
from citygml.reconstruction.buildings import Footprint
from citygml.reconstruction.forms import stated_height
from citygml.reconstruction.siting import RasterSample

_STOREY = (2.0, 6.5)  # m from floor to floor, with a share of the roof
_LOW, _HIGH = 2.0, 60.0  # m; the usual building of no district lies outside these
_DISTRICT = 10  # buildings
_TOWER = (30.0, 5.0)  # m of height, and that over the root of the footprint's area
_NEEDLE = (100.0, 12.0)
_DISAGREEMENT = 2.9  # Measured over stated height. A foot is 1/3.28 of a metre.
_SHED = 3.0  # m; a hall of one storey may be any height
_SLENDER_KINDS = ("tower", "chimney", "mast", "minaret", "bell_tower")
_REMEDY = "Check that they count from the ground, and pass --height-unit if they are not in metres."


class BuildingHeight(NamedTuple):
    id: str | None
    metres: float
    area: float
    storey: float | None  # m. Halls and churches have one storey of any height, so they have none.
    is_needle: bool


def height_doubts(
    name: str,
    sited: Iterable[tuple[Footprint, RasterSample]],
    keys: tuple[str, ...],
    frame: Frame,
    options: ReadOptions,
) -> list[str]:
    """Warnings about the file `name`, whose heights are under `keys`, and about its surface."""
    stated, measured, ratios = [], [], []
    is_in_feet, may_be_feet = _is_in_feet(frame), False
    for footprint, plot in sited:
        if not plot.form:
            for one in footprint, *footprint.parts:
                if (metres := one.tags.unchecked_length(*keys)) > 0:
                    stated.append(_height_of(one, metres))
                    may_be_feet = may_be_feet or (is_in_feet and not one.tags.has_unit(*keys))
        elif plot.height:
            measured.append(_height_of(footprint, plot.height))
            own = stated_height(footprint.tags.uncounted(), keys)
            if own and own.metres > _SHED:
                ratios.append(plot.height / own.metres)
    surface = str(options.surface[0]) if options.surface else f"the roofs measured on {name}"
    return _doubt_stated(name, stated, may_be_feet) + _doubt_measured(surface, measured, ratios)


def _height_of(footprint: Footprint, metres: float) -> BuildingHeight:
    tags, area = footprint.tags, footprint.outline.area
    count = tags.text(*STOREYS)
    storey = (
        metres / int(count) if len(count) < 4 and count.isdecimal() and int(count) > 1 else None
    )
    is_needle = (
        metres > _NEEDLE[0]
        and metres > _NEEDLE[1] * area**0.5
        and not tags.is_part
        and tags.text("manmade", "building", "class") not in _SLENDER_KINDS
    )
    return BuildingHeight(footprint.id, metres, area, storey, is_needle)


def _doubt_stated(name: str, stated: list[BuildingHeight], may_be_feet: bool) -> list[str]:
    if not stated:
        return []
    usual, storey = np.median([height.metres for height in stated]), _usual_storey(stated)
    if storey and not _STOREY[0] <= storey <= _STOREY[1]:
        return [f"The heights of {name} make the usual storey {storey:,.1f} m high. {_REMEDY}"]
    if not storey and may_be_feet:
        return [
            f"{name} has its coordinates in feet, but names no unit for its heights. They were "
            f"taken as metres, which makes the usual building {usual:,.0f} m high. "
            "Pass --height-unit ft, or m, to settle it."
        ]
    if not storey and (doubts := _doubt_usual(name, stated)):
        return doubts
    return _doubt_single(name, [one for one in stated if one.metres <= limits.POLYGON_HEIGHT])


def _doubt_measured(name: str, measured: list[BuildingHeight], ratios: list[float]) -> list[str]:
    """`ratios` are those of measured to stated heights."""
    if not measured:
        return []
    if ratios and (ratio := np.median(ratios)) > _DISAGREEMENT:
        return [
            f"The heights of {name} make the usual building {ratio:.1f} times as high as its "
            "attributes say. Pass --height-unit if they are not in metres."
        ]
    return _doubt_usual(name, measured) or _doubt_single(name, measured)


def _usual_storey(heights: list[BuildingHeight]) -> float | None:
    storeys = [one.storey for one in heights if one.storey]
    return float(np.median(storeys)) if storeys else None


def _is_in_feet(frame: Frame) -> bool:
    system = named_system(frame.crs or "", trusted=True)
    return bool(system and system.unit < 0.5)


def _slenderness(height: BuildingHeight) -> float:
    return float(height.metres / np.sqrt(height.area))


def _doubt_usual(name: str, heights: list[BuildingHeight]) -> list[str]:
    usual = np.median([one.metres for one in heights])
    towers = usual > _TOWER[0] and np.median(list(map(_slenderness, heights))) > _TOWER[1]
    highest = _HIGH if len(heights) >= _DISTRICT else limits.POLYGON_HEIGHT / 2
    if not towers and _LOW <= usual <= highest:
        return []
    return [f"The heights of {name} make the usual building {usual:,.1f} m high. {_REMEDY}"]


def _doubt_single(name: str, heights: list[BuildingHeight]) -> list[str]:
    needles = [one for one in heights if one.is_needle]
    if not needles:
        return []
    worst = max(needles, key=_slenderness)
    others = f", and {len(needles) - 1:,} more are like it" * (len(needles) > 1)
    return [
        f"By {name}, the building {worst.id or 'without an id'} is {worst.metres:,.0f} m high on "
        f"{worst.area:,.0f} m²{others}. Unless it is a tower, look there for a "
        "mistyped height, or for a number that stands for no value."
    ]
