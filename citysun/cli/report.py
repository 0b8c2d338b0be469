"""`citysun report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from citysun.cli import console, options

_Site = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="Write static files for a web space, not one file."),
]
_WithPrivate = Annotated[
    bool,
    Option("--with-private", help="Keep attributes, your own consumption and warnings in a site."),
]


def report(
    directory: options.ResultsDirectory,
    language: options.Language = "en",
    site: _Site = None,
    with_private: _WithPrivate = False,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Write the solar atlas: one HTML file that works offline, or a site."""
    from citysun.report import write_report
    from citysun.store.reader import Store

    store = Store(directory)
    console.warn(store.gaps)
    pool = options.pool_of(threads, scheduler, directory)
    if site is None:
        with pool:
            console.say(f"The report is {write_report(directory, language, pool)}.")
        return

    from citysun.report.site import write_site
    from citysun.report.site.public import own_consumption

    if own_consumption(store.summary) and not with_private:
        console.note("A site is public, so estimates take the place of your own consumption in it.")
    with pool, console.progress() as progress:
        write_site(directory, site, language, with_private, pool, progress)
    console.say(f"The site is in {site}. To see it, serve that folder, or copy it to a web space.")
