"""Text and panels that keep their place when the window changes size."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import (
    vtkActor2D,
    vtkCoordinate,
    vtkPolyDataMapper2D,
    vtkTextActor,
    vtkTextProperty,
)

Colour = tuple[float, ...]
Pair = tuple[float, float]

INK, FAINT, PAPER = (0.11, 0.12, 0.16), (0.36, 0.38, 0.43), (1.0, 1.0, 1.0)
WHITE = 255, 255, 255
EDGE = 28  # Pixels between the window's edge and all text

_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # VTK's own lack most letters.


def plain(text: str) -> str:
    """Text that VTK shows as it is: it would set $…$ as a formula and split columns at |."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return shown.replace("$", r"\$").replace("|", "│")


def add_text(
    plotter: pv.Plotter,
    corner: tuple[int, int],
    offset: Pair,
    size: int,
    colour: Colour = INK,
    font: str = "DejaVuSans",
) -> vtkTextActor:
    """Text at an `offset` in pixels from a `corner` of the window, (0, 0) to (1, 1)."""
    actor = vtkTextActor()
    anchor(actor.GetPositionCoordinate(), corner, offset)
    style = actor.GetTextProperty()
    set_font(style, size, colour, font)
    style.SetJustification(2 * corner[0])
    style.SetVerticalJustification(2 * corner[1])
    plotter.renderer.AddViewProp(actor)
    return actor


def anchor(coordinate: vtkCoordinate, corner: tuple[int, int], offset: Pair) -> None:
    reference = vtkCoordinate()
    reference.SetCoordinateSystemToNormalizedViewport()
    reference.SetValue(*corner)
    coordinate.SetCoordinateSystemToViewport()
    coordinate.SetReferenceCoordinate(reference)
    coordinate.SetValue(*offset)


def set_font(style: vtkTextProperty, size: int, colour: Colour, font: str = "DejaVuSans") -> None:
    style.SetFontFamily(VTK_FONT_FILE)
    style.SetFontFile(str(_FONTS / f"{font}.ttf"))
    style.SetFontSize(size)
    style.SetColor(*colour)
    style.ShadowOff()


def boxed(actor: vtkTextActor, ground: Colour, ink: Colour) -> None:
    style = actor.GetTextProperty()
    style.SetColor(*ink)
    style.SetBackgroundColor(*ground)
    style.SetBackgroundOpacity(1)
    style.SetFrame(True)
    style.SetFrameColor(*ground)
    style.SetFrameWidth(6)


def add_boxes(plotter: pv.Plotter, corner: tuple[int, int]) -> vtkPolyDataMapper2D:
    mapper, actor = vtkPolyDataMapper2D(), vtkActor2D()
    mapper.SetScalarModeToUseCellData()
    actor.SetMapper(mapper)
    anchor(actor.GetPositionCoordinate(), corner, (0, 0))
    plotter.renderer.AddViewProp(actor)
    return mapper


def boxes_of(boxes: list[Any], colours: list[Any]) -> pv.PolyData:
    """Rectangles from left, bottom, right and top, in pixels."""
    corners = np.array(boxes, float)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]].reshape(-1, 2)
    faces = np.arange(len(corners)).reshape(-1, 4)
    mesh = pv.PolyData.from_regular_faces(np.pad(corners, ((0, 0), (0, 1))), faces)
    mesh.cell_data["colour"] = np.array(colours, np.uint8)
    return mesh
