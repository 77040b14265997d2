"""Final cloud top temperature, pressure and height (the VIIRS cloud top document, 474-00041)."""

from typing import Literal

from goesr.algorithms.cloud_physics.table_folder import TABLE_FOLDER
from goesr.algorithms.cloud_probability import EDGE, ICE_TOP, WATER_TOP
from goesr.algorithms.ctp.flags import PROCESSING_MEANINGS, QUALITY_MEANINGS
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

TEMPERATURE = Field(
    "cloud_top_temperature",
    "cloud top temperature",
    units="K",
    step=0.02,
    offset=250.0,
    standard_name="air_temperature_at_cloud_top",
)
PRESSURE = Field(
    "cloud_top_pressure",
    "cloud top pressure",
    units="hPa",
    step=0.2,
    standard_name="air_pressure_at_cloud_top",
)
HEIGHT = Field(
    "cloud_top_height",
    "cloud top height above sea level",
    units="m",
    step=2.0,
    standard_name="cloud_top_altitude",
)
QUALITY = Field("ctp_quality_flag", "cloud top quality", "status", meanings=QUALITY_MEANINGS)
PROCESSING = Field("ctp_processing_flags", "cloud top processing", "bits", meanings=PROCESSING_MEANINGS)
# The first of these that a pixel has is its temperature.
TEMPERATURE_SOURCES = ("sist_cloud_temperature", "ncomp_cloud_temperature", "ir_cloud_temperature")


class CtpOptions(Options):
    method: Literal["retrieval", "opaque", "regression", "brightness"] = "retrieval"
    """Force every pixel through one of the backups, or take the brightness temperature, as in table 17."""
    marine_lapse_rate: Literal["always", "document", "never"] = "always"
    """Where low water cloud at sea takes its height from the fixed lapse rate; `document` leaves out
    the day.
    """
    outside_profile: Literal["nearest", "missing"] = "nearest"
    """For a temperature over 5 K beyond the profile: the nearest level with a flag, or no height and
    pressure.
    """
    water_level: Literal["likely", "document"] = "likely"
    """Where several levels fit a water cloud: the median of their probabilities, or the document's choice."""
    steady_thin_cloud: bool = True
    """Draw thin day water cloud, whose window-IR top is poorly determined, towards the infrared cloud top."""
    learnt_top: bool = True
    """Raise the top from where the cloud radiates, and weigh its level against the estimator's."""
    degraded_optics: Literal["poor", "document"] = "poor"
    """Which optics send day water cloud to the backup: `document` adds those of a low sun or slant view."""


PLUGIN = Plugin(
    name="ctp",
    summary="window-IR top for day water; temperature to height to pressure for the rest",
    run="goesr.algorithms.ctp.kernel:run",
    provides=(
        *(each for field in (TEMPERATURE, PRESSURE, HEIGHT) for each in field.with_uncertainty()),
        QUALITY,
        PROCESSING,
    ),
    needs=("ir110", "cloud_mask", "retrieval_phase", "opaque_cloud_level"),
    wants=(
        *(
            f"{name}{suffix}"
            for name in (*TEMPERATURE_SOURCES, "cloud_optical_depth", "cloud_particle_size")
            for suffix in ("", "_uncertainty")
        ),
        "cloud_optics_flags",
        "snow_ice_fraction",
        *(field.name for field in (*WATER_TOP, *ICE_TOP, *EDGE)),
    ),
    version="4",
    options=CtpOptions,
    table_folders=(TABLE_FOLDER,),
)
