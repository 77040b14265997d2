"""Clear-sky quantities at each pixel's own surface."""

import math
from typing import NamedTuple

from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Column, Columns
from goesr.framework.numerics.interpolation import Position
from goesr.framework.numerics.jit import inline, kernel
from goesr.framework.numerics.planck import Planck, radiance_of, radiance_per_kelvin

_SEA_LEVEL = 97.0  # about 1013 hPa
_METRES_PER_LEVEL = 250.0  # near the ground


class SurfacePixels(NamedTuple):
    level: Array
    emissivity: Array
    planck: Array  # of the skin temperature
    skin_k: Array


@kernel
def fill_surface_level(columns: Columns, elevation_m: Array, out: Array) -> None:
    for pixel in range(len(out)):
        if math.isnan(columns.weights[pixel, 0] + elevation_m[pixel]):
            out[pixel] = math.nan
        else:
            guess = int(_SEA_LEVEL - min(max(elevation_m[pixel], 0.0), 9e3) / _METRES_PER_LEVEL)
            out[pixel] = air.level_where(air.column_at(columns, pixel), air.HEIGHT, elevation_m[pixel], -1.0, guess)


@kernel
def fill_clear_radiance(columns: Columns, slot: int, band: Planck, surface: SurfacePixels, radiance: Array, per_kelvin: Array) -> None:
    for pixel in range(len(radiance)):
        if math.isnan(surface.level[pixel]):
            radiance[pixel] = per_kelvin[pixel] = math.nan
            continue
        column, at = air.column_at(columns, pixel), air.level_position(surface.level[pixel])
        emissivity, transmittance = surface.emissivity[pixel], air.between_levels(column, at, slot + air.TRANSMITTANCE)
        leaving = emissivity * surface.planck[pixel] + (1 - emissivity) * air.between_levels(column, at, slot + air.DOWNWELLING)
        radiance[pixel] = air.between_levels(column, at, slot + air.UPWELLING) + transmittance * leaving
        per_kelvin[pixel] = transmittance * emissivity * radiance_per_kelvin(band, surface.skin_k[pixel], surface.planck[pixel])


@inline
def black_cloud_radiance(column: Column, at: Position, slot: int, band: Planck) -> float:
    emitted = radiance_of(band, air.between_levels(column, at, air.TEMPERATURE))
    return air.between_levels(column, at, slot + air.UPWELLING) + emitted * air.between_levels(column, at, slot + air.TRANSMITTANCE)


@kernel
def fill_tropopause_emissivity(columns: Columns, slot: int, band: Planck, observed: Array, clear: Array, out: Array) -> None:
    for pixel in range(len(out)):
        if math.isnan(clear[pixel]):
            out[pixel] = math.nan
            continue
        column = air.column_at(columns, pixel)
        black = black_cloud_radiance(column, air.level_position(air.scalar(column, air.TROPOPAUSE_LEVEL)), slot, band)
        # Over very cold ground the tropopause offers no contrast.
        out[pixel] = (clear[pixel] - observed[pixel]) / max(clear[pixel] - black, 0.2 * clear[pixel])
