"""NCOMP's choice of method, and the options that both methods share."""

import numpy as np

from goesr.algorithms import ncomp as declared
from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_physics.optics_fields import night_fields
from goesr.algorithms.ncomp import checks, document, flags, layers, models, night_inputs, search
from goesr.algorithms.ncomp.checks import Clouds, Flags, Limits
from goesr.algorithms.ncomp.layers import Inputs, Settings
from goesr.algorithms.ncomp.night_inputs import ROLES, SHORTWAVE, NightBands
from goesr.algorithms.ncomp.night_retrieval import Optics
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.planck import to_radiance
from goesr.framework.scene.fields import DAY_LIMIT_DEG
from goesr.framework.simd.arrays import Array

_THICK_DEPTH = 5.0
_DOCUMENT_ROLES = ROLES[:3]


def _recalibrated(segment: KernelSegment, bands: NightBands, options: declared.NcompOptions) -> NightBands:
    if (options.shortwave_slope, options.shortwave_offset_k) == (1.0, 0.0):
        return bands
    kelvin = options.shortwave_slope * bands.temperature[SHORTWAVE] + options.shortwave_offset_k
    temperature, radiance = list(bands.temperature), list(bands.radiance)
    temperature[SHORTWAVE], radiance[SHORTWAVE] = kelvin, to_radiance(segment.planck("ir039"), kelvin)
    return bands._replace(temperature=tuple(temperature), radiance=tuple(radiance))  # type: ignore[arg-type]


def _apply_thick_cloud_defaults(segment: KernelSegment, out: Optics, marks: Flags) -> None:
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


def inputs_of(segment: KernelSegment, options: declared.NcompOptions) -> Inputs:
    estimating = options.method == "estimation"
    roles = ROLES if options.extra_bands and estimating else _DOCUMENT_ROLES
    p, bands, tables = night_inputs.gather(segment, roles, options.twilight_sunlight and estimating)
    return Inputs(
        p,
        _recalibrated(segment, bands, options),
        tables,
        Clouds(*(night_inputs.if_declared(segment, name) for name in Clouds._fields)),
        night_inputs.likely_temperatures(segment),
        segment.columns,
        segment.supplied("cloud_type").ravel(),
    )


def _by_estimation(segment: KernelSegment, options: declared.NcompOptions, out: Optics, marks: Flags) -> None:
    inputs, limits = inputs_of(segment, options), Limits(options.view_limit_deg, all_bands=False)
    settings = Settings(options.both_phases, by_day=False, sunlit_depth=segment.nothing.ravel(), upper=out)
    for pixels, phase in checks.pixels_by_phase(inputs.p, inputs.clouds, inputs.bands, limits, marks.quality):
        layers.retrieve_phase(pixels, phase, inputs, settings, out, marks)


def _by_document(segment: KernelSegment, options: declared.NcompOptions, out: Optics, marks: Flags) -> None:
    p, bands, tables, clouds, _, columns, _ = inputs_of(segment, options)
    surface = document.Surface(
        segment.flat("skin_temperature"),
        segment.lane_fields("_emissivity", _DOCUMENT_ROLES),
        document.SKIN_TOLERANCE_K[options.skin_temperature],
    )
    segment.using(search.emittance_table(segment.sensor))
    names = tuple(str(segment.band(role) or segment.band("ir110")) for role in _DOCUMENT_ROLES)
    limits = Limits(options.view_limit_deg, all_bands=True)
    emittance = search.load_tables(segment.sensor, names)
    document.retrieve(
        p, bands, tables, clouds, columns, limits, options.both_phases, out, marks, surface, emittance
    )


def _record_missing_bands(segment: KernelSegment, options: declared.NcompOptions) -> None:
    if lacking := [name for role, name in (("ir039", "3.9"), ("ir120", "12")) if not segment.band(role)]:
        outcome = "retrieves nothing at night" if options.method == "document" else "is degraded"
        segment.record_fallback(f"ncomp {outcome}: it lacks {' and '.join(lacking)} µm")


@for_kernels
def run(segment: KernelSegment, options: declared.NcompOptions) -> dict[str, Array]:
    marks, flag_arrays = segment.results(Flags, *declared.MARKS)
    if not (segment["solar_zenith_angle"] >= DAY_LIMIT_DEG).any():
        marks.quality[:] = flags.BAD_VIEW
        marks.quality[segment.flat("satellite_zenith_angle") < options.view_limit_deg] = flags.DAYLIGHT
        return segment.missing(*night_fields("ncomp")) | flag_arrays

    out, results = segment.results(Optics, *night_fields("ncomp"))
    _record_missing_bands(segment, options)
    if options.method == "document":
        _by_document(segment, options, out, marks)
    else:
        _by_estimation(segment, options, out, marks)
    if options.thick_cloud_defaults:
        _apply_thick_cloud_defaults(segment, out, marks)
    return results | flag_arrays
