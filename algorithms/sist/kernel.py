"""The night retrieval with a loose temperature prior, once for each phase that is physically possible."""

from typing import NamedTuple

import numpy as np

from goesr.algorithms import sist as declared
from goesr.algorithms.cloud_physics import codes, temperature_prior
from goesr.algorithms.cloud_physics.temperature_prior import Clues, Start
from goesr.algorithms.ncomp import night_inputs, night_retrieval
from goesr.algorithms.ncomp.night_inputs import ROLES, Likely, NightBands, NightPixels, NightTables
from goesr.algorithms.ncomp.night_retrieval import Optics, Problem
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Columns
from goesr.framework.scene.fields import DAY_LIMIT_DEG
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, any_of, batch_of, run_from, where
from goesr.framework.simd.jit import kernel

_WARMEST_ICE_K = 263.0
_NO_START = Start(np.nan, np.nan)


class Clouds(NamedTuple):
    opaque_cloud_temperature: Array
    tropopause_emissivity: Array


@kernel
def _retrieve(
    pixels: Array,
    p: NightPixels,
    bands: NightBands,
    tables: NightTables,
    clouds: Clouds,
    likely: Likely,
    columns: Columns,
    out: Optics,
    quality: Array,
    phases: Array,
) -> None:
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        column = air.column_at(columns, i)
        opaque_k = clouds.opaque_cloud_temperature[i]
        top = air.scalar(column, air.TROPOPAUSE_LEVEL)
        bottom = p.surface_level[i]
        ice_k = temperature_prior.ice_mean_k(
            temperature_prior.cirrus_k(column), opaque_k, clouds.tropopause_emissivity[i]
        )
        ground = night_inputs.ground(p, bands, column, i)
        best = night_retrieval.unsolved()
        best_phase = phases[i]
        least_error_k = batch_of(0.0)
        for phase in range(2):
            possible = (opaque_k > codes.ALL_ICE_BELOW_K) | (phase == 1)
            if not any_of(possible):
                continue
            likely_sigma_k = likely.uncertainty_k[phase][i]
            clues = Clues(
                opaque_k, p.skin_temperature[i], ice_k, likely.temperature_k[phase][i], likely_sigma_k
            )
            usual = temperature_prior.usual(column, phase, clues, _WARMEST_ICE_K, top, bottom, _NO_START)
            seen = night_inputs.prepare(p, bands, column, i, usual.first_level, ground)
            sky = night_retrieval.sky_of(p, tables, seen, i, phase)
            prior = night_retrieval.prior_of(phase, usual.mean_k, usual.sigma_k)
            problem = Problem(bands, tables, sky, air.among(column, possible), usual, prior)
            found = night_retrieval.estimate(problem, p.cos_satellite_zenith[i])
            likelier = found.surprise < best.surprise
            best = where(likelier, found, best)
            best_phase = where(likelier, codes.WATER + phase, best_phase)
            least_error_k = where(likelier, likely_sigma_k, least_error_k)
        night_retrieval.store(best, least_error_k, out, i)
        phases[i] = best_phase
        quality[i] = where(
            best.converged, where(best.opaque, declared.LOWER_BOUND, declared.GOOD), declared.NO_SOLUTION
        )


@for_kernels
def run(segment: KernelSegment, options: declared.SistOptions) -> dict[str, Array]:
    out, results = segment.results(Optics, *declared.PLUGIN.provides[:-1])
    quality, phases = segment.new(declared.QUALITY), segment["retrieval_phase"].copy()
    p, bands, tables = night_inputs.gather(
        segment, ROLES if options.extra_bands else ROLES[:3], model_sunlight=True
    )
    clouds = segment.pixels(Clouds)
    in_range = (p.solar_zenith_angle >= DAY_LIMIT_DEG) & (
        p.satellite_zenith_angle < options.max_view_zenith_deg
    )
    known = ~np.isnan(
        clouds.opaque_cloud_temperature + bands.clear[0] + bands.radiance[1] + bands.radiance[2]
    )
    quality[:] = declared.NOT_ATTEMPTED
    _retrieve(
        pixels_where(in_range & known),
        p,
        bands,
        tables,
        clouds,
        night_inputs.likely_temperatures(segment),
        segment.columns,
        out,
        quality.ravel(),
        phases.ravel(),
    )
    return results | {declared.QUALITY.name: quality, "retrieval_phase": phases}
