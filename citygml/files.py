"""Opening model files, plain or packed, as streams of bytes."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from citygml.errors import ModelError

UNPACKING_ERRORS = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)
_SUFFIXES = (".gml", ".xml", ".citygml", ".gml.gz", ".xml.gz")


def model_files(path: Path) -> list[Path]:
    """The file itself, or the model files in a folder."""
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.rglob("*") if _is_model(file.relative_to(path).as_posix()))
    if not files:
        raise ModelError(f"The folder {path} holds no CityGML file.\nName a .gml or .xml file.")
    return files


def streams(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """The name and content of each model in a file: one, unless it is an archive."""
    with path.open("rb") as file:
        magic = file.read(4)
        file.seek(0)
        if not magic:
            raise ModelError(f"{path} is empty.\nDownload or export the model again.")
        if magic.startswith(b"\x1f\x8b"):
            yield str(path), cast(IO[bytes], gzip.GzipFile(fileobj=file))
        elif magic.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                members = sorted(filter(_is_model, archive.namelist()))
                if not members:
                    raise ModelError(f"{path} holds no CityGML file.\nPack .gml or .xml files.")
                for member in members:
                    yield f"{path}:{member}", archive.open(member)
        else:
            yield str(path), file


def _is_model(name: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in name.split("/"))
    return name.lower().endswith(_SUFFIXES) and not hidden
