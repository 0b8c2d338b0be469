"""Arguments and options that several commands share. None stands for the default."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Models = Annotated[
    list[Path], Argument(metavar="MODEL...", help="City model files or folders, read as one scene.")
]
ResultsDirectory = Annotated[Path, Argument(metavar="DIR", help="The --out directory of a run.")]
WeatherFile = Annotated[Path | None, Option("--weather", metavar="FILE", help="A weather file.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The directory for the results.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in --out.")]
Grid = Annotated[
    float | None,
    Option("--grid", metavar="METRES", help="Spacing of the sensors.", show_default="1.5"),
]
Bounces = Annotated[
    int | None,
    Option(
        "-ab",
        "--bounces",
        metavar="N",
        help="Ambient bounces, as rtrace counts them.",
        show_default="3",
    ),
]
Rays = Annotated[
    int | None,
    Option(
        "-ad", "--rays", metavar="N", help="Rays in each sensor's hemisphere.", show_default="128"
    ),
]
Albedo = Annotated[
    float | None,
    Option("--albedo", metavar="SHARE", help="Reflectance of all surfaces.", show_default="0.2"),
]
RoofAlbedo = Annotated[
    float | None, Option("--roof-albedo", metavar="SHARE", help="Reflectance of roofs alone.")
]
FacadeAlbedo = Annotated[
    float | None, Option("--facade-albedo", metavar="SHARE", help="Reflectance of facades alone.")
]
GroundAlbedo = Annotated[
    float | None,
    Option("--ground-albedo", metavar="SHARE", help="Reflectance of the ground alone."),
]
Ground = Annotated[
    str | None,
    Option(
        "--ground",
        metavar="auto|HEIGHT",
        help="The terrain or a surface through the buildings' bases, or level ground at a height.",
        show_default="auto",
    ),
]
Crs = Annotated[
    str | None,
    Option(
        "--crs",
        metavar="EPSG:N",
        help="The model's coordinate system, in place of the one it names.",
    ),
]
Location = Annotated[
    str | None,
    Option("--location", metavar="LAT,LON", help="The site of a model in local coordinates."),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="Threads to trace with.", show_default="all cores"),
]
