"""Which wings of a footprint have a ridge, which way it runs, and where."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from citygml.formats.images.orthophoto import Orthophoto
from citygml.formats.images.photo import WHOLE, Photo
from citygml.geometry.frame import Frame
from citygml.options import ReadOptions
from citygml.reconstruction.gables import Gable
from citygml.reconstruction.ridges.lines import LineScores, line_scores
from citygml.reconstruction.ridges.wings import box_of, turned, wings_of
from citygml.reconstruction.roofs import Axes, corners_of

_OFF_CENTRE = 0.33  # of half the span, at which a line counts for 60 %
_CENTRED = 0.5  # m from the middle, within which a ridge is put on it
_SHORT = 2.0  # m; a line of this length counts half, since shadows and joints make such lines too.
_PITCHED, _PITCHED_ANNEX = 0.24, 0.33  # The least scores of a ridge
_FLAT = 0.2  # The score below which a sunlit roof is flat
_JOINED = 1.4  # A ridge counts this much more for each end that meets another house or wing.
_TOUCH = 0.4  # m
_EXTENSION = 2.0  # m, the least depth of a flat extension under the same outline
_WIDEST = 40.0  # m that one gable spans
_SHADE = 0.9  # Log grey below the picture's highlights, at which a roof may lie in shade


class Candidate(NamedTuple):
    score: float
    wing: Axes
    offset: float
    lines: LineScores


def gables_on(
    outlines: np.ndarray, neighbours: np.ndarray, options: ReadOptions, frame: Frame
) -> list[list[Gable] | None]:
    """`gables_of` each outline. The `neighbours` are all the footprints, these included."""
    tree = shapely.STRtree(neighbours)

    def examine(number: int, photo: Photo) -> list[Gable] | None:
        outline = outlines[number]
        near = neighbours[tree.query(outline, "dwithin", _TOUCH)]
        attached = shapely.union_all(near[~shapely.equals_exact(near, outline)])
        return gables_of(photo, outline, attached)

    found: list[list[Gable] | None] = [None] * len(outlines)
    orthophoto = Orthophoto(options.orthophoto, frame)
    for number, _, gables in orthophoto.examined(outlines, examine, options.threads):
        found[number] = gables
    return found


def gables_of(
    photo: Photo, outline: shapely.Geometry, attached: shapely.Geometry
) -> list[Gable] | None:
    """No gables for a flat roof, and None if the picture does not tell.

    `attached` are the buildings that share a wall with it.
    """
    if photo.share_seen(outline) < WHOLE:
        return None
    gables: list[Gable] = []
    scores: list[float] = []
    for wing in wings_of(outline):
        others = shapely.union_all([attached, *(box_of(gable.wing) for gable in gables)])
        weight = partial(_weight, beside=others.buffer(_TOUCH, join_style="mitre"))
        best = max(_candidates(photo, wing), key=weight, default=None)
        if best is None:
            continue
        if best.score >= (_PITCHED_ANNEX if scores else _PITCHED):
            gables.append(_gable(best))
        scores.append(best.score)
    if gables:
        return gables
    # In the shade, both sides of a ridge look alike.
    highlights = np.quantile(photo.log_grey[photo.seen][::5], 0.95)
    is_lit = np.median(photo.log_grey[photo.mask_of(outline)]) > highlights - _SHADE
    return [] if is_lit and max(scores[:1], default=0) < _FLAT else None


def _candidates(photo: Photo, wing: Axes) -> Iterator[Candidate]:
    """The best line along the wing, and the best across it."""
    for axes in wing, turned(wing):
        if 2 * axes.half[1] <= _WIDEST:
            lines = line_scores(photo, axes)
            central = np.exp(-((lines.offset / axes.half[1] / _OFF_CENTRE) ** 2) / 2)
            score = lines.score * central / (1 + _SHORT / (2 * axes.half[0]))
            yield Candidate(score.max(), axes, lines.offset[score.argmax()], lines)


def _weight(ridge: Candidate, beside: shapely.Geometry) -> float:
    if beside.is_empty:
        return ridge.score
    corners = corners_of(ridge.wing)
    ends = shapely.linestrings([corners[[1, 2]], corners[[3, 0]]])
    joined = shapely.length(shapely.intersection(ends, beside)) > 0.7 * shapely.length(ends)
    return ridge.score * _JOINED ** joined.sum()


def _gable(ridge: Candidate) -> Gable:
    """A ridge that is far off centre has a second eave as far beyond it, if a line shows there."""
    wing, offset = ridge.wing, ridge.offset
    if abs(offset) < _CENTRED:
        return Gable(wing, 0.0)
    run = wing.half[1] - abs(offset)
    at_eave = np.abs(ridge.lines.offset - (offset - np.sign(offset) * run)) < 2 * _CENTRED
    if 2 * abs(offset) > _EXTENSION and ridge.lines.score[at_eave].max(initial=0) > _PITCHED_ANNEX:
        centre = wing.centre + offset * wing.directions[1]
        return Gable(Axes(centre, wing.directions, np.array([wing.half[0], run])), 0.0)
    return Gable(wing, offset)
