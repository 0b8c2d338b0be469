"""How far results are from a reference."""

from typing import NamedTuple

import numpy as np


class Agreement(NamedTuple):
    """Errors as shares of the reference's mean."""

    bias: float
    nrmse: float
    nmae: float


def agreement(ours: np.ndarray, reference: np.ndarray) -> Agreement:
    error = (np.asarray(ours, float) - reference) / (np.mean(reference) or np.nan)
    return Agreement(
        float(error.mean()), float(np.sqrt(np.mean(error**2))), float(np.abs(error).mean())
    )
