"""The `citysun` command. Only this package prints, and each command imports its own machinery."""

import gc
import importlib.util
import sys

import typer

from citysun.cli.console import complain
from citysun.errors import InputError, TilesFailedError

app = typer.Typer(
    help="Hourly sunlight on every roof and facade of a city.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
# Each command is the function of its name in the module of its name.
_COMMANDS = "demo run assess config inspect view report export compare upscale typology factors"
for _name in _COMMANDS.split():
    if importlib.util.find_spec(f"{__name__}.{_name}"):
        app.command()(getattr(importlib.import_module(f"{__name__}.{_name}"), _name))


def main(arguments: list[str] | None = None) -> None:
    # Importing the libraries makes a million objects that never die; collecting them is waste.
    gc.set_threshold(200_000)
    try:
        app(arguments, prog_name="citysun")
    except InputError as error:
        complain(error)
        sys.exit(2)
    except (TilesFailedError, OSError) as error:  # A full disk, for one
        complain(error)
        sys.exit(1)
