"""The terminal: results on stdout; progress, warnings and errors on stderr."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

# File names and ids are shown as they are, never read as markup.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


def say(message: str) -> None:
    stdout.print(message, soft_wrap=True)


def note(message: str) -> None:
    stderr.print(message, soft_wrap=True)


def complain(error: object) -> None:
    stderr.print(f"error: {error}", style="red", soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        stderr.print(f"warning: {warning}", style="yellow", soft_wrap=True)


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for the current stage on a terminal, and a line for each stage in a log."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal) as bars:
        task, stages = bars.add_task("Starting", total=None), set()

        def report(stage: str, done: int, total: int) -> None:
            if stage not in stages and not stderr.is_terminal:
                note(f"{stage} ...")
            stages.add(stage)
            bars.update(task, description=stage, completed=done, total=total)

        yield report
