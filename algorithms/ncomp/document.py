"""NCOMP's loop over pixels, as its document has it."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms.common import night_inputs, night_retrieval
from goesr.algorithms.common.night_inputs import WINDOW, NightBands, NightPixels, NightTables, Scratch
from goesr.algorithms.common.night_retrieval import Optics, Solution
from goesr.algorithms.common.thermal_cloud import air_above
from goesr.algorithms.ncomp import checks, flags, search
from goesr.algorithms.ncomp.checks import Clouds, Flags
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Column, Columns
from goesr.framework.numerics import estimation
from goesr.framework.numerics.jit import inline, kernel
from goesr.framework.numerics.planck import band_planck, radiance_of, temperature_of

SKIN_TOLERANCE_K = {"check": 0.1, "nwp": -1.0, "clear_sky": math.inf}


class Surface(NamedTuple):
    skin_temperature: Array
    emissivity: tuple[Array, Array, Array]
    tolerance_k: float


@inline
def _set_backgrounds(p: NightPixels, surface: Surface, bands: NightBands, column: Column, i: int, work: Array) -> bool:
    """Equation 3 has no reflection at the surface. Returns whether NWP's skin temperature was kept."""
    at = air.level_position(p.surface_level[i])
    window = air_above(column, at, bands.slot[WINDOW])
    leaving = (bands.clear[WINDOW][i] - window.upwelling) / window.transmittance / surface.emissivity[WINDOW][i]
    implied_k = temperature_of(band_planck(bands.planck, WINDOW), leaving)
    keep_nwp = not abs(implied_k - surface.skin_temperature[i]) <= surface.tolerance_k
    for b in range(3):
        whole = air_above(column, at, bands.slot[b])
        emitted = surface.emissivity[b][i] * radiance_of(band_planck(bands.planck, b), surface.skin_temperature[i] if keep_nwp else implied_k)
        work[b, night_inputs.BACKGROUND] = whole.upwelling + whole.transmittance * emitted
    return keep_nwp


@kernel
def retrieve(
    p: NightPixels,
    bands: NightBands,
    tables: NightTables,
    scratch: Scratch,
    clouds: Clouds,
    columns: Columns,
    max_view_zenith_deg: float,
    both_phases: bool,
    out: Optics,
    marks: Flags,
    surface: Surface,
    emittance: search.Tables,
) -> None:
    for i in range(len(out.depth)):
        marks.quality[i] = checks.refusal(p, clouds, bands, i, max_view_zenith_deg)
        if marks.quality[i]:
            continue
        phase, column, work = clouds.retrieval_phase[i] - 1, air.column_at(columns, i), scratch.bands
        cloud_k, cos_view = np.float64(clouds.ir_cloud_temperature[i]), np.float64(p.cos_satellite_zenith[i])
        night_inputs.prepare(p, bands, column, i, checks.cloud_level(p, clouds, i), math.nan, work)
        bits = checks.twilight_bit(p, i) | flags.NWP_SKIN * _set_backgrounds(p, surface, bands, column, i, work)
        found, preferred = search.Found(math.inf, 0.0, 0.0, False, False), phase
        for attempt in range(2 if both_phases else 1):
            tried = search.search(emittance, bands, work, i, phase ^ attempt, cloud_k, cos_view)
            found, preferred = (found, phase ^ (tried.error < found.error)) if attempt else (tried, phase)
        if not found.error < math.inf or math.isnan(work[1, night_inputs.OBSERVED]) and math.isnan(work[2, night_inputs.OBSERVED]):
            marks.quality[i] = flags.NO_WATER_SOLUTION + phase
            continue

        # The document gives no uncertainty, so we take the linear one at its solution.
        state = (math.log(found.depth), math.log(found.radius_um), cloud_k)
        prior = night_retrieval.prior_of(phase, cloud_k, checks.temperature_error_k(clouds, i, phase))
        sky = night_retrieval.sky_of(p, tables, scratch, i, phase, 0.0)
        normal, clearest = night_retrieval.normal_equations(bands, tables, scratch, sky, prior, state)
        step = estimation.solve(normal)
        night_retrieval.store(Solution(state, step, found.error, True, False), out, i)
        out.temperature_k[i] = out.temperature_uncertainty_k[i] = math.nan
        bits |= flags.SMALLEST_MODEL[phase] * found.smallest | flags.LARGEST_MODEL[phase] * found.largest
        bits |= flags.LOWER_BOUND * night_retrieval.is_opaque(clearest, step)
        marks.processing[i] = bits | (checks.preference_bit(clouds, i, preferred) if both_phases else 0)
