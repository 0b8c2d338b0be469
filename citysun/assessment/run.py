"""Assessing a results directory tile by tile. An earlier assessment gives way only at the end."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from citysun.assessment import stored
from citysun.assessment.district import Sums, district_summary, district_tables
from citysun.assessment.schema import SECTIONS, Config
from citysun.assessment.tiles import assess_tile
from citysun.demand.loads import Demands, demands_for
from citysun.economics.prices import terms_of
from citysun.economics.scenarios import scenarios
from citysun.errors import InputError
from citysun.store.directory import read_summary, staged, write_summary
from citysun.store.lock import locked
from citysun.store.reader import Store
from citysun.store.tables import appending
from raytrace.parallel import Progress, Workers, silent
from weather.series import Weather

_SHORTEST_YEAR, _LONGEST_YEAR = 364.5, 366.5  # days


def check_weather(weather: Weather, config: Config) -> None:
    """Raise now the `InputError` that `assess` would raise after the tracing."""
    _check_year(weather)
    if config.demand.annual_file or config.demand.curves_file or config.demand.profiles != "bdew":
        demands_for(weather, weather.site or (0, 0), config.demand)


def assess(
    directory: Path, config: Config, threads: int | None = None, progress: Progress = silent
) -> None:
    """Add an assessment to the results in `directory`, in place of any earlier one."""
    started = time.perf_counter()
    read_summary(directory)  # so that no lock is left in a directory of another kind
    # Batches already run side by side; BLAS's own threads would only contend with them.
    with locked(directory), threadpool_limits(1):
        store = Store(directory)
        _check_year(store.weather)
        site = store.summary["latitude"], store.summary["longitude"]
        demands = demands_for(store.weather, site, config.demand)
        warnings = [*_unmatched(store, demands, config), *_warnings(store, config)]
        with staged(directory, overwrite=True) as staging:
            sums = _write_tables(staging, store, config, demands, Workers(threads, progress))
            if not sums.counts.plants:
                warnings.append(
                    "No surface meets the rules for a plant. To admit more, lower "
                    f"plants.min_irradiation (now {config.plants.min_irradiation:g} kWh/m²), "
                    "min_area or min_capacity."
                )
            assessment = {
                "preset": config.preset,
                "currency": config.economics.currency,
                **district_summary(sums, terms_of(config.economics), store.weather.step_hours),
                "settings": config.model_dump(include=set(SECTIONS)),
                "assumptions": [s._asdict() for s in config.settings() if config.uses(s.key)],
                "warnings": warnings,
                "seconds": round(time.perf_counter() - started, 3),
            }
            write_summary(staging, store.summary | {"assessment": assessment})


def _write_tables(
    staging: Path, store: Store, config: Config, demands: Demands, workers: Workers
) -> Sums:
    folder, sweep = staging / stored.FOLDER, scenarios(config.economics.scenario_credit)
    stored.save_shapes(folder, demands.shapes)
    total, appenders = None, {}
    with ExitStack() as stack:
        for part in store.parts():
            operation, rows, sums = assess_tile(
                store, part, config, demands, sweep, _for_tile(workers, part.number, store)
            )
            stored.save_operation(folder, part, operation)
            for name, table in rows.items():
                if name not in appenders:
                    appenders[name] = stack.enter_context(appending(staging / f"{name}.parquet"))
                appenders[name](table)
            total = sums if total is None else total + sums
            del operation, rows
    assert total is not None
    for name, table in district_tables(total, sweep, store.weather).items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    return total


def _for_tile(workers: Workers, number: int, store: Store) -> Workers:
    """With several tiles, progress is counted in tiles."""
    tiles = len(store.summary["tiles"])
    if tiles == 1:
        return workers
    return Workers(workers.threads, lambda *_: workers.progress("Assessing tiles", number, tiles))


def _check_year(weather: Weather) -> None:
    days = len(weather.start) * weather.step_hours / 24
    if not _SHORTEST_YEAR <= days <= _LONGEST_YEAR:
        raise InputError(
            f"The weather covers {days:.4g} days, and annual yields and economics need one whole "
            "year.\nGive `citysun run` the weather of one year, or --irradiance-only for the "
            "sunlight alone."
        )


def _unmatched(store: Store, demands: Demands, config: Config) -> Iterator[str]:
    """Warnings of ids that the user's files have and the results do not."""
    files = {
        config.demand.annual_file: demands.annual.keys(),
        config.demand.curves_file: demands.curves.keys(),
    }
    for file, names in files.items():
        if not file:
            continue
        ids = store.table("buildings", ["building"]).building
        strangers = sorted(names - set(ids))
        if len(strangers) == len(names):
            raise InputError(
                f"{file} names no building of these results: it has {strangers[0]!r}, and they "
                f"have ids such as {ids.iloc[0]!r}.\nUse the ids of buildings.parquet."
            )
        if strangers:
            yield (
                f"{file} names {len(strangers):,} buildings that are not in the results, such as "
                f"{strangers[0]!r}. They are ignored."
            )


def _warnings(store: Store, config: Config) -> Iterator[str]:
    if np.isnan(store.weather.temp_air).any() and config.uses("electricity.air_temperature"):
        yield (
            "The weather has no temperature, so the air is at "
            f"{config.electricity.air_temperature:g} °C throughout. "
            "Set electricity.air_temperature to the site's daytime mean."
        )
    if not store.tracing.sensor_hours and config.plants.method != "share":
        yield (
            "The results keep no sensor's hours, so a plant on part of a surface follows the hours "
            "of the whole, scaled to its own annual irradiation."
        )
