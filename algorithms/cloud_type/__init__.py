"""Cloud type."""

from typing import Literal

from goesr.algorithms.cloud_physics.codes import TYPE_MEANINGS
from goesr.algorithms.cloud_probability import EDGE, ICE, OVERLAP, THICK, WATER_TOP
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

CLOUD_TYPE = Field("cloud_type", "cloud type", "category", meanings=TYPE_MEANINGS)
_LEARNT = (
    ICE,
    OVERLAP,
    THICK,
    WATER_TOP.temperature,
    WATER_TOP.temperature_uncertainty,
    WATER_TOP.cooling_to_top,
    *EDGE,
)
_VOTERS = ("ir110", "vis064", "nir138", "nir160", "ir039", "ir085", "ir120")


class CloudTypeOptions(Options):
    method: Literal["probability", "thresholds"] = "probability"
    """Take the likeliest type, or let each band vote by thresholds."""


PLUGIN = Plugin(
    name="cloud_type",
    summary="the likeliest type, or the bands' votes",
    run="goesr.algorithms.cloud_type.kernel:run",
    provides=(CLOUD_TYPE,),
    needs=("cloud_mask",),
    wants=(*(field.name for field in _LEARNT), "opaque_cloud_temperature", "opaque_cloud_level", *_VOTERS),
    options=CloudTypeOptions,
    version="5",
)
