"""`citysun assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from citysun.cli import console, options

if TYPE_CHECKING:
    from citysun.assessment.config import Config

Preset = Annotated[
    str | None,
    Option(
        "--preset",
        metavar="NAME",
        help="Assumptions: default, fath2018, mainzer2017, moeller2012 or koehler2021.",
    ),
]
ConfigFile = Annotated[
    Path | None,
    Option(
        "--config",
        metavar="FILE.toml",
        help="Your own assumptions, over the preset's. `citysun config` prints such a file.",
    ),
]


def assess(
    directory: options.ResultsDirectory,
    preset: Preset = None,
    config: ConfigFile = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Work out photovoltaics and their economics from stored results."""
    from citysun import workflow
    from citysun.cli.terminal import Terminal
    from citysun.store.names import REPORT

    with options.pool_of(threads, scheduler, directory) as pool:
        workflow.assess(directory, load_settings(preset, config), pool, Terminal())
    if not (directory / REPORT).exists():
        console.say(f"For a report: citysun report {directory}")


def load_settings(preset: str | None = None, config: Path | None = None) -> "Config":
    from citysun.assessment.config import load_config

    return load_config(preset, config)
