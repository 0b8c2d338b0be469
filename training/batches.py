"""Batches that mix the sets, so that neither a label nor the normalisation can tell them apart."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from training.augmentation import random_view, rephotographed, warped
from training.painting.picture import painted
from training.sets import Example, examples

SIDE = 112  # pixels
_PAINTINGS = 1500


class Batch(NamedTuple):
    """First come painted images, then others with masks, and last those known to show a plant.

    Masks are (images, SIDE / 2, SIDE / 2), for as many of the first images as have them.
    """

    images: np.ndarray  # (images, SIDE, SIDE, 3) from 0 to 1
    modules: np.ndarray
    dormers: np.ndarray
    fittings: np.ndarray
    houses: np.ndarray  # bool: where dormers and fittings are known
    least_area: np.ndarray  # (last images,) m² that their plants cover


class Batches:
    def __init__(self, folder: Path, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._california = examples(folder, "california", "training")
        self._bern, self._fresno = (
            {
                label: [example for example in found if example.equipped == label]
                for label in (False, True)
            }
            for found in (examples(folder, name, "training") for name in ("bern", "fresno"))
        )
        self._paintings: list[Example] = []

    def draw(self) -> Batch:
        self._paint_another()
        paintings = [self._middle(one, 5, askew=0.2) for one in self._some(self._paintings, 9)]
        paintings[0] = self._cut_off(paintings[0])
        mosaics = [self._mosaic() for _ in range(3)]
        bare = self._some(self._bern[False], 3) + self._some(self._fresno[False], 1)
        equipped = self._some(self._bern[True], 4) + self._some(self._fresno[True], 1)
        views = [
            *paintings,
            *mosaics,
            *(self._middle(example, 10) for example in bare),
            *(self._middle(example, 3) for example in equipped),
        ]
        layers = _cells([view.mask for view in paintings])
        nothing = np.zeros((len(bare), SIDE // 2, SIDE // 2), np.float32)
        return Batch(
            images=np.stack([rephotographed(self._rng, view.rgb, view.pixel) for view in views]),
            modules=np.vstack([layers[..., 0], _cells([view.mask for view in mosaics]), nothing]),
            dormers=layers[..., 1],
            fittings=layers[..., 2],
            houses=layers[..., 3] > 0.5,
            least_area=np.array([12.0 if example.pixel < 0.3 else 4.0 for example in equipped]),
        )

    def _paint_another(self) -> None:
        """Painting is slow, so each house is shown several times."""
        new = painted(self._rng, *self._some(self._bern[False], 2))
        self._paintings = [*self._paintings[-_PAINTINGS:], new]

    def _cut_off(self, view: Example) -> Example:
        """At the edge of an image, part of a roof is black."""
        angle, offsets = self._rng.uniform(0, 2 * np.pi), np.arange(SIDE) - SIDE / 2
        across = offsets * np.cos(angle) + offsets[:, None] * np.sin(angle)
        shown = (across < self._rng.uniform(0, SIDE / 4))[..., None]
        return view._replace(rgb=view.rgb * shown, mask=np.asarray(view.mask) * shown)

    def _some(self, pool: list[Example], count: int) -> list[Example]:
        return [pool[index] for index in self._rng.integers(len(pool), size=count)]

    def _view(self, example: Example, centre: np.ndarray, side: int, askew: float) -> Example:
        view = random_view(self._rng, centre, example.pixel, side, askew)
        mask = None if example.mask is None else warped(example.mask, view, side, cv2.INTER_LINEAR)
        return example._replace(rgb=warped(example.rgb, view, side), mask=mask)

    def _middle(self, example: Example, jitter: float, askew: float = 0.7) -> Example:
        centre = len(example.rgb) / 2 + self._rng.normal(0, jitter, 2)
        return self._view(example, centre, SIDE, askew)

    def _mosaic(self) -> Example:
        """Four small cuts from California, whose tiles are mostly garden and street."""
        cuts = [self._cut(example) for example in self._some(self._california, 4)]
        rgb, mask = (
            np.vstack([np.hstack(layer[:2]), np.hstack(layer[2:])])
            for layer in ([cut.rgb for cut in cuts], [np.asarray(cut.mask) for cut in cuts])
        )
        return cuts[0]._replace(rgb=rgb, mask=mask)

    def _cut(self, example: Example) -> Example:
        centre = self._rng.uniform(20, len(example.rgb) - 20, 2)
        if self._rng.random() < 0.65:
            on_modules = cv2.findNonZero(np.asarray(example.mask)).reshape(-1, 2)
            centre = on_modules[self._rng.integers(len(on_modules))] + self._rng.normal(0, 7, 2)
        return self._view(example, centre, SIDE // 2, askew=0.5)


def _cells(masks: list[np.ndarray | None]) -> np.ndarray:
    """The share of each of the network's cells that the masks cover."""
    size = SIDE // 2, SIDE // 2
    cells = [cv2.resize(np.asarray(mask), size, interpolation=cv2.INTER_AREA) for mask in masks]
    return np.stack(cells) / np.float32(255)
