"""`citysun inspect`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from citysun.cli import console, options

_LINES = {
    "buildings": ("Buildings", "{:,}"),
    "roof_area": ("Roofs", "{:,.0f} m²"),
    "facade_area": ("Facades", "{:,.0f} m²"),
    "crs": ("Coordinate system", "{}"),
    "rows": ("Time steps", "{:,}"),
    "ghi": ("Global horizontal", "{:,.1f} kWh/m²"),
    "latitude": ("Latitude", "{:.4f}°"),
    "longitude": ("Longitude", "{:.4f}°"),
}


def inspect(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Model files, or a weather file.")
    ],
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    crs: options.Crs = None,
) -> None:
    """Tell what a model or a weather file holds."""
    from citysun.inspection import inspect_files

    facts = inspect_files(files, crs)
    if as_json:
        sys.stdout.write(json.dumps(facts, indent=2) + "\n")
        return
    for key, (label, form) in _LINES.items():
        if key in facts:
            console.say(
                f"{label:<19}{'unknown' if facts[key] is None else form.format(facts[key])}"
            )
    console.warn(facts["warnings"])
