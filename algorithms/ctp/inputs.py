"""What the cloud top reads."""

from typing import NamedTuple

from goesr.framework.numerics.planck import Planck
from goesr.framework.simd.arrays import Array


class Pixels(NamedTuple):
    cloud_mask: Array
    retrieval_phase: Array
    opaque_cloud_level: Array
    ir110: Array
    ir110_radiance: Array
    ir110_clear_radiance: Array
    ir110_skin_sensitivity: Array
    cloud_optical_depth: Array
    cloud_optical_depth_uncertainty: Array
    cloud_particle_size: Array
    cloud_particle_size_uncertainty: Array
    cloud_optics_flags: Array
    solar_zenith_angle: Array
    cos_satellite_zenith: Array
    surface_level: Array
    surface_elevation: Array
    land_fraction: Array
    snow_ice_fraction: Array
    skin_temperature: Array
    skin_temperature_uncertainty: Array
    nwp_weight: Array


class Known(NamedTuple):
    """Temperatures of the earlier retrievals, best first, and what files supplied."""

    temperature_k: tuple[Array, Array, Array]
    uncertainty_k: tuple[Array, Array, Array]
    given_k: Array
    given_hpa: Array
    given_m: Array


class Learnt(NamedTuple):
    """The estimator's top for the phase at hand; NaN where it is not to be used."""

    temperature_k: Array
    temperature_uncertainty_k: Array
    cooling_k: Array
    pressure_hpa: Array
    pressure_uncertainty_hpa: Array
    partly_filled: Array  # of water only
    body_k: Array


class Settings(NamedTuple):
    planck: Planck
    noise: float
    method: int
    marine_by_day: bool
    marine_otherwise: bool
    keep_outside_profile: bool
    steady_thin_cloud: bool
    weigh_levels: bool
    degrading_bits: int
    scratch: Array
