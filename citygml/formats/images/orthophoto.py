"""Any number of aerial images as one, from which each roof's picture is cut."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import shapely

from citygml.formats.images.alignment import REACH, aligned
from citygml.formats.images.files import image_files
from citygml.formats.images.image import AerialImage
from citygml.formats.images.photo import COARSEST, WHOLE, Photo, Visibility
from citygml.formats.images.threads import Result, opencv_pool
from citygml.formats.rasters.placed_grid import CORNERS, PlacedGrid
from citygml.geometry.frame import Frame
from citygml.geometry.walls import wall_axes

_PIXELS = 0.1, 0.2  # m, for fine images and for the others
_MOST_PIXELS = 4e6  # beyond which a roof's picture is made coarser
_MARGIN = REACH + 1.5  # m around a roof
_BLACK = 6  # of 255; JPEG leaves a little noise in what was black.
_LEAST_SEEN = 0.2  # of a roof
_MOST_OPEN = 16
_USABLE = Visibility.SEEN, Visibility.PARTIAL
_READING = threading.Lock()  # An open file serves one thread at a time.


class Orthophoto:
    """Where images overlap, the finest with a value counts. Shapes are in the local `frame`."""

    def __init__(self, paths: Sequence[Path], frame: Frame) -> None:
        images = [AerialImage(file) for file in image_files(paths)]
        placed = [(image, PlacedGrid(image, frame)) for image in images]
        self._placed = sorted(placed, key=lambda pair: round(pair[1].cell, 2) or np.inf)
        self._boxes = shapely.STRtree([shapely.box(*grid.bounds.flat) for _, grid in self._placed])
        self._to_map = frame.directions_to_crs(np.eye(3))[:2, :2]
        self._open: dict[AerialImage, None] = {}

    def close(self) -> None:
        with _READING:
            while self._open:
                self._open.popitem()[0].close()

    def doubts(self) -> list[str]:
        return [doubt for _, grid in self._placed for doubt in grid.doubts()]

    def images_within(self, low: np.ndarray, high: np.ndarray) -> list[AerialImage]:
        """Between two corners in metres from the frame's origin, along the axes of its map."""
        numbers = np.sort(self._boxes.query(shapely.box(*low, *high)))
        return [self._placed[number][0] for number in numbers]

    def examined(
        self,
        outlines: np.ndarray,
        examine: Callable[[int, Photo], Result],
        threads: int | None,
    ) -> Iterator[tuple[int, Visibility, Result | None]]:
        """Each outline's number, how well it shows, and what `examine` makes of its picture."""

        def look_at(number: int) -> tuple[int, Visibility, Result | None]:
            visibility, photo = self.photo_of(outlines[number])
            return number, visibility, None if photo is None else examine(number, photo)

        with closing(self), opencv_pool(threads) as pool:
            yield from pool.map(look_at, self._reading_order(outlines))

    def _reading_order(self, outlines: np.ndarray) -> np.ndarray:
        """File by file and from the top, since PNG and JPEG can only be unpacked that way."""
        if not (self._placed and len(outlines)):
            return np.arange(len(outlines))
        tops = shapely.bounds(outlines)[:, [0, 3]] @ self._to_map
        outline, image = self._boxes.query_nearest(shapely.points(tops), all_matches=False)
        return outline[np.lexsort((-tops[outline, 1], image))]

    def photo_of(self, outline: shapely.Geometry) -> tuple[Visibility, Photo | None]:
        """How well a roof shows, and if it does, its picture moved to lie on the outline."""
        axes = wall_axes(outline) * [[1], [-1]]
        spread = shapely.get_coordinates(outline) @ axes.T
        low, extent = spread.min(axis=0) - _MARGIN, np.ptp(spread, axis=0) + 2 * _MARGIN
        reach = shapely.multipoints((low + CORNERS * extent) @ axes @ self._to_map)
        near = [self._placed[number] for number in np.sort(self._boxes.query(reach))]
        if not near:
            return Visibility.MISSING, None
        detail = near[0][1].cell
        pixel = max(_PIXELS[detail > 0.16], np.sqrt(extent.prod() / _MOST_PIXELS))
        if max(detail, pixel) > COARSEST:
            return Visibility.COARSE, None
        to_plan = np.column_stack([axes.T * pixel, low @ axes])
        photo, cells = self._mosaic(near, to_plan, np.ceil(extent / pixel).astype(int))
        roof = photo.mask_of(outline)
        if (visibility := _visibility(photo, roof, cells)) not in _USABLE:
            return visibility, None
        if len(near) > 1:
            detail = float(np.median(cells[roof & photo.seen]))
        return visibility, aligned(replace(photo, detail=max(detail, pixel)), outline)

    def _mosaic(
        self, near: list[tuple[AerialImage, PlacedGrid]], to_plan: np.ndarray, size: np.ndarray
    ) -> tuple[Photo, np.ndarray]:
        """The picture, and the (rows, columns) pixel size of the image that lies there, or 0."""
        shape = size[1], size[0]
        photo = Photo(np.zeros((*shape, 3), np.uint8), np.zeros(shape, bool), to_plan, np.nan)
        cells = np.zeros(shape, np.float32)
        corners = photo.plan_of(CORNERS * size) @ self._to_map
        for image, grid in near:
            if photo.seen.all():
                break
            if grid.cell > COARSEST:  # It is only noted, should a third of the roof lack better.
                cells[cells == 0] = grid.cell
            elif (cut := self._cut(image, grid.to_cells(corners), size)) is not None:
                rgb, inside = cut
                black = cv2.inRange(rgb, (0, 0, 0), (_BLACK,) * 3)
                black = cv2.dilate(cv2.erode(black, photo.square(2)), photo.square(2.6))
                new = inside & ~photo.seen
                cv2.copyTo(rgb, new.view(np.uint8), photo.rgb)
                cells[new] = grid.cell
                photo.seen[new & (black == 0)] = True
        return photo, cells

    def _cut(
        self, image: AerialImage, corners: np.ndarray, size: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The colours between (4, 2) corners in an image's cells, and where the image reaches."""
        low = (np.floor(corners.min(axis=0)) - 2).clip(0, image.size).astype(int)
        high = (np.ceil(corners.max(axis=0)) + 2).clip(0, image.size).astype(int)
        if (high <= low).any():
            return None
        with _READING:
            self._keep_open(image)
            rgb = image.colours(low, high)
        steps = (corners[1:3] - corners[0]).T / size
        if (cells_a_pixel := np.hypot(*steps).min()) > 1.3:
            rgb = cv2.GaussianBlur(rgb, (0, 0), 0.35 * cells_a_pixel)
        view = np.column_stack([steps, corners[0] - low - 0.5]), tuple(size)
        warped = cv2.warpAffine(
            rgb, *view, flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REFLECT
        )
        if (low > 0).all() and (high < image.size).all():
            return warped, np.ones(warped.shape[:2], bool)
        whole = np.ones(rgb.shape[:2], np.uint8)
        inside = cv2.warpAffine(whole, *view, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)
        return warped, inside > 0

    def _keep_open(self, image: AerialImage) -> None:
        self._open[image] = self._open.pop(image, None)
        if len(self._open) > _MOST_OPEN:
            oldest = next(iter(self._open))
            oldest.close()
            del self._open[oldest]


def _visibility(photo: Photo, roof: np.ndarray, cells: np.ndarray) -> Visibility:
    if (seen := photo.seen[roof].mean()) >= _LEAST_SEEN:
        if photo.shows_cloud_over(roof):
            return Visibility.CLOUDED
        return Visibility.SEEN if seen >= WHOLE else Visibility.PARTIAL
    lacking = np.median(cells[roof & ~photo.seen])
    if lacking == 0:
        return Visibility.MISSING
    return Visibility.COARSE if lacking > COARSEST else Visibility.BLACK
