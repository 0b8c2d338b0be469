"""`citysun view`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from citysun.cli import console, options


def view(
    directory: options.ResultsDirectory,
    screenshot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Save a picture and open no window.")
    ] = None,
) -> None:
    """Show the irradiation on the city in 3D."""
    from citysun.view.launch import show

    show(directory, screenshot)
    if screenshot:
        console.say(f"The picture is {screenshot}.")
