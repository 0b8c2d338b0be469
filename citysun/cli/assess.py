"""`citysun assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich import box
from rich.table import Table
from typer import Option

from citysun.cli import console, options
from citysun.cli.report import make_report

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
) -> None:
    """Work out photovoltaics and their economics from stored results."""
    from citysun.assessment.config import load_config
    from citysun.settings import Resources, from_options

    resources = from_options(Resources, threads=threads)
    assess_and_print(directory, load_config(preset, config), resources.threads)
    if (directory / "report.html").exists():
        make_report(directory)
    else:
        console.say(f"For a report: citysun report {directory}")


def assess_and_print(directory: Path, config: "Config", threads: int | None) -> None:
    from citysun.assessment import run
    from citysun.store.directory import read_summary

    with console.progress() as progress:
        run.assess(directory, config, threads, progress)
    assessment = read_summary(directory)["assessment"]
    totals = assessment["totals"]
    console.warn(assessment["warnings"])
    console.stdout.print(_potential_table(totals, config))
    own = f" and {config.sources[config.changed[0]]}" if config.changed else ""
    console.say(
        f"{totals['plants']:,} plants on {totals['buildings_with_plants']:,} buildings, assessed "
        f"with the preset {config.preset}{own} in {assessment['seconds']:.1f} s. "
        f"The buildings use {totals['demand_kwh'] / 1000:,.0f} MWh a year."
    )


def _potential_table(totals: dict[str, Any], config: "Config") -> Table:
    currency = config.economics.currency
    columns = {
        "Capacity\nkWp": ("capacity_kwp", 1),
        "Yield\nMWh": ("yield_kwh", 1000),
        "Used on\nsite, MWh": ("self_consumed_kwh", 1000),
        f"Investment\n1000 {currency}": ("investment", 1000),
        f"NPV\n1000 {currency}": ("npv", 1000),
    }
    if config.economics.self_consumption != "hourly":  # Then the money does not follow from it.
        del columns["Used on\nsite, MWh"]
    table = Table("", box=box.SIMPLE_HEAD)
    for heading in columns:
        table.add_column(heading, justify="right")
    for title, prefix in ("All plants", ""), ("Best sets", "best_"):
        figures = (totals[prefix + key] / unit for key, unit in columns.values())
        table.add_row(title, *(f"{figure:,.{int(abs(figure) < 100)}f}" for figure in figures))
    return table
