"""A made-up district as CityGML, at the site of a real weather year that pvlib ships."""

import importlib.resources
from pathlib import Path

from citysun.demo.district import district
from citysun.demo.writer import write_citygml

MODEL_NAME = "district.gml"

# Greensboro, North Carolina, in UTM zone 17N
_CRS = "EPSG:32617"
_ORIGIN = 594_500.0, 3_995_500.0, 270.0


def weather_file() -> Path:
    """NREL's typical year (TMY3) for Greensboro."""
    return Path(str(importlib.resources.files("pvlib") / "data" / "723170TYA.CSV"))


def write_district(
    path: Path, columns: int = 4, rows: int = 3, first: tuple[int, int] = (0, 0)
) -> int:
    """Write so many street blocks of an endless town, and return the number of buildings."""
    return write_citygml(path, district(columns, rows, first), _CRS, _ORIGIN)
