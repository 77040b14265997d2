"""What the infrared cloud top reads."""

from typing import NamedTuple

from goesr.algorithms.cloud_physics.thermal_cloud import thermal_table
from goesr.algorithms.ir_cloud_top.forward import beta_lines
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.rtm import columns as air
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.lanes import (
    Three,
    per_lane,
)

# For each role: the error of its measurement (11 µm, or the difference from it), and of its clear-sky value.
_ERRORS_K = {"ir110": (1.0, 0.0), "ir120": (0.5, 0.5), "ir133": (1.0, 2.0), "ir085": (0.7, 1.5)}


class Pixels(NamedTuple):
    retrieval_phase: Array
    cloud_type: Array
    opaque_cloud_temperature: Array
    opaque_cloud_level: Array
    tropopause_emissivity: Array
    cos_satellite_zenith: Array
    surface_level: Array
    surface_elevation: Array
    land_fraction: Array
    snow_ice_fraction: Array
    skin_temperature: Array
    skin_temperature_uncertainty: Array
    nwp_weight: Array


class Temperatures(NamedTuple):
    """NaN where a file supplied none, or the estimator gave none."""

    given_k: Array
    likely_k: Array
    likely_sigma_k: Array
    likely_hpa: Array


class Bands(NamedTuple):
    """A band to a lane, the window first. A band that is absent is all NaN."""

    temperature: Three
    radiance: Three
    clear: Three
    planck: Array
    beta_line: Array
    error_k: Array
    clear_error_k: Array
    noise: Array
    third_lane: int


def gather_bands(segment: KernelSegment) -> Bands:
    """Without 13.3 µm, 8.5 µm is the third band."""
    roles = ("ir110", "ir120", "ir133" if segment.band("ir133") else "ir085")
    segment.using(thermal_table(segment.sensor))
    names = tuple(segment.context.thermal_bands[air.LANE_ROLES.index(role)] for role in roles)

    def fields(suffix: str) -> Three:
        window, split, third = (segment.flat(role + suffix) for role in roles)
        return window, split, third

    return Bands(
        fields(""),
        fields("_radiance"),
        fields("_clear_radiance"),
        segment.lane_planck(roles),
        beta_lines(segment.sensor, names),
        per_lane([_ERRORS_K[role][0] for role in roles]),
        per_lane([_ERRORS_K[role][1] for role in roles]),
        per_lane([segment.noise(role) for role in roles]),
        air.LANE_ROLES.index(roles[2]),
    )
