"""From the cloud's temperature to its level, pressure and height, with their uncertainties."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import ctp as declared
from goesr.algorithms.cloud_optics.flags import DEGRADING, POOR
from goesr.algorithms.cloud_physics import codes, height
from goesr.algorithms.cloud_physics.thermal_cloud import (
    ThermalTables,
    load_thermal_tables,
    thermal_table,
)
from goesr.algorithms.cloud_probability import EDGE, ICE_TOP, WATER_TOP
from goesr.algorithms.ctp import flags
from goesr.algorithms.ctp.height_errors import height_error_m, weighed_level
from goesr.algorithms.ctp.inputs import Known, Learnt, Pixels, Settings
from goesr.algorithms.ctp.learnt_top import blended_level, raised_to_body, raised_to_top
from goesr.algorithms.ctp.likely_level import room_for_sums
from goesr.algorithms.ctp.paths import METHODS, Top, find_top
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.interpolation import lerp
from goesr.framework.numerics.planck import to_radiance
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Column, Columns
from goesr.framework.rtm.levels import DRY_GAS_CONSTANT, GRAVITY
from goesr.framework.scene.fields import DAY_LIMIT_DEG
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, any_of, batch_of, run_from, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline, kernel

_RADIANCE_ERROR_K = 0.4  # sensor and model (3.4.2.2), as a radiance at 300 K
_POSSIBLE_K = (150.0, 340.0)  # wider than any cloud top on Earth
_LAPSE_RATE_ERROR = 0.2  # relative, of the marine rule
_SAFELY_MARINE = 3.0  # levels inside the marine rule's range, from where no other height is needed


class Height(NamedTuple):
    level: Floats
    error_m: Floats
    outside_k: Floats  # how far the temperature lies beyond the profile's range
    bits: Integers


class Results(NamedTuple):
    temperature_k: Array
    temperature_uncertainty_k: Array
    pressure_hpa: Array
    pressure_uncertainty_hpa: Array
    height_m: Array
    height_uncertainty_m: Array
    quality: Array
    processing: Array


@inline
def _placed(p: Pixels, column: Column, tropopause: Floats, top: Top, valid: Mask) -> Height:
    """The path's own level, or that of its temperature."""
    i, found = column.pixel, batch_of(Height(top.level, 0.0, 0.0, top.bits))
    wanted = valid & math.isnan(top.level)
    if any_of(wanted):
        column, kelvin, bottom = air.among(column, wanted), top.temperature_k, p.surface_level[i]
        highest = air.nearby_level_of_temperature(column, kelvin, tropopause, bottom, p.opaque_cloud_level[i])
        placed = height.place_in_profile(column, kelvin, tropopause, bottom, highest)
        bits = top.bits | flags.AMBIGUOUS * placed.ambiguous | flags.BY_HUMIDITY * placed.by_humidity
        found = where(wanted, Height(placed.level, 0.0, placed.outside_k, bits), found)
    return found


@inline
def _height(
    p: Pixels,
    settings: Settings,
    column: Column,
    tropopause: Floats,
    top: Top,
    valid: Mask,
    water: bool,
    marine: bool,
) -> Height:
    i, (level, error_m, outside_k, bits) = column.pixel, _placed(p, column, tropopause, top, valid)
    land, ice, kelvin = p.land_fraction[i], p.snow_ice_fraction[i], top.temperature_k
    wanted = valid & ~(marine & (height.marine_share(level - _SAFELY_MARINE, land, ice) == 1))
    if any_of(wanted):
        needing = air.among(column, wanted)
        if water and settings.weigh_levels:
            found = weighed_level(p, needing, tropopause, level, kelvin, top.error_k, settings.scratch)
        else:
            found = level, height_error_m(p, needing, level, kelvin, top.error_k)
        level, error_m = where(wanted, found, (level, error_m))
    share = height.marine_share(level, land, ice)
    if marine and any_of(share > 0):
        cooling_k = p.skin_temperature[i] - kelvin
        level = height.marine_level(column, level, share, cooling_k, p.surface_elevation[i])
        marine_k = norm(norm(top.error_k, p.skin_temperature_uncertainty[i]), _LAPSE_RATE_ERROR * cooling_k)
        error_m = where(share > 0, lerp(error_m, marine_k / height.MARINE_LAPSE_RATE_K_M, share), error_m)
        bits |= flags.MARINE * (share > 0)
    return Height(level, error_m, outside_k, bits)


@inline
def _blended(p: Pixels, learnt: Learnt, column: Column, top: Top, found: Height, wanted: Mask) -> Height:
    wanted &= learnt.pressure_hpa[column.pixel] > 0
    if any_of(wanted):
        bottom = p.surface_level[column.pixel]
        level, error_m = blended_level(column, learnt, found.level, found.error_m, top.temperature_k, bottom)
        found = where(wanted, Height(level, error_m, found.outside_k, found.bits | flags.BLENDED), found)
    return found


