"""NCOMP by optimal estimation, and the options that both methods share."""

import math

import numpy as np

from goesr.algorithms import ncomp as declared
from goesr.algorithms.common import codes, night_inputs, night_retrieval
from goesr.algorithms.common.night_inputs import ROLES, SHORTWAVE, NightBands, NightPixels, NightTables
from goesr.algorithms.common.night_retrieval import Optics
from goesr.algorithms.ncomp import checks, document, flags, models, search
from goesr.algorithms.ncomp.checks import Clouds, Flags
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Columns
from goesr.framework.fields import DAY_LIMIT_DEG
from goesr.framework.numerics.jit import kernel
from goesr.framework.numerics.planck import to_radiance
from goesr.framework.segment import Segment

_TEMPERATURE_REACH = 4.0  # sigmas
_THICK_DEPTH = 5.0


@kernel
def retrieve(
    p: NightPixels,
    bands: NightBands,
    tables: NightTables,
    clouds: Clouds,
    columns: Columns,
    max_view_zenith_deg: float,
    both_phases: bool,
    out: Optics,
    marks: Flags,
) -> None:
    for i in range(len(out.depth)):
        marks.quality[i] = checks.refusal(p, clouds, bands, i, max_view_zenith_deg)
        if marks.quality[i]:
            continue
        phase, lower_hpa = clouds.retrieval_phase[i] - 1, clouds.lower_cloud_pressure[i]
        lower_level = air.level_of_pressure(lower_hpa) if lower_hpa > 0 else math.nan
        column, level = air.column_at(columns, i), checks.cloud_level(p, clouds, i)
        seen = night_inputs.prepare(p, bands, column, i, level, lower_level)
        cloud_k, error_k = (
            np.float64(clouds.ir_cloud_temperature[i]),
            checks.temperature_error_k(clouds, i, phase),
        )
        reach_k = min(_TEMPERATURE_REACH * error_k, 20.0)
        temperature, cost = (cloud_k, error_k, cloud_k - reach_k, cloud_k + reach_k), 0.0
        for attempt in range(2 if both_phases else 1):
            sky = night_retrieval.sky_of(p, tables, seen, i, phase ^ attempt)
            found = night_retrieval.estimate(bands, tables, sky, p.cos_satellite_zenith[i], temperature)
            if attempt:
                marks.processing[i] |= checks.preference_bit(
                    clouds, i, phase ^ (found.converged and found.cost < cost)
                )
            elif found.converged:
                night_retrieval.store(found, out, i)
                radii, cost = tables.thermal.log_radius[phase], found.cost
                bits = flags.SMALLEST_MODEL[phase] * (found.state[1] <= radii.first) | flags.LARGEST_MODEL[
                    phase
                ] * (found.state[1] >= radii.last)
                marks.processing[i] = bits | checks.twilight_bit(p, i) | flags.LOWER_BOUND * found.opaque
            else:
                marks.quality[i] = flags.NO_WATER_SOLUTION + phase
                break


@kernel
def _refuse_daylight(view_deg: Array, max_view_zenith_deg: float, quality: Array) -> None:
    for i in range(len(quality)):
        quality[i] = flags.DAYLIGHT if view_deg[i] < max_view_zenith_deg else flags.BAD_VIEW


def _recalibrated(segment: Segment, bands: NightBands, options: declared.NcompOptions) -> NightBands:
    if (options.shortwave_slope, options.shortwave_offset_k) == (1.0, 0.0):
        return bands
    kelvin = options.shortwave_slope * bands.temperature[SHORTWAVE] + options.shortwave_offset_k
    temperature, radiance = list(bands.temperature), list(bands.radiance)
    temperature[SHORTWAVE], radiance[SHORTWAVE] = kelvin, to_radiance(segment.planck("ir039"), kelvin)
    return bands._replace(temperature=tuple(temperature), radiance=tuple(radiance))  # type: ignore[arg-type]


def _apply_thick_cloud_defaults(segment: Segment, out: Optics, marks: Flags) -> None:
    """The values are the document's; it does not say which goes where, so that choice is ours."""
    thick, ice = out.depth > _THICK_DEPTH, segment.flat("retrieval_phase") == codes.ICE
    cold = segment.flat("ir_cloud_temperature") < 220.0
    water_um = np.select(
        [segment.flat("snow_ice_fraction") >= 0.5, segment.flat("land_fraction") >= 0.5], [6.0, 8.0], 10.0
    )
    out.depth[thick] = np.where(ice, np.where(cold, 32.0, 16.0), 8.0)[thick]
    out.radius_um[thick] = np.where(ice, models.ice_radius_um(np.where(cold, 24.0, 64.0)), water_um)[thick]
    out.depth_uncertainty[thick] = out.radius_uncertainty_um[thick] = np.nan
    marks.processing[thick] |= flags.LOWER_BOUND


def run(segment: Segment, options: declared.NcompOptions) -> dict[str, Array]:
    out, results = segment.results(Optics, *declared.PLUGIN.provides[:-2])
    marks, flag_arrays = segment.results(Flags, declared.QUALITY, declared.PROCESSING)
    by_document = options.method == "document"
    if not (segment.band("ir120") or segment.band("ir039")):
        segment.record_fallback("ncomp retrieves nothing: it needs a 3.9 or a 12 µm band")
    if not (segment["solar_zenith_angle"] >= DAY_LIMIT_DEG).any():
        _refuse_daylight(segment.flat("satellite_zenith_angle"), options.max_view_zenith_deg, marks.quality)
        return results | flag_arrays

    roles = ROLES if options.extra_bands and not by_document else ROLES[:3]
    p, bands, tables = night_inputs.gather(segment, roles, options.twilight_sunlight and not by_document)
    inputs = (p, _recalibrated(segment, bands, options), tables, segment.pixels(Clouds), segment.columns)
    common = (*inputs, options.max_view_zenith_deg, options.both_phases, out, marks)
    if by_document:
        emissivity = segment.lane_fields("_emissivity", roles)
        surface = document.Surface(
            segment.flat("skin_temperature"), emissivity, document.SKIN_TOLERANCE_K[options.skin_temperature]
        )
        segment.using(search.emittance_table(segment.sensor))
        names = tuple(str(segment.band(role) or segment.band("ir110")) for role in roles)
        document.retrieve(*common, surface, search.load_tables(segment.sensor, names))
    else:
        retrieve(*common)
    if options.thick_cloud_defaults:
        _apply_thick_cloud_defaults(segment, out, marks)
    return results | flag_arrays
