"""What stands in front of the city: title, colour scale, north arrow and figures."""

from itertools import pairwise

import numpy as np
import pyvista as pv

from citysun.view import text
from citysun.view.colours import BLANK, Scale
from citysun.view.figures import Rows
from citysun.view.text import EDGE, FAINT, INK, PAPER, WHITE

_CARD_COLUMNS = 38
_BAR_WIDTH, _BAR_FOOT, _BAR_HEIGHT = 500, EDGE + 24, 16  # Pixels
_MOST_TICKS = 12
_PANEL_END = EDGE + _BAR_WIDTH + 162
_TITLE_END = EDGE + 470
# In plan: the needle's two halves, and the top and foot of each stroke of an N
_NEEDLE = [[(0, 0.3), (-0.34, -1), (0, -0.7)], [(0, 0.3), (0, -0.7), (0.34, -1)]]
_STROKES = [(-0.17, -0.17), (-0.17, 0.17), (0.17, 0.17)]


class Overlay:
    def __init__(self, plotter: pv.Plotter) -> None:
        text.add_boxes(plotter, (0, 1)).SetInputData(
            text.boxes_of([(EDGE - 16, -EDGE - 72, _TITLE_END, 16 - EDGE)], [WHITE])
        )
        self._title = text.add_text(plotter, (0, 1), (EDGE, -EDGE), 28, font="DejaVuSans-Bold")
        self._subtitle = text.add_text(plotter, (0, 1), (EDGE, -EDGE - 42), 17, FAINT)
        self._card = text.add_text(
            plotter, (1, 1), (10 - EDGE, 10 - EDGE), 15, font="DejaVuSansMono"
        )
        text.boxed(self._card, PAPER, INK)
        self._legend = _Legend(plotter)
        _add_north_arrow(plotter)

    def describe(self, title: str, subtitle: str, unit: str, blank: str, scale: Scale) -> None:
        self._title.SetInput(title)
        self._subtitle.SetInput(subtitle)
        self._legend.show(unit, blank, scale)

    def show_figures(self, heading: str, sections: list[Rows]) -> None:
        """With no sections, the card is hidden."""
        width = _CARD_COLUMNS
        lines = [heading[start : start + width] for start in range(0, len(heading), width)][:4]
        for rows in sections:
            lines += ["─" * width, *(name + value.rjust(width - len(name)) for name, value in rows)]
        padded = [f" {text.plain(line.ljust(width))} " for line in lines]
        self._card.GetTextProperty().SetLineSpacing(1.3)
        self._card.SetInput("\n".join(padded))


class _Legend:
    def __init__(self, plotter: pv.Plotter) -> None:
        self._mapper = text.add_boxes(plotter, (0, 0))
        self._unit = text.add_text(plotter, (0, 0), (EDGE, _BAR_FOOT + _BAR_HEIGHT + 6), 17)
        self._labels = [text.add_text(plotter, (0, 0), (0, 0), 15) for _ in range(_MOST_TICKS + 1)]

    def show(self, unit: str, blank: str, scale: Scale) -> None:
        self._unit.SetInput(text.plain(unit))
        ends = EDGE + 6 + np.linspace(0, _BAR_WIDTH, len(scale.table) + 1)
        swatch, top = ends[-1] + np.array([40, 140]), _BAR_FOOT + _BAR_HEIGHT
        boxes = [
            (EDGE - 16, EDGE - 6, _PANEL_END, top + 36),
            (swatch[0], _BAR_FOOT, swatch[1], top),
        ]
        boxes += [(left, _BAR_FOOT, right, top) for left, right in pairwise(ends)]
        self._mapper.SetInputData(text.boxes_of(boxes, [WHITE, [BLANK] * 3, *scale.table]))

        decimals = max(len(f"{tick:g}".partition(".")[2]) for tick in scale.ticks)
        texts = [f"{tick:,.{decimals}f}" for tick in scale.ticks]
        texts[-1] += "+" * bool(scale.open_ended)
        places = [*np.linspace(ends[0], ends[-1], len(texts)), swatch.mean()]
        for label in self._labels:
            label.SetInput("")
        for label, words, place in zip(self._labels, [*texts, blank], places, strict=False):
            label.SetInput(words)
            label.GetTextProperty().SetJustificationToCentered()
            label.GetTextProperty().SetVerticalJustificationToTop()
            label.GetPositionCoordinate().SetValue(round(place), _BAR_FOOT - 6)


def _add_north_arrow(plotter: pv.Plotter) -> None:
    """A compass in the corner, which turns with the camera."""
    strokes = [
        [(top - 0.045, 1.05), (foot - 0.045, 0.45), (foot + 0.045, 0.45), (top + 0.045, 1.05)]
        for top, foot in _STROKES
    ]
    dial = [(1.25 * np.cos(turn), 1.25 * np.sin(turn)) for turn in np.radians(range(0, 360, 6))]
    shapes = [
        pv.PolyData(
            [(x, y, 0.02 * (ring is not dial)) for x, y in ring], [len(ring), *range(len(ring))]
        )
        for ring in (dial, *_NEEDLE, *strokes)
    ]
    compass = pv.merge(shapes, merge_points=False)
    colours = np.array([PAPER, INK, (0.6, 0.62, 0.66), INK, INK, INK])
    compass.cell_data["colour"] = (colours * 255).astype(np.uint8)
    mapper = pv.DataSetMapper(compass)
    mapper.color_mode = "direct"
    actor = pv.Actor(mapper)
    actor.prop.lighting = False
    plotter.add_orientation_widget(actor, interactive=False, viewport=(0.885, 0, 1, 0.19))
