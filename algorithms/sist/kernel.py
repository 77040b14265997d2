"""The night retrieval with a loose temperature prior, once for each phase that is physically possible."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import sist as declared
from goesr.algorithms.common import codes, night_inputs, night_retrieval
from goesr.algorithms.common.night_inputs import ROLES, NightBands, NightPixels, NightTables
from goesr.algorithms.common.night_retrieval import Optics
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Columns
from goesr.framework.fields import DAY_LIMIT_DEG
from goesr.framework.numerics.interpolation import lerp, ramp
from goesr.framework.numerics.jit import inline, kernel
from goesr.framework.segment import Segment

_WARMEST_ICE_K = 263.0
_CIRRUS_ABOVE_TROPOPAUSE_K = 20.0
_LEVEL_UPDATES = 3


class Clouds(NamedTuple):
    opaque_cloud_temperature: Array
    tropopause_emissivity: Array


@inline
def _temperature_prior(
    phase: int, opaque_k: float, tropopause_k: float, emissivity: float
) -> tuple[float, float, float, float]:
    """Mean, sigma and limits. The limits cross if the phase is impossible."""
    if phase == 0:
        return opaque_k - 1.0, 6.0, codes.ALL_ICE_BELOW_K - 5.0, opaque_k + 5.0
    warmest_k = min(opaque_k + 3.0, _WARMEST_ICE_K)
    mean_k = lerp(
        min(tropopause_k + _CIRRUS_ABOVE_TROPOPAUSE_K, opaque_k), opaque_k, ramp(emissivity, 0.5, 0.95)
    )
    return min(mean_k, warmest_k), 15.0, min(tropopause_k, opaque_k) - 3.0, warmest_k


@kernel
def retrieve(
    p: NightPixels,
    bands: NightBands,
    tables: NightTables,
    clouds: Clouds,
    columns: Columns,
    max_view_zenith_deg: float,
    out: Optics,
    quality: Array,
    phases: Array,
) -> None:
    for i in range(len(quality)):
        opaque_k, quality[i] = np.float64(clouds.opaque_cloud_temperature[i]), declared.NOT_ATTEMPTED
        in_range = (
            p.solar_zenith_angle[i] >= DAY_LIMIT_DEG and p.satellite_zenith_angle[i] < max_view_zenith_deg
        )
        if not in_range or math.isnan(
            opaque_k + bands.clear[0][i] + bands.radiance[1][i] + bands.radiance[2][i]
        ):
            continue
        column, lowest_cost, quality[i] = air.column_at(columns, i), math.inf, declared.NO_SOLUTION
        top = air.scalar(column, air.TROPOPAUSE_LEVEL)
        for phase in range(2):
            prior = _temperature_prior(
                phase,
                opaque_k,
                air.on_level(column, int(top), air.TEMPERATURE),
                clouds.tropopause_emissivity[i],
            )
            placed_k = prior[0]
            # The air above the cloud is held fixed in one solution, so a cloud that moves far is solved
            # again.
            for update in range(_LEVEL_UPDATES if prior[2] < prior[3] else 0):
                level = air.level_of_temperature(column, placed_k, top, p.surface_level[i])
                seen = night_inputs.prepare(p, bands, column, i, level, math.nan)
                sky = night_retrieval.sky_of(p, tables, seen, i, phase)
                found = night_retrieval.estimate(bands, tables, sky, p.cos_satellite_zenith[i], prior)
                settled, placed_k = abs(found.state[2] - placed_k) < 4.0, found.state[2]
                if settled or update == _LEVEL_UPDATES - 1:
                    if found.converged and found.cost < lowest_cost:
                        night_retrieval.store(found, out, i)
                        lowest_cost, phases[i] = found.cost, codes.WATER + phase
                        quality[i] = declared.LOWER_BOUND if found.opaque else declared.GOOD
                    break


def run(segment: Segment, options: declared.SistOptions) -> dict[str, Array]:
    out, results = segment.results(Optics, *declared.PLUGIN.provides[:-1])
    quality, phases = segment.new(declared.QUALITY), segment["retrieval_phase"].copy()
    inputs = night_inputs.gather(segment, ROLES if options.extra_bands else ROLES[:3], model_sunlight=True)
    retrieve(
        *inputs,
        segment.pixels(Clouds),
        segment.columns,
        options.max_view_zenith_deg,
        out,
        quality.ravel(),
        phases.ravel(),
    )
    return results | {declared.QUALITY.name: quality, "retrieval_phase": phases}
