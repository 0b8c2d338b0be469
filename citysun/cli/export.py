"""`citysun export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from citysun.cli import console, options


def export(
    directory: options.ResultsDirectory,
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="Its ending is the format: .gpkg .geojson .csv .xlsx .vtp .glb .gltf .city.json; "
            ".gml or .zip for your own CityGML; .rad .pts .ill .wea for Radiance.",
        ),
    ],
    table: Annotated[
        str | None, Option(metavar="NAME", help="The table: surfaces, buildings or sensors.")
    ] = None,
    hourly: Annotated[
        bool, Option("--hourly", help="Write series for a --building, --surface or --sensor.")
    ] = False,
    building: Annotated[
        list[str] | None, Option(metavar="ID", help="A building for series or points. Repeatable.")
    ] = None,
    surface: Annotated[
        list[str] | None, Option(metavar="N", help="Surfaces for series or points, like 3,20-29.")
    ] = None,
    sensor: Annotated[
        list[str] | None, Option(metavar="N", help="Sensors for series or points, like 3,20-29.")
    ] = None,
    model: Annotated[
        Path | None,
        Option(metavar="PATH", help="The CityGML to add the results to, if it has been moved."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write the results for a GIS, a spreadsheet, a 3D program or Radiance."""
    from citysun.export import export as write
    from citysun.store.reader import Store

    warnings = write(
        Store(directory),
        file,
        table=table,
        hourly=hourly,
        buildings=building or None,
        surfaces=surface or None,
        sensors=sensor or None,
        model=model,
        overwrite=overwrite,
    )
    console.warn(warnings)
    console.say(f"The export is {file}.")
