"""`citysun report`."""

from pathlib import Path

from citysun.cli import console, options


def report(directory: options.ResultsDirectory) -> None:
    """Write the solar atlas: one HTML file that works offline."""
    from citysun.report import write_report
    from citysun.store.reader import Store

    console.warn(Store(directory).gaps)
    console.say(f"The report is {write_report(directory)}.")


def make_report(directory: Path) -> None:
    """End a command with the report. The results are stored by now, so a failure only warns."""
    try:
        (directory / "report.html").unlink(missing_ok=True)  # It is of other results.
        report(directory)
    except Exception as error:  # noqa: BLE001
        cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        console.warn(
            [
                f"The results are stored, but their report could not be made: {cause}.\n"
                f"To try again: citysun report {directory}"
            ]
        )