@inline
def _as_supplied(known: Known, column: Column, found: Height) -> Height:
    """A supplied pressure or height fixes the level, so that the other one agrees with it."""
    given_hpa, given_m = known.given_hpa[column.pixel], known.given_m[column.pixel]
    given = (given_hpa > 0) | ~math.isnan(given_m)
    if any_of(given):
        level = where(
            given_hpa > 0, air.level_of_pressure(given_hpa), air.level_of_height(column, given_m, found.level)
        )
        found = where(given, Height(level, math.nan, 0.0, found.bits), found)
    return found


@kernel
def _retrieve_group(
    pixels: Array,
    water: bool,
    day: bool,
    p: Pixels,
    known: Known,
    learnt: Learnt,
    tables: ThermalTables,
    columns: Columns,
    settings: Settings,
    out: Results,
) -> None:
    marine = water and (settings.marine_by_day if day else settings.marine_otherwise)
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        column = air.column_at(columns, i)
        tropopause = air.scalar(column, air.TROPOPAUSE_LEVEL)
        top = find_top(p, known, tables, settings, column, tropopause, water and day)
        ours = math.isnan(known.given_k[i])
        top = raised_to_body(raised_to_top(top, learnt, i, ours), learnt, i, ours)
        valid = (top.temperature_k > _POSSIBLE_K[0]) & (top.temperature_k < _POSSIBLE_K[1])
        found = _height(p, settings, column, tropopause, top, valid, water, marine)
        found = _as_supplied(known, column, _blended(p, learnt, column, top, found, valid & ours))
        outside = found.outside_k > height.PROFILE_ENVELOPE_K
        out.quality[i] = where(valid, where(outside, flags.OUTSIDE_PROFILE, top.quality), flags.FAILED)
        out.processing[i] = where(valid, found.bits, top.bits)
        out.temperature_k[i] = where(valid, top.temperature_k, math.nan)
        out.temperature_uncertainty_k[i] = where(valid, top.error_k, math.nan)

        # Heights were integrated with virtual temperature, so this is the hypsometric equation 4.
        missing = where(valid & (settings.keep_outside_profile | ~outside), 0.0, math.nan)
        pressure_hpa = air.pressure_hpa(found.level) + missing
        error_m = found.error_m + missing
        out.pressure_hpa[i] = pressure_hpa
        out.height_m[i] = air.at_level(column, found.level, air.HEIGHT) + missing
        out.height_uncertainty_m[i] = error_m
        out.pressure_uncertainty_hpa[i] = (
            pressure_hpa * error_m * GRAVITY / (DRY_GAS_CONSTANT * top.temperature_k)
        )


def retrieve(
    p: Pixels,
    known: Known,
    learnt: tuple[Learnt, Learnt],
    tables: ThermalTables,
    columns: Columns,
    settings: Settings,
    out: Results,
) -> None:
    """`learnt` is for water and for ice."""
    out.quality[:] = flags.MISSING_INPUT
    out.quality[(p.cloud_mask >= 0) & (p.cloud_mask < codes.PROBABLY_CLOUDY)] = flags.CLEAR
    usable = (
        (p.cloud_mask >= codes.PROBABLY_CLOUDY)
        & ~np.isnan(p.opaque_cloud_level)
        & ~np.isnan(p.ir110_clear_radiance)
    )
    liquid, sunlit = usable & (p.retrieval_phase == codes.WATER), p.solar_zenith_angle < DAY_LIMIT_DEG
    for chosen, water, day in (
        (liquid & sunlit, True, True),
        (liquid & ~sunlit, True, False),
        (usable & ~liquid, False, False),
    ):
        _retrieve_group(
            pixels_where(chosen), water, day, p, known, learnt[not water], tables, columns, settings, out
        )


@for_kernels
def run(segment: KernelSegment, options: declared.CtpOptions) -> dict[str, Array]:
    earlier = [
        tuple(segment.flat(name + suffix) for name in declared.TEMPERATURE_SOURCES)
        for suffix in ("", "_uncertainty")
    ]
    given = (
        segment.supplied(field.name).ravel()
        for field in (declared.TEMPERATURE, declared.PRESSURE, declared.HEIGHT)
    )
    settings = Settings(
        segment.planck("ir110"),
        _RADIANCE_ERROR_K * float(np.ptp(to_radiance(segment.planck("ir110"), np.array([299.5, 300.5])))),
        METHODS.index(options.method),
        options.marine_lapse_rate == "always",
        options.marine_lapse_rate != "never",
        options.outside_profile == "nearest",
        options.steady_thin_cloud,
        options.water_level == "likely",
        POOR if options.degraded_optics == "poor" else DEGRADING,
        room_for_sums(),
    )
    # A forced backup is there to be studied on its own.
    used = options.learnt_top and options.method == "retrieval"
    water, ice = (
        Learnt(*(segment.flat(field.name) if used and field else segment.nothing.ravel() for field in top))
        for top in ((*WATER_TOP, *EDGE), (*ICE_TOP, None, None))
    )
    segment.using(thermal_table(segment.sensor))
    tables = load_thermal_tables(segment.sensor, (segment.band("ir110"),))
    out, results = segment.results(Results, *declared.PLUGIN.provides)
    known = Known._make((*earlier, *given))
    retrieve(segment.pixels(Pixels), known, (water, ice), tables, segment.columns, settings, out)
    return results
