"""One set of optics from the day and night retrievals, and the water paths that follow from it."""

from typing import Literal

from goesr.algorithms.cloud_optics.flags import BIT_MEANINGS, QUALITY_MEANINGS, SOURCE_MEANINGS
from goesr.algorithms.cloud_physics.optics_fields import optics_fields
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

SOURCES = ("dcomp", "ncomp", "sist", "day_infrared", "day_upper", "day_lower")

DEPTH = Field(
    "cloud_optical_depth",
    "optical depth of the cloud column at 0.64 µm",
    step=0.005,
    standard_name="atmosphere_optical_thickness_due_to_cloud",
)
SIZE = Field(
    "cloud_particle_size",
    "cloud effective radius",
    units="um",
    standard_name="effective_radius_of_cloud_condensed_water_particles_at_cloud_top",
)
LIQUID = Field(
    "liquid_water_path",
    "liquid water path",
    units="g m-2",
    step=0.2,
    standard_name="atmosphere_mass_content_of_cloud_liquid_water",
)
ICE = Field(
    "ice_water_path",
    "ice water path",
    units="g m-2",
    step=0.3,
    standard_name="atmosphere_mass_content_of_cloud_ice",
)
TOP_DEPTH = Field(
    "top_layer_optical_depth", "optical depth at 0.64 µm of the top layer, from the infrared", step=0.005
)
LOWER_DEPTH = Field(
    "lower_layer_optical_depth", "optical depth of the water cloud under ice, by day", step=0.005
)
LOWER_SIZE = Field(
    "lower_layer_particle_size", "effective radius of the water cloud under ice, by day", units="um"
)
QUANTITIES = (DEPTH, SIZE, LIQUID, ICE, TOP_DEPTH, LOWER_DEPTH, LOWER_SIZE)
SOURCE = Field("cloud_optics_source", "retrieval that gave the optics", "status", meanings=SOURCE_MEANINGS)
QUALITY = Field("cloud_optics_quality", "quality of the optics", "status", meanings=QUALITY_MEANINGS)
BITS = Field("cloud_optics_flags", "reasons for the quality of the optics", "bits", meanings=BIT_MEANINGS)
MARKS = (SOURCE, QUALITY, BITS)


class CloudOpticsOptions(Options):
    water_path: Literal["uniform", "document"] = "uniform"
    """`uniform` is 2/3 density × depth × radius, day and night. `document` takes DCOMP's formulas by day and
    NCOMP's by night, which step at the terminator."""
    thin_ice_infrared: bool = True
    """By day, let the infrared count in the column of thin ice, where it agrees with the sunlight."""


PLUGIN = Plugin(
    name="cloud_optics",
    summary="merges day and night optics, and adds the water paths",
    run="goesr.algorithms.cloud_optics.kernel:run",
    provides=(*(each for field in QUANTITIES for each in field.with_uncertainty()), *MARKS),
    needs=("retrieval_phase",),
    wants=(
        *(field.name for source in SOURCES for field in optics_fields(source)),
        *("ncomp_quality_flag", "ncomp_processing_flags", "ncomp_two_layer_probability"),
        *("day_infrared_quality_flag", "day_infrared_two_layer_probability"),
        *("dcomp_quality_flag", "sist_quality_flag", "day_two_layer_probability"),
        *("twilight_log_depth", "twilight_log_depth_weight", "twilight_particle_size", "snow_ice_fraction"),
        "edge_probability",
    ),
    options=CloudOpticsOptions,
    version="5",
)
