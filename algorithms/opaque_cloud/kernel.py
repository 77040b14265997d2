"""Two rounds of: find the level of this temperature, and remove the atmosphere above it."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_physics.codes import PROBABLY_CLOUDY
from goesr.algorithms.opaque_cloud import LEVEL, TEMPERATURE
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.engine.plugin import Options
from goesr.framework.numerics.interpolation import clamp
from goesr.framework.numerics.planck import Planck, temperature_of
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import air_above
from goesr.framework.rtm.columns import Columns
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, any_of, run_from, where
from goesr.framework.simd.jit import kernel

_LEAST_TRANSMITTANCE = 0.1  # near the limb, moist air hides low cloud


class Pixels(NamedTuple):
    cloud_mask: Array
    ir110: Array
    ir110_radiance: Array
    surface_level: Array
    skin_temperature: Array


class Results(NamedTuple):
    temperature_k: Array
    level: Array


@kernel
def _retrieve(p: Pixels, columns: Columns, slot: int, band: Planck, out: Results) -> None:
    for start in range(0, len(p.ir110), BATCH):
        i = run_from(start, len(p.ir110))
        temperature_k, bottom = p.ir110[i], p.surface_level[i]
        cloudy = (p.cloud_mask[i] >= PROBABLY_CLOUDY) & ~math.isnan(temperature_k + bottom)
        if not any_of(cloudy):
            out.temperature_k[i] = out.level[i] = math.nan
            continue
        column, going = air.among(air.column_at(columns, i), cloudy), cloudy
        top = air.scalar(column, air.TROPOPAUSE_LEVEL)
        guess = air.rough_level(bottom, temperature_k - p.skin_temperature[i])
        level = air.nearby_level_of_temperature(column, temperature_k, top, bottom, clamp(guess, top, bottom))
        for again in range(2):
            column = air.among(column, going)
            above = air_above(column, air.level_position(level), slot)
            emitted = (p.ir110_radiance[i] - above.upwelling) / above.transmittance
            going &= (above.transmittance >= _LEAST_TRANSMITTANCE) & (emitted > 0)
            before_k = temperature_k
            temperature_k = where(going, temperature_of(band, emitted), before_k)
            moved = clamp(air.rough_level(level, temperature_k - before_k), top, bottom)
            if not again:  # the second correction is too small to need a search
                moved = air.nearby_level_of_temperature(column, temperature_k, top, bottom, moved)
            level = where(going, moved, level)
            going &= above.transmittance <= 0.98
            if not any_of(going):
                break
        out.temperature_k[i], out.level[i] = where(cloudy, (temperature_k, level), (math.nan, math.nan))


@for_kernels
def run(segment: KernelSegment, _options: Options) -> dict[str, Array]:
    out, results = segment.unfilled_results(Results, TEMPERATURE, LEVEL)
    _retrieve(segment.pixels(Pixels), segment.columns, segment.slot("ir110"), segment.planck("ir110"), out)
    return results
