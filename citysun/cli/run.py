"""`citysun run`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich import box
from rich.table import Table
from typer import Option

from citysun.cli import console, options

if TYPE_CHECKING:
    from citysun.job import Job
    from weather.series import Weather


@options.taking_a_job()
def run(
    job: "Job",
    out: options.Out,
    irradiance_only: Annotated[
        bool, Option("--irradiance-only", help="Stop once the irradiance is stored.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Trace the sunlight on every roof and facade, assess photovoltaics, and write the report."""
    execute(job, out, overwrite)


def execute(
    job: "Job", out: Path, overwrite: bool, check: Callable[["Weather"], None] | None = None
) -> None:
    from citysun import pipeline
    from citysun.store.directory import read_summary

    announce_backend()
    with console.progress() as progress:
        pipeline.run(job, out, overwrite, progress, check)
    summary = read_summary(out)
    console.warn(summary["warnings"])
    if reused := summary["reused_tiles"]:
        console.note(f"Tiles kept from an earlier run: {reused:,} of {len(summary['tiles']):,}.")
    console.stdout.print(_irradiation_table(summary["totals"]))
    console.say(
        f"{summary['buildings']:,} buildings and {summary['sensors']:,} sensors in "
        f"{summary['timings']['total']:.1f} s. The results are in {out}."
    )


def announce_backend() -> None:
    from raytrace.cache import HAS_EMBREE, is_compiled

    if not HAS_EMBREE:
        console.note("Embree is not installed here, so the slower portable ray tracer is used.")
    if not is_compiled():
        console.note(
            "Compiling the ray tracer for this processor. That takes some 10 s, this once."
        )


def _irradiation_table(totals: dict[str, dict[str, Any]]) -> Table:
    table = Table("", box=box.SIMPLE_HEAD)
    for heading in (
        "Area\nm²",
        "Exposed\nm²",
        "Irradiation\nkWh/m²",
        "Sunlight\nMWh",
        "Shading\nloss",
    ):
        table.add_column(heading, justify="right")
    for kind, row in totals.items():
        table.add_row(
            f"{kind.capitalize()}s",
            f"{row['area']:,.0f}",
            f"{row['exposed_area']:,.0f}",
            "" if row["irradiation"] is None else f"{row['irradiation']:,.0f}",
            f"{row['solar_energy_kwh'] / 1000:,.0f}",
            "" if row["shading_loss"] is None else f"{row['shading_loss']:.1%}",
        )
    return table
