"""Running the network that `training/` makes. docs/imagery-network.md describes it."""

import functools
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import onnxruntime

from citygml.formats.images.photo import Photo

_PIXEL = 0.2  # m, as in training
_MULTIPLE = 16  # of pixels that the network's sides are
_STRIP, _OVERLAP = 512, 96  # Rows in which a large roof is shown to it, which bounds the memory


class Logits(NamedTuple):
    """(rows, columns) the log odds at each pixel of a picture."""

    modules: np.ndarray
    dormers: np.ndarray
    fittings: np.ndarray  # Windows and chimneys


@functools.cache
def _session() -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # A roof is too little work to share.
    options.enable_mem_pattern = False  # Each has another size.
    weights = Path(__file__).with_suffix(".onnx").read_bytes()
    return onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])


def logits_of(photo: Photo) -> Logits:
    scale = photo.pixel / _PIXEL
    rgb = cv2.resize(photo.rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    # One more than is needed, so that the cells reach beyond the picture however it was rounded
    below, right = 1 + (-1 - np.array(rgb.shape[:2])) % _MULTIPLE
    rgb = cv2.copyMakeBorder(rgb, 0, below, 0, right, cv2.BORDER_REFLECT)
    strips = []
    for top in range(0, len(rgb), _STRIP):
        above = min(top, _OVERLAP)
        cells = _cells(rgb[top - above : top + _STRIP + _OVERLAP])
        strips.append(cells[:, above // 2 : (above + _STRIP) // 2])
    rows, columns = photo.seen.shape
    layers = (cv2.resize(layer, None, fx=2 / scale, fy=2 / scale) for layer in np.hstack(strips))
    return Logits(*(layer[:rows, :columns] for layer in layers))


def _cells(rgb: np.ndarray) -> np.ndarray:
    """(3, rows / 2, columns / 2) the mean of the logits of the picture and of its half turn."""
    views = np.stack([rgb, cv2.flip(rgb, -1)]) * np.float32(1 / 255)
    upright, turned = _session().run(None, {"rgb": views})[0]
    return (upright + turned[:, ::-1, ::-1]) / 2
