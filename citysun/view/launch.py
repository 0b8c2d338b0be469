"""Running the viewer in a process of its own, since VTK aborts where it finds no OpenGL."""

import subprocess
import sys
from pathlib import Path

from citysun.errors import InputError
from citysun.store.directory import read_summary


def show(directory: Path, screenshot: Path | None) -> None:
    read_summary(directory)
    if screenshot and (screenshot.suffix.lower() != ".png" or not screenshot.parent.is_dir()):
        raise InputError(
            f"{screenshot} cannot be written.\nName a .png file in a folder that exists."
        )
    paths = [directory, screenshot] if screenshot else [directory]
    command = [sys.executable, "-m", "citysun.view.plotter", *map(str, paths)]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        cause = finished.stderr.strip().rpartition("\n")[2]
        raise OSError(
            f"The picture could not be drawn: {cause}\n"
            "Without a display, install a software OpenGL (on Debian: apt install libosmesa6)."
        )
