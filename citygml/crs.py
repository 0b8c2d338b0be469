"""From the many spellings of an srsName to the horizontal coordinate system."""

import re

import pyproj

_EPSG = re.compile(r"EPSG(?:/[\d.]+/|:[\d.]*:|\.xml#|:)\s*(\d{4,6})", re.IGNORECASE)
# The names of the German surveying authorities (AdV), with the code that their zone is added to.
_ADV = [(re.compile(r"ETRS89_UTM(3[1-3])"), 25800), (re.compile(r"DE_DHDN_3GK([2-5])"), 31464)]


def horizontal_crs(name: str) -> pyproj.CRS | None:
    """The horizontal part of the system that `name` spells, or None if it is not known."""
    candidates = [f"EPSG:{code}" for code in _EPSG.findall(name)]
    for pattern, base in _ADV:
        candidates += [f"EPSG:{base + int(zone)}" for zone in pattern.findall(name.upper())]
    for candidate in candidates:
        try:
            crs = pyproj.CRS(candidate)
        except pyproj.exceptions.CRSError:
            continue
        if crs.is_compound:
            return crs.sub_crs_list[0]
        if not crs.is_vertical:
            return crs
    return None
