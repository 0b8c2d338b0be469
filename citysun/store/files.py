"""Writing a file whole or not at all, and saying plainly why it cannot be written."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from citysun.errors import InputError

HIDDEN = ".citysun-"
"""How the names of locks and unfinished work begin."""


@contextmanager
def new_file(
    path: Path,
    overwrite: bool,
    remedy: str = "Name a file in a folder that exists, and that you may write to.",
) -> Iterator[Path]:
    """A path to write to, which becomes `path` if all goes well. Its folder is for scratch."""
    _check(path, overwrite)
    with explaining_full_disk(path):
        try:
            scratch = tempfile.TemporaryDirectory(prefix=f"{HIDDEN}writing-", dir=path.parent)
        except OSError as error:
            raise unwritable(path, error, remedy) from error
        with scratch as folder:
            yield Path(folder, path.name)
            _check(path, overwrite)
            Path(folder, path.name).replace(path)


def _check(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists, and is not a file.\nChoose another name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists.\nChoose another name, or pass --overwrite.")


def unwritable(path: Path, error: OSError, remedy: str = "Use another directory.") -> InputError:
    return InputError(f"{path} cannot be written: {error.strerror}.\n{remedy}")


def is_full_disk(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


@contextmanager
def explaining_full_disk(path: Path) -> Iterator[None]:
    """The system's own message names no file, or only a hidden one."""
    try:
        yield
    except OSError as error:
        if not is_full_disk(error):
            raise
        raise OSError(
            f"{path} could not be written, as the disk is full.\n"
            "Make room, and give the same command again."
        ) from error
