"""The pictures of the demo in the README and in docs/viewer.md."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import citysun
from benchmarks import measure


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        measure.citysun("demo", "--out", Path(scratch, "demo"))
        results = citysun.load(Path(scratch, "demo"))

        overview = results.plotter(off_screen=True, window_size=(1440, 800))
        overview.camera.azimuth, overview.camera.elevation = 12, -8
        overview.camera.zoom(1.23)
        overview.camera.SetWindowCenter(0.045, 0.05)
        save(overview.screenshot(), "demo.png")

        window = results.plotter(
            hour="03-21T14:00", building="block-1-1-house-2", window_size=(1280, 760)
        )
        window.off_screen = True
        window.camera.zoom(0.5)
        save(window.screenshot(), "viewer.png")


def save(pixels: np.ndarray, name: str) -> None:
    """In 256 colours, at a third of the size."""
    picture = Image.fromarray(pixels)
    palette = picture.quantize(256, Image.Quantize.MEDIANCUT, kmeans=4)
    picture.quantize(palette=palette).save(measure.IMAGES / name, optimize=True)


if __name__ == "__main__":
    main()
