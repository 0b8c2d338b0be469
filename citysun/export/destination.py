"""Writing a file whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from citysun.errors import InputError


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A path to write to, which becomes `path` if all goes well. Its folder is for scratch."""
    _check(path, overwrite)
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".citysun-writing-", dir=path.parent)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}.\n"
            "Name a file in a folder that exists, and that you may write to."
        ) from error
    with scratch as folder:
        yield Path(folder, path.name)
        _check(path, overwrite)
        Path(folder, path.name).replace(path)


def _check(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists, and is not a file.\nChoose another name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists.\nChoose another name, or pass --overwrite.")
