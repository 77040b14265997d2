"""Two rounds of: find the level of this temperature, and remove the atmosphere above it."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms.common.codes import PROBABLY_CLOUDY
from goesr.algorithms.opaque_cloud import LEVEL, TEMPERATURE
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Columns
from goesr.framework.numerics.jit import kernel
from goesr.framework.numerics.planck import Planck, temperature_of
from goesr.framework.plugin import Options
from goesr.framework.segment import Segment

_LEAST_TRANSMITTANCE = 0.1  # near the limb, moist air hides low cloud


class Pixels(NamedTuple):
    cloud_mask: Array
    ir110: Array
    ir110_radiance: Array
    surface_level: Array


class Results(NamedTuple):
    temperature_k: Array
    level: Array


@kernel
def _retrieve(p: Pixels, columns: Columns, slot: int, band: Planck, out: Results) -> None:
    for i in range(len(p.ir110)):
        if p.cloud_mask[i] < PROBABLY_CLOUDY or math.isnan(p.ir110[i] + p.surface_level[i]):
            continue
        column = air.column_at(columns, i)
        top, bottom = air.scalar(column, air.TROPOPAUSE_LEVEL), p.surface_level[i]
        temperature_k: float = np.float64(p.ir110[i])
        level = air.level_of_temperature(column, temperature_k, top, bottom)
        for _ in range(2):
            at = air.level_position(level)
            transmittance = air.between_levels(column, at, slot + air.TRANSMITTANCE)
            emitted = (
                p.ir110_radiance[i] - air.between_levels(column, at, slot + air.UPWELLING)
            ) / transmittance
            if transmittance < _LEAST_TRANSMITTANCE or not emitted > 0:
                break
            temperature_k = temperature_of(band, emitted)
            level = air.nearby_level_of_temperature(column, temperature_k, top, bottom, level)
            if transmittance > 0.98:
                break
        out.temperature_k[i], out.level[i] = temperature_k, level


def run(segment: Segment, _options: Options) -> dict[str, Array]:
    out, results = segment.results(Results, TEMPERATURE, LEVEL)
    _retrieve(segment.pixels(Pixels), segment.columns, segment.slot("ir110"), segment.planck("ir110"), out)
    return results
