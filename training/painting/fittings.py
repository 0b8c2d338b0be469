"""The small things on a random roof. `main` is its main wing, and `tiles` its colour."""

import numpy as np

from training.painting.canvas import Box, Canvas, Label


def fit_out(canvas: Canvas, main: Box, pitch: float, tiles: np.ndarray) -> None:
    rng = canvas.rng
    for _ in range(rng.integers(6)):
        _windows(canvas, main, tiles)
    for _ in range(rng.integers(1, 4) if rng.random() < 0.3 else 0):
        _array(canvas, main, pitch, tiles)
    for _ in range(rng.integers(6)):
        _chimney(canvas, main, tiles, largest=1.1 if pitch else 2.0)
    _trim(canvas, main, tiles)


def _place(canvas: Canvas, main: Box, width: float, depth: float) -> Box | None:
    for _ in range(6):
        x, y = canvas.rng.uniform(-0.5, 0.5, 2) * [main.width - width, main.depth - depth]
        if canvas.is_bare(box := Box(main.x + x, main.y + y, width, depth)):
            return box
    return None


def _array(canvas: Canvas, main: Box, pitch: float, tiles: np.ndarray) -> None:
    rng = canvas.rng
    module = rng.permutation([1.0, 1.65]) * [1, 1 / np.hypot(1, pitch)]
    size = module * rng.integers([3, 1], [14, 6])
    if box := _place(canvas, main, *np.minimum(size, [main.width - 1, main.depth / 2 - 0.6])):
        x, y = (offset - offset.min() for offset in box.offsets())
        frames = (x % module[0] < 0.1) * rng.uniform(0.3, 1) + (y % module[1] < 0.1) * rng.random()
        cells = canvas.grey(0.1, 0.5, blue=1.3) * (
            1 + 0.04 * canvas.noise(1)[box.window][..., None]
        )
        canvas.paint(box, cells + frames[..., None] * rng.uniform(0.06, 0.4), Label.MODULES)
        if rng.random() < 0.3 and min(box.width, box.depth) > 2.5:  # Laid around a window
            gap = Box(box.x + rng.uniform(-0.3, 0.3) * box.width, box.y, *rng.uniform(1.4, 2.2, 2))
            canvas.paint(gap, tiles, Label.ROOF)
            _windows(canvas, gap, tiles)


def _windows(canvas: Canvas, main: Box, tiles: np.ndarray) -> None:
    """One, or a row. Glass may be black, or mirror the sky; a blind makes it white."""
    rng = canvas.rng
    width, depth = rng.uniform(0.55, 1.5, 2)
    frame = canvas.grey(0.15, 0.7)
    darkest, brightest = rng.choice([(0.1, 0.5), (0.3, 1.1)])
    pane = canvas.grey(darkest, brightest, blue=1)
    faded = rng.uniform(0, 0.7) * (rng.random() < 0.5)
    frame, pane = frame + faded * (tiles - frame), pane + faded * (tiles - pane)
    first, apart = _place(canvas, main, width, depth), width + rng.uniform(0.1, 2.5)
    for number in range(rng.choice([1, 1, 2, 3]) if first else 0):
        assert first is not None
        if canvas.is_bare(box := first._replace(x=first.x + number * apart)):
            canvas.height[box.window] += rng.uniform(0.05, 0.3)
            canvas.paint(box, frame, Label.FITTING)
            down = box.grown(-0.1).offsets()[1][..., None]
            canvas.paint(box.grown(-0.1), pane * (1 + down * rng.normal(0, 0.4)))


def _chimney(canvas: Canvas, main: Box, tiles: np.ndarray, largest: float) -> None:
    rng = canvas.rng
    from_ridge = rng.normal(0, 0.5 if rng.random() < 0.45 else main.depth / 5)
    x, y = main.x + rng.uniform(-0.45, 0.45) * main.width, main.y + from_ridge
    box = Box(x, y, rng.uniform(0.45, 1.3 * largest), rng.uniform(0.45, largest))
    if (canvas.label[box.window] != Label.ROOF).any():
        return
    if rng.random() < 0.5:  # Lead or copper around its foot
        canvas.paint(box.grown(0.1), (tiles + canvas.grey(0.1, 0.7)) / 2, Label.FITTING)
    if rng.random() < 0.5:  # Its flashing, or the wall that a leaning view shows
        beside = box._replace(x=x + rng.normal(0, 0.15), y=y + rng.normal(0, 0.15))
        canvas.paint(beside, canvas.grey(0.15, 0.9), Label.FITTING)
    top = canvas.height[box.window] * 0 + canvas.height[box.window].max() + rng.uniform(0.2, 1.5)
    colour = tiles * rng.uniform(0.7, 1.3) if rng.random() < 0.2 else canvas.grey(0.2, 1.1)
    canvas.build(box, top, colour, Label.FITTING)
    if rng.random() < 0.6:
        canvas.paint(box.grown(-rng.uniform(0.15, 0.4)), canvas.grey(0.05, rng.choice([0.4, 1])))


def _trim(canvas: Canvas, main: Box, tiles: np.ndarray) -> None:
    """What modules may cover: snow guards, steps, vents and mended tiles."""
    rng = canvas.rng
    for _ in range(rng.integers(9)):
        length = rng.choice([0.2, rng.uniform(1.5, main.width)])
        if box := _place(canvas, main, *rng.permutation([length, 0.2])):
            canvas.colour[box.window] *= np.exp(rng.normal(-0.1, 0.25))
    for _ in range(rng.integers(6)):
        if box := _place(canvas, main, 0.2, 0.2):
            canvas.height[box.window] += rng.uniform(0.1, 0.4)
            canvas.colour[box.window] *= rng.uniform(0.5, 1.3)
    if rng.random() < 0.3 and (box := _place(canvas, main, *rng.uniform(1.5, 6, 2))):
        canvas.paint(box, tiles * rng.uniform(0.9, 1.1))
