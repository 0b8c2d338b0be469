"""The solar atlas: one HTML file that works offline. docs/report.md describes it."""

import uuid
from pathlib import Path

from citysun.errors import InputError
from citysun.report.page import page_of
from citysun.store.directory import reading
from citysun.store.reader import Store

__all__ = ["write_report"]

REPORT = "report.html"


def write_report(directory: Path) -> Path:
    """Write the report of a results directory into it. An earlier one stays until then."""
    with reading(directory):
        page = page_of(Store(directory))
    path, draft = directory / REPORT, directory / f".citysun-writing-{uuid.uuid4().hex}.html"
    try:
        file = draft.open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{directory} cannot be written: {error.strerror}.\n"
            "Copy the results to a place of your own, and make the report there."
        ) from error
    try:
        with file:
            file.writelines(page)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path
