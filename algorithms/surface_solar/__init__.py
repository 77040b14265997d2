"""Sunlight on level ground, over the whole solar spectrum."""

from pathlib import Path

from pydantic import Field as Option

from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

DATA = Path(__file__).parent / "data"
QUALITY_MEANINGS = ("good", "night", "low_sun", "cloud_over_snow", "depth_assumed", "missing_input", "shadow")
GOOD, NIGHT, LOW_SUN, OVER_SNOW, DEPTH_ASSUMED, MISSING_INPUT, SHADOW = range(len(QUALITY_MEANINGS))

IRRADIANCE = Field(
    "surface_solar_irradiance",
    "global horizontal irradiance at the surface",
    units="W m-2",
    step=0.5,
    standard_name="surface_downwelling_shortwave_flux_in_air",
)
QUALITY = Field(
    "surface_solar_quality_flag", "quality of the surface irradiance", "status", meanings=QUALITY_MEANINGS
)


class SurfaceSolarOptions(Options):
    aerosol_depth: float | None = Option(None, ge=0, le=2)
    """Aerosol optical depth at 0.64 µm of a column from sea level. By default it is DCOMP's."""
    shadows: bool = True
    """Take land that is far too dark in the near infrared to lie in a cloud's shadow."""


PLUGIN = Plugin(
    name="surface_solar",
    summary="sunlight at the ground, under clear and cloudy skies",
    run="goesr.algorithms.surface_solar.kernel:run",
    provides=(*IRRADIANCE.with_uncertainty(), QUALITY),
    # Not in `needs`, so that a config which disables the optics need not disable this too.
    needs_one_of=("cloud_optical_depth",),
    wants=(
        *("cloud_mask", "retrieval_phase", "cloud_optics_quality", "cloud_optical_depth_uncertainty"),
        *("cloud_particle_size", "lower_layer_optical_depth", "lower_layer_particle_size"),
        *("cloud_probability", "cloud_top_height", "snow_ice_fraction", "vis064_albedo", "nir086", "nir160"),
        *("seen_vis064_albedo", "seen_nir160_albedo", "seen_albedo_weight"),
    ),
    options=SurfaceSolarOptions,
    version="6",
    table_folders=(DATA,),
)
