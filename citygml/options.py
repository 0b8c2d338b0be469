"""What the user tells the readers, besides the files' names."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

from citygml.draft import Draft
from citygml.geometry.frame import Frame, Site


def no_site() -> None:
    return None


class DerivedRaster(Protocol):
    """Heights that are no file, such as those that a scan gives."""

    def raster_for(self, frame: Frame) -> Any:
        """A `citygml.formats.rasters.raster.Raster` that can be placed in the frame."""


Rasters = tuple[Path | DerivedRaster, ...]


class Parse(Protocol):
    """The parsing of one CityGML or CityJSON file, which another process can do."""

    @property
    def path(self) -> Path: ...

    def drafts(self, location: Path | None = None) -> Iterator[Draft]:
        """`location` is the same file, as that process finds it."""


Parsed = Callable[[Sequence[Parse]], Iterator[Iterator[Draft]]]


def in_turn(parses: Sequence[Parse]) -> Iterator[Iterator[Draft]]:
    return (parse.drafts() for parse in parses)


@dataclass(frozen=True)
class ReadOptions:
    crs: str | None = None
    """Replaces the coordinate system that the files name."""
    near: Callable[[], Site | None] = no_site
    """Gives a place near the model. It is asked only where the coordinates are ambiguous."""
    context: tuple[Path, ...] = ()
    """Models that shade and reflect, but are not assessed."""
    terrain: Rasters = ()
    """Rasters of the ground's height."""
    surface: Rasters = ()
    """Rasters of the surface's height, which give footprints their roofs, and roofs details."""
    canopy: Rasters = ()
    """Rasters of the height of trees above the ground."""
    lidar: tuple[Path, ...] = ()
    """Laser scans, which serve as rasters of all three kinds."""
    orthophoto: tuple[Path, ...] = ()
    """Aerial images, which give ridges to the footprints that tell nothing of their roofs."""
    roofs: Literal["flat", "statistical"] = "flat"
    """The roofs of footprints that tell nothing of theirs."""
    height_field: str | None = None
    """The footprints' attribute that holds their height."""
    height_unit: float | None = None
    """Metres in one unit of those heights of footprints and rasters that name no unit."""
    mesh_unit: str | None = None
    """Replaces the unit of meshes, such as "mm" or "in"."""
    mesh_up: Literal["y", "z"] | None = None
    """The axis of meshes that points up."""
    threads: int | None = None
    """The most that examine aerial images at once. By default there is one for each core."""
    parsed: Parsed = in_turn
    """Gives each one's drafts, in their order. It may have others work ahead."""
