"""What `cloud_optics` reads."""

from typing import NamedTuple

from goesr.algorithms.cloud_physics.optics_fields import Retrieved
from goesr.framework.simd.arrays import Array


class Sources(NamedTuple):
    """In the order of `SOURCES`."""

    dcomp: Retrieved
    ncomp: Retrieved
    sist: Retrieved
    day_infrared: Retrieved
    day_upper: Retrieved
    day_lower: Retrieved


class Pixels(NamedTuple):
    retrieval_phase: Array
    solar_zenith_angle: Array
    satellite_zenith_angle: Array
    cos_satellite_zenith: Array
    snow_ice_fraction: Array
    dcomp_quality_flag: Array
    twilight_log_depth: Array
    twilight_log_depth_weight: Array
    twilight_particle_size: Array
    ncomp_quality_flag: Array
    ncomp_processing_flags: Array
    ncomp_two_layer_probability: Array
    sist_quality_flag: Array
    day_infrared_quality_flag: Array
    day_infrared_two_layer_probability: Array
    day_two_layer_probability: Array
    edge_probability: Array
