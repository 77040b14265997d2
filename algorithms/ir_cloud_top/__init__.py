"""The first cloud top, from 11, 12 and 13.3 µm alone. It breaks the circle between top and optics."""

from goesr.algorithms.cloud_physics.table_folder import TABLE_FOLDER
from goesr.algorithms.cloud_probability import ICE_TOP, WATER_TOP
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

NEIGHBOUR_REACH = 6

TEMPERATURE, TEMPERATURE_UNCERTAINTY = Field(
    "ir_cloud_temperature",
    "infrared cloud temperature",
    units="K",
    offset=250.0,
    written=False,
    supplied_as="cloud_top_temperature",
).with_uncertainty()
PRESSURE = Field(
    "ir_cloud_pressure",
    "infrared cloud pressure",
    units="hPa",
    step=0.1,
    written=False,
    supplied_as="cloud_top_pressure",
)
EMISSIVITY = Field("ir_cloud_emissivity", "cloud emissivity at 11 µm", step=1e-3, written=False)
BETA = Field(
    "ir_cloud_beta", "ratio of the cloud's absorption depths at 12 and 11 µm", step=1e-3, written=False
)
LOWER_PRESSURE = Field(
    "lower_cloud_pressure", "pressure of the water cloud under thin ice", units="hPa", step=0.1, written=False
)
# Priors that the night retrieval shares.
ICE_PRIOR = Field(
    "likely_cirrus_temperature", "temperature expected of cirrus here", units="K", offset=250.0, written=False
)
LOWER_PRIOR = Field("likely_lower_level", "level of a water cloud, if one is under this ice", written=False)


class IrCloudTopOptions(Options):
    lower_cloud: bool = True
    """Under overlapping cirrus, take the low cloud as the background instead of the surface."""
    learnt_prior: bool = True
    """Start from the estimator's temperature, and weigh it against the radiances."""


PLUGIN = Plugin(
    name="ir_cloud_top",
    summary="optimal estimation of temperature, emissivity and beta",
    run="goesr.algorithms.ir_cloud_top.kernel:run",
    provides=(
        TEMPERATURE,
        TEMPERATURE_UNCERTAINTY,
        PRESSURE,
        EMISSIVITY,
        BETA,
        LOWER_PRESSURE,
        ICE_PRIOR,
        LOWER_PRIOR,
    ),
    needs=("ir110", "cloud_type", "retrieval_phase", "opaque_cloud_temperature", "opaque_cloud_level"),
    wants=(
        *("ir085", "ir120", "ir133"),
        *(
            each.name
            for top in (WATER_TOP, ICE_TOP)
            for each in (top.temperature, top.temperature_uncertainty, top.pressure)
        ),
    ),
    version="4",
    options=IrCloudTopOptions,
    halo=NEIGHBOUR_REACH,
    table_folders=(TABLE_FOLDER,),
)
