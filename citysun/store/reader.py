"""Reading a results directory one tile at a time, so that memory follows the tile."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from citysun.settings import Tracing
from citysun.store.directory import TILES, read_summary, reading
from citysun.store.tables import read_weather
from citysun.store.tiles import load_tile
from citysun.tables import Tables
from citysun.tile import Tile
from weather.series import Weather


@dataclass(frozen=True)
class Part:
    """One tile's share of a results directory. Nothing is read until it is asked for."""

    directory: Path
    number: int
    name: str
    rows: dict[str, range]  # of "sensors", "surfaces" and "buildings"

    def tile(self) -> Tile:
        with reading(self.directory):
            return load_tile(self.directory / TILES / self.name)

    def table(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        """The tile's rows of a table that has a row group for each tile, indexed from 0."""
        with reading(self.directory), pq.ParquetFile(self.directory / f"{name}.parquet") as file:
            return file.read_row_group(self.number, columns).to_pandas()


class Store:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.summary = read_summary(directory)

    @cached_property
    def tracing(self) -> Tracing:
        return Tracing(**self.summary["settings"]["tracing"])

    @cached_property
    def weather(self) -> Weather:
        with reading(self.directory):
            return read_weather(self.directory, self.summary["weather"])

    def table(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        with reading(self.directory):
            return pd.read_parquet(self.directory / f"{name}.parquet", columns=columns)

    def parts(self) -> Iterator[Part]:
        first = dict.fromkeys(Tables._fields, 0)
        for number, entry in enumerate(self.summary["tiles"]):
            rows = {table: range(start, start + entry[table]) for table, start in first.items()}
            yield Part(self.directory, number, entry["name"], rows)
            first = {table: span.stop for table, span in rows.items()}
