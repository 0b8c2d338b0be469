"""The solar atlas: one HTML file that works offline. docs/report.md describes it."""

import re
from contextlib import suppress
from pathlib import Path

from citysun.pool import HERE, Pool
from citysun.report.language import ENGLISH, languages, speaking
from citysun.report.page import page_of, write_page
from citysun.store.directory import read_summary, staged
from citysun.store.names import REPORT
from citysun.store.reader import Store

__all__ = ["language_of_report", "write_report"]


def write_report(directory: Path, language: str = ENGLISH, pool: Pool = HERE) -> Path:
    """Write the report of a results directory into it. An earlier one stays until then."""
    read_summary(directory)  # so that no lock is left in a directory of another kind
    with speaking(language), staged(directory, True, "report") as folder:
        write_page(folder / REPORT, page_of(Store(directory, pool)))
    return directory / REPORT


def language_of_report(directory: Path) -> str:
    """English, unless the directory has a report in another language that citysun knows."""
    with suppress(OSError), (directory / REPORT).open(encoding="utf-8", errors="replace") as file:
        found = re.search(r'<html lang="(.+?)"', file.read(100))
        if found and (code := found[1].replace("-", "_")) in languages():
            return code
    return ENGLISH
