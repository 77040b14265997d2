"""By day: the top layer as the infrared sees it, and both layers where ice lies over water."""

from dataclasses import replace

from goesr.algorithms import dcomp, ncomp
from goesr.algorithms.cloud_physics import seen_albedo
from goesr.algorithms.cloud_physics.optics_fields import optics_fields
from goesr.framework.engine.plugin import Options, Plugin

INFRARED = optics_fields("day_infrared", "the day's infrared")
INFRARED_MARKS = tuple(
    replace(
        field,
        name=field.name.replace("ncomp", "day_infrared"),
        long_name=f"{field.long_name}, by day",
        written=False,
    )
    for field in ncomp.MARKS
)
UPPER = optics_fields("day_upper", "of two layers, the ice's")
LOWER = optics_fields("day_lower", "of two layers, the water's")
PROBABILITY = replace(
    ncomp.TWO_LAYER_PROBABILITY,
    name="day_two_layer_probability",
    long_name="probability of ice over water, from sunlight and the infrared",
)


class DayLayersOptions(Options):
    two_layers: bool = True
    """Retrieve a water cloud under thin ice, instead of taking the whole column for ice."""


PLUGIN = Plugin(
    name="day_layers",
    summary="the night retrieval by day, and ice over water from it and the sunlight",
    run="goesr.algorithms.day_layers.kernel:run",
    provides=(*INFRARED, *INFRARED_MARKS, *UPPER, *LOWER, PROBABILITY),
    needs=ncomp.PLUGIN.needs,
    wants=(
        *ncomp.PLUGIN.wants,
        *("vis064", "nir225", "nir160", "cloud_mask", "snow_ice_fraction", "ir_cloud_emissivity"),
        *seen_albedo.NAMES,
        *("dcomp_optical_depth", "dcomp_optical_depth_uncertainty", "dcomp_surprise", "dcomp_quality_flag"),
    ),
    options=DayLayersOptions,
    image_halo=dcomp.PLUGIN.image_halo,
    version="5",
    table_folders=dcomp.PLUGIN.table_folders,
)
