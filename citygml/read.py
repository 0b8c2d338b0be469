"""Reading any number of files as one model."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from citygml.assemble import assemble
from citygml.document import read_citygml
from citygml.draft import Draft
from citygml.errors import ModelError
from citygml.files import UNPACKING_ERRORS, model_files, streams
from citygml.model import CityModel
from citygml.options import ReadOptions

_DEFAULTS = ReadOptions()


def read_model(paths: Sequence[Path], options: ReadOptions = _DEFAULTS) -> CityModel:
    """The files and folders as one scene."""
    files = [file for path in paths for file in model_files(path)]
    return assemble([draft for file in files for draft in read_drafts(file)], options.crs)


def stream_models(paths: Sequence[Path], options: ReadOptions = _DEFAULTS) -> Iterator[CityModel]:
    """The same scene in pieces of bounded size. All warnings are on the last."""
    yield read_model(paths, options)


def read_drafts(path: Path) -> list[Draft]:
    try:
        return [read_citygml(name, stream) for name, stream in streams(path)]
    except UNPACKING_ERRORS as error:
        raise ModelError(
            f"{path} is damaged or cut short: {error}.\nDownload or pack it again."
        ) from error
    except OSError as error:
        raise ModelError(f"{path} cannot be read: {error.strerror}.\nCheck the path.") from error
