"""A random house: its wings and dormers. Its main ridge runs along x."""

import numpy as np

from training.painting.canvas import Box, Canvas, Label
from training.painting.fittings import fit_out


def build_house(canvas: Canvas, tiles: np.ndarray) -> None:
    """`tiles` is the colour of its roof, from 0 to 1."""
    rng = canvas.rng
    x, y = rng.uniform(-1.5, 1.5, 2)
    main = Box(x, y, rng.uniform(11, 22), rng.uniform(8, 16))
    pitch = 0.0 if rng.random() < 0.18 else rng.uniform(0.35, 1.2)
    if not pitch and rng.random() < 0.7:
        tiles = canvas.grey(0.2, 0.9)
    _wing(canvas, main, 6.0, pitch, tiles, hipped=rng.random() < 0.3)
    for _ in range(rng.integers(3)):
        _annex(canvas, main, pitch, tiles)
    if pitch:
        for side in rng.choice([-1, 1], rng.integers(5)):
            _dormers(canvas, main, side, pitch, tiles)
    fit_out(canvas, main, pitch, tiles)


def _wing(
    canvas: Canvas,
    box: Box,
    eaves: float,
    pitch: float,
    colour: np.ndarray,
    hipped: bool = False,
    across: bool = False,
) -> None:
    x, y = box.offsets()
    from_end, from_side = box.width / 2 - np.abs(x), box.depth / 2 - np.abs(y)
    rim = np.minimum(from_end, from_side)
    run = rim if hipped else from_end if across else from_side
    colours = np.broadcast_to(colour, (*rim.shape, 3)).copy()
    is_edge = rim < canvas.rng.uniform(0.08, 0.25 if pitch else 0.45)
    if canvas.rng.random() < (0.5 if pitch else 0.8):  # A gutter, a verge or a parapet
        colours[is_edge] = canvas.grey(0.15 if pitch else 0.4, 0.95)
    canvas.build(box, eaves + pitch * run, colours, Label.ROOF)
    if not pitch:
        canvas.height[box.window] += is_edge * canvas.rng.uniform(0, 0.7)


def _annex(canvas: Canvas, main: Box, pitch: float, tiles: np.ndarray) -> None:
    """A cross wing or a lower extension, which is as much roof as the rest."""
    rng = canvas.rng
    x, side = main.x + rng.uniform(-0.5, 0.5) * main.width, rng.choice([-1, 1])
    depth = main.depth / 2 + rng.uniform(2, 7)
    box = Box(x, main.y + side * depth / 2, rng.uniform(5.5, max(main.depth, 6)), depth)
    if rng.random() < 0.6:
        colour = tiles * rng.uniform(0.9, 1.1)
        _wing(canvas, box, rng.uniform(5, 6), pitch, colour, across=True)
    else:
        eaves = rng.uniform(3, 5.5 if pitch else 8)
        _wing(canvas, box, eaves, 0.0, canvas.grey(0.2, 0.8))


def _dormers(canvas: Canvas, main: Box, side: int, pitch: float, tiles: np.ndarray) -> None:
    """A row of like ones: gabled, hipped, or with a flat or shed roof."""
    rng = canvas.rng
    is_gabled = rng.random() < 0.6
    is_hipped = is_gabled and rng.random() < 0.25
    width = np.exp(rng.uniform(np.log(1.4), np.log(6)))
    # A wide one often rises from the wall, and juts out beyond the eaves.
    depth = main.depth / 2 - rng.uniform(-1 if width > 3.5 else 0, 1.6)
    eaves = 6 + pitch * (main.depth / 2 - depth) + rng.uniform(0.2 if is_gabled else 0.8, 1.5)
    own_pitch = rng.uniform(0.4, 1.1) if is_gabled else rng.uniform(0, 0.45) * pitch
    colour = tiles * rng.uniform(0.85, 1.2) if rng.random() < 0.75 else canvas.grey(0.15, 0.85)
    first = main.x + rng.uniform(-0.5, 0.2) * (main.width - width - 1)
    apart = width + rng.uniform(0.3, 3.5)
    for x in first + apart * np.arange(rng.integers(1, 5)):
        box = Box(x, main.y + side * depth / 2, width, depth)
        if abs(x - main.x) + width / 2 > main.width / 2 - 0.5 or not canvas.is_bare(
            box._replace(y=main.y + side * main.depth / 3, depth=main.depth / 5)
        ):
            continue
        along, down = box.offsets()
        from_side, from_front = width / 2 - np.abs(along), depth / 2 - side * down
        rim = np.minimum(from_side, from_front)
        run = rim if is_hipped else from_side if is_gabled else from_front
        ridge = 6 + pitch * (main.depth / 2 - 0.3)
        height = eaves + own_pitch * run
        height -= max(height.max() - ridge, 0)
        colours = colour * np.where(rim < 0.12, rng.uniform(0.6, 1.5), 1)[..., None]
        canvas.build(box, height, colours, Label.DORMER)
