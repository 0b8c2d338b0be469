"""The default factors: those of Fath (2018), with distributions rebuilt from its tables.

The thesis shows its irradiation classes only as figures. Section 7.4.1 allows for combining
unshaded irradiation with the shading classes instead, which is done here.
"""

import numpy as np

from citysun.upscale import thesis
from citysun.upscale.factors import (
    IRRADIATION_EDGES,
    SHADING_EDGES,
    Fabric,
    Factors,
    Surfaces,
    area_by_class,
    middles,
)

OPEN_PLANES = np.array(
    [
        [0.643, 0.728, 0.868, 1.009, 1.117, 1.173, 1.166, 1.1, 0.987, 0.849, 0.717, 0.64],
        [0.551, 0.66, 0.824, 0.985, 1.106, 1.166, 1.158, 1.085, 0.958, 0.803, 0.649, 0.548],
        [0.992] * 12,
        [0.337, 0.436, 0.582, 0.726, 0.825, 0.858, 0.848, 0.799, 0.699, 0.566, 0.432, 0.337],
    ]
)
"""`planes.open_planes` in Neubrandenburg, under the DWD's reference year 2010 for its region."""

SOURCE = "Fath 2018"

_SHADES = 20  # Even steps of shade within each class


def published_factors() -> Factors:
    house, apartment, flat, facade = OPEN_PLANES
    factors = {}
    for number, name in enumerate(thesis.FABRICS):
        pitched = house if name == "low" else apartment
        # As many roofs are flat as it takes for Tabs. 9.3 and 9.4 to agree.
        unshaded = _irradiation(number, 0) / (1 - thesis.SHADING_LOSS[number, 0])
        flat_share = np.interp(unshaded, [pitched.mean(), flat.mean()], [0, 1])
        roof_area = np.repeat([flat_share, 1 - flat_share], len(flat))
        factors[name] = Fabric(
            source=SOURCE,
            roof=_surfaces(number, 0, np.append(flat, pitched), roof_area),
            facade=_surfaces(number, 1, facade, np.ones(len(facade))),
            unshaded=tuple(OPEN_PLANES.mean(axis=1)),
        )
    return factors


def _irradiation(fabric: int, kind: int) -> float:
    return thesis.IRRADIATION[fabric, kind] / thesis.NEUBRANDENBURG_GHI


def _surfaces(fabric: int, kind: int, unshaded: np.ndarray, area: np.ndarray) -> Surfaces:
    """Every plane under every degree of shade, scaled to the mean of Tab. 9.3."""
    shading = thesis.SHADING_CLASSES[fabric, kind] / thesis.SHADING_CLASSES[fabric, kind].sum()
    loss = middles(np.linspace(0, 1, (len(SHADING_EDGES) - 1) * _SHADES + 1))
    values, weight = np.outer(unshaded, 1 - loss), np.outer(area, np.repeat(shading, _SHADES))
    values *= _irradiation(fabric, kind) / np.average(values, weights=weight)
    return Surfaces(
        irradiation=_irradiation(fabric, kind),
        shading_loss=thesis.SHADING_LOSS[fabric, kind],
        irradiation_shares=area_by_class(values, weight / weight.sum(), IRRADIATION_EDGES).tolist(),
        shading_shares=shading.tolist(),
    )
