"""The infrared cloud top of each phase's pixels."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import ir_cloud_top as declared
from goesr.algorithms.cloud_physics import codes, height, temperature_prior
from goesr.algorithms.cloud_probability import ICE_TOP, WATER_TOP, LikelyTop
from goesr.algorithms.ir_cloud_top import priors, retrieval
from goesr.algorithms.ir_cloud_top.inputs import Bands, Pixels, Temperatures, gather_bands
from goesr.algorithms.ir_cloud_top.neighbours import Nearby, drawn_to_neighbours, survey
from goesr.algorithms.ir_cloud_top.retrieval import Problem, Solution
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.planck import band_planck, radiance_of
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.clear_pixels import black_radiance
from goesr.framework.rtm.columns import Column, Columns
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, any_of, batch_of, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import lane

_LOWER_CLOUD_LEVELS = 8.0  # above the surface, about 2 km, when no water cloud is near


class Results(NamedTuple):
    temperature_k: Array
    uncertainty_k: Array
    pressure_hpa: Array
    emissivity: Array
    beta: Array
    lower_pressure_hpa: Array
    cirrus_k: Array
    likely_lower_level: Array


@inline
def _lower_cloud_level(p: Pixels, nearby: Nearby, i: Integers) -> Floats:
    level = drawn_to_neighbours(
        p.surface_level[i] - _LOWER_CLOUD_LEVELS, nearby.water_weight[i], nearby.water_level[i]
    )
    # It must stay warmer than the pixel, or the upper cloud would have to emit less than nothing.
    return min(max(level, p.opaque_cloud_level[i] + 2), p.surface_level[i])


@inline
def _final_level(p: Pixels, column: Column, ice: bool, top: Floats, found: Solution, layered: Mask) -> Floats:
    """In the whole profile, with its inversions, and by the marine rule for water at sea."""
    i, kelvin, level = column.pixel, found.state.temperature_k, found.level
    surface = p.surface_level[i]
    if any_of(layered):
        freed = air.nearby_level_of_temperature(air.among(column, layered), kelvin, top, surface, level)
        level = where(layered, freed, level)
    level = height.place_in_profile(
        air.among(column, found.uncertainty_k > 0), kelvin, top, surface, level
    ).level
    share = height.marine_share(level, p.land_fraction[i], p.snow_ice_fraction[i])
    if not ice and any_of(share > 0):
        level = height.marine_level(
            column, level, share, p.skin_temperature[i] - kelvin, p.surface_elevation[i]
        )
    return level


@kernel
def _retrieve_phase(
    pixels: Array,
    ice: bool,
    p: Pixels,
    bands: Bands,
    nearby: Nearby,
    columns: Columns,
    known: Temperatures,
    two_layers: bool,
    out: Results,
) -> None:
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        column = air.column_at(columns, i)
        top = air.scalar(column, air.TROPOPAUSE_LEVEL)
        lower_level = cirrus_k = batch_of(math.nan)
        if ice:
            usual_k = temperature_prior.cirrus_k(column)
            cirrus_k = drawn_to_neighbours(usual_k, nearby.ice_weight[i], nearby.ice_temperature[i])
            out.cirrus_k[i] = cirrus_k
        if ice and two_layers:
            out.likely_lower_level[i] = likely = _lower_cloud_level(p, nearby, i)
            lower_level = where(p.cloud_type[i] == codes.OVERLAP, likely, math.nan)
            out.lower_pressure_hpa[i] = air.pressure_hpa(likely) + 0 * lower_level

        usual = priors.usual_temperature(p, i, ice, temperature_prior.coldest_air_k(column), cirrus_k)
        expected = priors.with_estimate(usual, known.likely_k[i], known.likely_sigma_k[i])
        weight = where(known.likely_sigma_k[i] > 0, priors.SHARED_WEIGHT, 1.0)
        measured = retrieval.measured_at(p, bands, column, ice, lower_level, weight)
        given_k = known.given_k[i]
        near = (known.likely_sigma_k[i] > 0) & math.isnan(given_k)
        level = priors.expected_level(
            p, column, ice, expected.mean_k, where(near, known.likely_hpa[i], math.nan)
        )
        first = retrieval.placed_at(column, bands, level, expected.mean_k)
        black = black_radiance(first.above, radiance_of(band_planck(bands.planck, 0), expected.mean_k))
        radiances = (lane(measured.observed, 0), lane(measured.background, 0), lane(black, 0))
        problem = Problem(bands, column, measured, priors.prior_of(p, i, ice, expected, radiances), top)
        found = retrieval.estimate(problem, first, expected, given_k, near)

        level = found.level
        if any_of(~near):
            level = where(near, level, _final_level(p, column, ice, top, found, lower_level > 0))
        missing = 0 * found.uncertainty_k
        out.temperature_k[i] = found.state.temperature_k + missing
        out.uncertainty_k[i] = found.uncertainty_k
        out.emissivity[i] = found.state.emissivity + missing
        out.beta[i] = found.state.beta + missing
        out.pressure_hpa[i] = air.pressure_hpa(level) + missing


def retrieve(
    p: Pixels,
    bands: Bands,
    nearby: Nearby,
    columns: Columns,
    known: tuple[Temperatures, Temperatures],
    two_layers: bool,
    inside: slice,
    out: Results,
) -> None:
    """`known` is for water and for ice."""
    usable = np.zeros(len(p.cloud_type), bool)
    usable[inside] = ~(np.isnan(p.opaque_cloud_temperature[inside]) | np.isnan(bands.clear[0][inside]))
    for phase, temperatures in zip((codes.WATER, codes.ICE), known, strict=True):
        pixels = pixels_where(usable & (p.retrieval_phase == phase))
        _retrieve_phase(pixels, phase == codes.ICE, p, bands, nearby, columns, temperatures, two_layers, out)


def _temperatures(segment: KernelSegment, likely: LikelyTop, learnt: bool) -> Temperatures:
    fields = (likely.temperature, likely.temperature_uncertainty, likely.pressure)
    return Temperatures(
        segment.supplied(declared.TEMPERATURE.name).ravel(),
        *(segment.flat(field.name) if learnt else segment.nothing.ravel() for field in fields),
    )


@for_kernels
def run(segment: KernelSegment, options: declared.IrCloudTopOptions) -> dict[str, Array]:
    out, results = segment.results(Results, *declared.PLUGIN.provides)
    water, ice = (_temperatures(segment, likely, options.learnt_prior) for likely in (WATER_TOP, ICE_TOP))
    inputs = (segment.pixels(Pixels), gather_bands(segment), survey(segment), segment.columns, (water, ice))
    retrieve(*inputs, options.lower_cloud, segment.inside(declared.PLUGIN.halo), out)
    return results
