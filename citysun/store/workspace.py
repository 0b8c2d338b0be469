"""A results directory while a run writes it: what survives a kill, and how results appear."""

import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from citysun.errors import InputError
from citysun.store.directory import (
    SUMMARY,
    TILES,
    WORKSPACE,
    check_destination,
    check_name,
    move_all,
    read_summary,
)
from citysun.store.files import explaining_full_disk, unwritable
from citysun.store.lock import LOCK, locked

_ASSESSMENT = "assessment"
_RESULTS = (
    SUMMARY,
    "sensors.parquet",
    "surfaces.parquet",
    "buildings.parquet",
    "weather.parquet",
    "points.parquet",
    "points_hourly.parquet",
    _ASSESSMENT,
    "report.html",
)
_TILE_NAME = re.compile("[0-9a-f]{24}")


class Workspace:
    """A hidden folder in `directory`. Its finished tiles outlive the run; nothing else does."""

    def __init__(self, directory: Path, command: str) -> None:
        self.directory, self._root = directory, directory.absolute() / WORKSPACE
        self._command = command
        self.tiles = self._root / TILES
        # Named anew for each run: a cluster may still be working for one that was killed.
        self.scratch = self._root / uuid.uuid4().hex
        self.tables = self.scratch / "tables"
        # It names the command that has shown results, but has yet to end well.
        self._unfinished = self._root / "unfinished"

    @contextmanager
    def held(self, overwrite: bool) -> Iterator[None]:
        """Hold the directory. A run that leaves nothing to resume leaves no trace in it."""
        directory = self.directory
        self._check(overwrite)
        created = [folder for folder in (directory, *directory.parents) if not folder.exists()]
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(directory, error) from error
        with locked(directory), explaining_full_disk(directory):
            try:
                self._check(overwrite)
                self._tidy()
                self._make_folders()
                yield
            finally:
                self._tidy()
                if {entry.name for entry in directory.iterdir()} == {LOCK}:
                    for remove in (directory / LOCK).unlink, *(made.rmdir for made in created):
                        with suppress(OSError):
                            remove()

    @property
    def holds_complete_results(self) -> bool:
        try:
            return not read_summary(self.directory).get("failed_tiles")
        except InputError:
            return False

    def find(self, name: str) -> Path | None:
        """The folder of a tile that this run, or an earlier one, has stored."""
        return next(filter(Path.is_dir, (self.tiles / name, self.directory / TILES / name)), None)

    def check_space(self, needed: float) -> None:
        if needed > (free := shutil.disk_usage(self.directory).free):
            raise InputError(
                f"The results need up to {needed / 1e9:,.2f} GB, and the disk of {self.directory} "
                f"has {free / 1e9:,.2f} GB free.\n"
                "Make room, choose another --out, or pass --no-sensor-hours or a wider --grid."
            )

    def publish(self, names: list[str]) -> None:
        """Show the `tables` and the named tiles in place of earlier results. Other files stay.

        The summary leaves first and arrives last, so a mixture never passes for results.
        """
        (old := self.scratch / "old").mkdir()
        (shown := self.directory / TILES).mkdir(exist_ok=True)
        new = {name for name in names if (self.tiles / name).exists()}
        kept = set(names) - new
        leaving = [*filter(Path.exists, (self.directory / name for name in _RESULTS))] + [
            tile for tile in self._shown_tiles() if tile.name not in kept
        ]
        tables = sorted(self.tables.iterdir(), key=lambda table: table.name == SUMMARY)
        self._unfinished.write_text(self._command, "utf-8")
        move_all(
            [(entry, old / entry.name) for entry in leaving]
            + [(self.tiles / name, shown / name) for name in new]
            + [(table, self.directory / table.name) for table in tables]
        )
        shutil.rmtree(self.tiles, ignore_errors=True)

    def finish(self) -> None:
        """From now on, even the same command replaces the results only when asked to."""
        self._unfinished.unlink(missing_ok=True)
        with suppress(OSError):
            self._root.rmdir()

    def _check(self, overwrite: bool) -> None:
        check_name(self.directory)
        check_destination(self.directory, overwrite or self._is_resuming())
        folder = self.directory / _ASSESSMENT
        is_ours = (folder / "load_shapes.npy").exists() or self._shown_tiles()
        if folder.exists() and not is_ours:
            raise InputError(
                f"{folder} is not citysun's, and would be replaced.\n"
                "Move it, or choose another --out."
            )

    def _make_folders(self) -> None:
        try:
            self.tiles.mkdir(parents=True, exist_ok=True)
            self.tables.mkdir(parents=True)
        except OSError as error:
            raise unwritable(self.directory, error) from error

    def _shown_tiles(self) -> list[Path]:
        entries = (self.directory / TILES).glob("*")
        return [entry for entry in entries if _TILE_NAME.fullmatch(entry.name)]

    def _is_resuming(self) -> bool:
        return self._unfinished.exists() and self._unfinished.read_text("utf-8") == self._command

    def _tidy(self) -> None:
        """Remove all that no later run can use."""
        for entry in [*self._root.glob("*"), *self.tiles.glob("*")]:
            finished = entry.parent == self.tiles and _TILE_NAME.fullmatch(entry.name)
            if entry not in (self.tiles, self._unfinished) and not finished:
                shutil.rmtree(entry, ignore_errors=True)
        for folder in self.tiles, self._root:
            with suppress(OSError):
                folder.rmdir()
