"""Thermal radiance through absorbing layers with thin cloud sheets between them.

It serves the band radiances and the broadband flux alike, so that both see the same clouds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goesr.framework.arrays import Array


class Sheet(NamedTuple):
    """A cloud on one level of each column. Its properties broadcast to (column, channel)."""

    level: Array
    transmittance: Array
    reflectance: Array


def above_ground(depth: Array, planck: Array, surface_level: Array) -> tuple[Array, Array]:
    """Cut (column, channel, layer) depths and (column, channel, level) radiances off at the surface."""
    share = np.clip(surface_level[:, None, None] - np.arange(depth.shape[-1]), 0, 1)
    lower = planck[..., :-1] + share * np.diff(planck, axis=-1)
    return depth * share, np.concatenate([planck[..., :1], lower], axis=-1)


def top_radiance(
    depth: Array, planck: Array, surface_planck: Array, emissivity: Array, sheets: Sequence[Sheet] = ()
) -> Array:
    """Radiance on (column, channel) along the slant path of `depth`; reflection is specular."""
    transmittance = np.exp(-depth)
    # The source is linear in optical depth, which matters in layers that are nearly opaque.
    far_share = np.where(depth > 1e-3, -np.expm1(-depth) / np.maximum(depth, 1e-3) - transmittance, depth / 2)
    near_share = 1 - transmittance - far_share

    def through_sheets(radiance: Array, level: int, opposite: Array) -> Array:
        for sheet in sheets:
            emittance = 1 - sheet.transmittance - sheet.reflectance
            beyond = sheet.transmittance * radiance + sheet.reflectance * opposite
            beyond = beyond + emittance * planck[..., level]
            radiance = np.where((sheet.level == level)[:, None], beyond, radiance)
        return radiance

    radiance, arriving = np.zeros(depth.shape[:-1]), []
    for layer in range(depth.shape[-1]):
        arriving.append(radiance)
        radiance = through_sheets(radiance, layer, planck[..., layer]) * transmittance[..., layer]
        radiance += (
            near_share[..., layer] * planck[..., layer + 1] + far_share[..., layer] * planck[..., layer]
        )
    radiance = emissivity * surface_planck + (1 - emissivity) * radiance
    for layer in reversed(range(depth.shape[-1])):
        radiance = radiance * transmittance[..., layer]
        radiance += (
            near_share[..., layer] * planck[..., layer] + far_share[..., layer] * planck[..., layer + 1]
        )
        radiance = through_sheets(radiance, layer, arriving[layer])
    return radiance
