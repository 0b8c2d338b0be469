"""The light of every time step, and its coarser form for following reflections.

Reflected light is smooth, so it is traced in a few channels: 32 zones of sky, then up to 64
groups of neighbouring suns. Each patch or sun counts in its channel by its share of the whole
period's light. Sums over the period thus lose nothing by the grouping.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raytrace.dome import QUARTER_VECTORS, ZONE_OF_PATCH, ZONES
from raytrace.shadows import wedge_order

SUN_GROUPS = 64
CHANNELS = ZONES + SUN_GROUPS


@dataclass(frozen=True)
class Sources:
    """Suns are listed in the order of their bits, and only for steps with direct light."""

    sky: np.ndarray  # (steps, patches) float32 radiance, W/m²sr
    sun_step: np.ndarray  # (suns,)
    sun_direction: np.ndarray  # (suns, 3) float32
    sun_dni: np.ndarray  # (suns,) float32, W/m²
    sun_group: np.ndarray  # (suns,)

    @cached_property
    def channels(self) -> np.ndarray:
        """(steps, channels): what a sensor's reflected coefficients are multiplied by."""
        channels = np.zeros((len(self.sky), CHANNELS), np.float32)
        first_patches = np.searchsorted(ZONE_OF_PATCH, np.arange(ZONES))
        channels[:, :ZONES] = np.add.reduceat(self.sky, first_patches, axis=1)
        channels[self.sun_step, ZONES + self.sun_group] = self.sun_dni
        return channels

    @cached_property
    def channel_sums(self) -> np.ndarray:
        """(channels,) summed over all steps."""
        return self.channels.sum(axis=0, dtype=float)

    @cached_property
    def patch_shares(self) -> np.ndarray:
        """(patches,) each one's share of its zone's light."""
        zone_sums = np.maximum(self.channel_sums[ZONE_OF_PATCH], 1e-30)
        return (self.sky.sum(axis=0, dtype=float) / zone_sums).astype(np.float32)

    @cached_property
    def sun_shares(self) -> np.ndarray:
        """(suns,) each one's share of its group's light."""
        group_sums = np.maximum(self.channel_sums[ZONES + self.sun_group], 1e-30)
        return (self.sun_dni / group_sums).astype(np.float32)


def sky_directions() -> tuple[np.ndarray, np.ndarray]:
    """Where to sample a sky model: (samples, 3) unit vectors, and their projected solid angles."""
    vectors = QUARTER_VECTORS.reshape(-1, 3)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True), vectors[:, 2]


def sources_from(radiance: np.ndarray, sun: np.ndarray, dni: np.ndarray) -> Sources:
    """Sources from (steps, samples) radiance in the `sky_directions`, (steps, 3) unit vectors
    towards the sun and (steps,) direct normal irradiance."""
    weights = QUARTER_VECTORS[..., 2] / QUARTER_VECTORS[..., 2].sum(axis=0)
    samples = radiance.reshape(len(radiance), *weights.shape).astype(np.float32, copy=False)
    sky = np.einsum("sqp,qp->sp", samples, weights.astype(np.float32))
    steps = np.flatnonzero((dni > 0) & (sun[:, 2] > 0))
    steps = steps[wedge_order(sun[steps].astype(np.float32))]
    direction = sun[steps].astype(np.float32)
    return Sources(sky, steps, direction, dni[steps].astype(np.float32), _group(direction, dni[steps]))


def _group(suns: np.ndarray, dni: np.ndarray) -> np.ndarray:
    """Number groups of neighbouring suns, by halving the group with the most scattered light."""

    def scatter(members: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        offsets = suns[members] - np.average(suns[members], axis=0, weights=dni[members])
        spreads, axes = np.linalg.eigh(offsets.T * dni[members] @ offsets)
        beyond = offsets @ axes[:, -1] > 0
        divisible = beyond.any() and not beyond.all()
        return spreads[-1] if divisible else 0.0, members[beyond], members[~beyond]

    group = np.zeros(len(suns), np.uint8)
    splits = [scatter(np.arange(len(suns)))] if len(suns) else []
    while 0 < len(splits) < SUN_GROUPS:
        widest = max(range(len(splits)), key=lambda index: splits[index][0])
        spread, leaving, staying = splits[widest]
        if spread <= 0:
            break
        group[leaving] = len(splits)
        splits[widest] = scatter(staying)
        splits.append(scatter(leaving))
    return group
