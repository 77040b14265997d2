"""Clear-sky quantities at each pixel's own surface."""

import math
from typing import NamedTuple

from goesr.framework.numerics.planck import (
    Planck,
    lane_planck,
    radiance_of,
    radiance_per_kelvin,
    temperature_of,
)
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import clear_radiance, five_bands_above
from goesr.framework.rtm.columns import Columns
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, any_of, run_from
from goesr.framework.simd.jit import kernel
from goesr.framework.simd.lanes import Five, at_pixel, put_pixel

_SEA_LEVEL = 97.0  # about 1013 hPa
_METRES_PER_LEVEL = 250.0  # near the ground


class Surface(NamedTuple):
    level: Array
    skin_k: Array
    emissivities: Five


class ClearBands(NamedTuple):
    """Five bands' flat fields. The last two may be empty, and are then left out."""

    kelvin: Five
    radiance: Five
    per_kelvin: Five  # of the skin


@kernel
def fill_surface_level(columns: Columns, elevation_m: Array, out: Array) -> None:
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        height_m = elevation_m[i]
        out[i] = math.nan
        if any_of(~math.isnan(height_m)):
            guess = _SEA_LEVEL - height_m / _METRES_PER_LEVEL
            out[i] = air.level_of_height(air.column_at(columns, i), height_m, guess)


@kernel
def fill_clear_bands(
    columns: Columns, first_slot: int, planck: Array, surface: Surface, out: ClearBands
) -> None:
    """Five neighbouring bands of the columns at once. dI/dT = t ε dB/dT."""
    bands, with_radiances = lane_planck(planck), len(out.per_kelvin[0]) > 0
    for start in range(0, len(surface.level), BATCH):
        i = run_from(start, len(surface.level))
        skin_k = surface.skin_k[i]
        if not any_of(~math.isnan(skin_k)):
            nothing = skin_k * bands.c1
            put_pixel(out.kelvin, i, nothing)
            if with_radiances:
                put_pixel(out.radiance, i, nothing)
                put_pixel(out.per_kelvin, i, nothing)
            continue
        above = five_bands_above(air.column_at(columns, i), air.level_position(surface.level[i]), first_slot)
        emissivity = at_pixel(surface.emissivities, i)
        emitted = radiance_of(bands, skin_k)
        radiance = clear_radiance(above, emissivity, emitted)
        put_pixel(out.kelvin, i, temperature_of(bands, radiance))
        if with_radiances:
            emitted_per_kelvin = radiance_per_kelvin(bands, skin_k, emitted)
            put_pixel(out.radiance, i, radiance)
            put_pixel(out.per_kelvin, i, above.transmittance * emissivity * emitted_per_kelvin)


@kernel
def fill_tropopause_emissivity(
    columns: Columns, band: Planck, observed: Array, clear: Array, out: Array
) -> None:
    """ε = (I_clear − I) / (I_clear − B(T_tropopause)). In the window, the air above that adds nothing."""
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        warmest, black = clear[i], radiance_of(band, air.scalar(air.column_at(columns, i), air.TROPOPAUSE_K))
        # Over very cold ground the tropopause offers no contrast.
        out[i] = (warmest - observed[i]) / max(warmest - black, 0.2 * warmest)
