"""NCOMP's estimation on the day's pixels, and then two layers where the sunlight finds more cloud than it."""

import numpy as np

from goesr.algorithms import day_layers as declared
from goesr.algorithms import dcomp, ncomp
from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.optics_fields import Retrieved
from goesr.algorithms.day_layers import two_layers
from goesr.algorithms.day_layers.forward import WATER
from goesr.algorithms.day_layers.two_layers import OneLayer, Results
from goesr.algorithms.dcomp import flags as dcomp_flags
from goesr.algorithms.dcomp import kernel as dcomp_kernel
from goesr.algorithms.dcomp.inputs import Pixels
from goesr.algorithms.ncomp import checks, layers
from goesr.algorithms.ncomp import kernel as ncomp_kernel
from goesr.algorithms.ncomp.checks import Flags, Limits
from goesr.algorithms.ncomp.layers import Inputs, Settings
from goesr.algorithms.ncomp.night_retrieval import Optics
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.scene.fields import DAY_LIMIT_DEG
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, run_from
from goesr.framework.simd.jit import kernel

_OPAQUE_WATER = 8.0  # about the depth that the night retrieval gives to thick water cloud


@kernel
def _water_from_sunlight(pixels: Array, depth: Array, uncertainty: Array, out: Optics) -> None:
    """The infrared would add nothing: it is the weaker in thin water cloud, and blind in thick."""
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        seen_share = min(_OPAQUE_WATER / depth[i], 1.0)
        out.depth[i] = min(depth[i], _OPAQUE_WATER)
        out.depth_uncertainty[i] = seen_share * uncertainty[i]


def _top_layer(segment: KernelSegment, settings: Settings, out: Optics, marks: Flags) -> Inputs:
    # The document's method has no second layer, and no use for sunlight.
    options = segment.options_of(ncomp.PLUGIN).model_copy(update={"method": "estimation"})
    inputs = ncomp_kernel.inputs_of(segment, options)
    limits = Limits(options.view_limit_deg, all_bands=False, least_sun_deg=0.0, most_sun_deg=DAY_LIMIT_DEG)
    uncertainty = segment.flat("dcomp_optical_depth_uncertainty")
    lit = (settings.sunlit_depth > 0) & (segment.flat("snow_ice_fraction") < 0.5)
    for pixels, phase in checks.pixels_by_phase(inputs.p, inputs.clouds, inputs.bands, limits, marks.quality):
        left = pixels
        if phase == WATER:
            chosen = lit[pixels]
            _water_from_sunlight(pixels[chosen], settings.sunlit_depth, uncertainty, out)
            left = pixels[~chosen]
        layers.retrieve_phase(left, phase, inputs, settings, out, marks)
    return inputs


@for_kernels
def run(segment: KernelSegment, options: declared.DayLayersOptions) -> dict[str, Array]:
    if not (segment["solar_zenith_angle"] < DAY_LIMIT_DEG).any():
        return segment.missing(*declared.PLUGIN.provides)
    top, infrared = segment.results(Retrieved, *declared.INFRARED)
    marks, flags = segment.results(Flags, *declared.INFRARED_MARKS)
    upper, ice = segment.results(Retrieved, *declared.UPPER)
    lower, water = segment.results(Retrieved, *declared.LOWER)
    probability = segment.new(declared.PROBABILITY)
    results = infrared | flags | ice | water | {declared.PROBABILITY.name: probability}

    column_depth, unwanted = segment.flat("dcomp_optical_depth"), np.empty_like(top.depth)
    settings = Settings(False, options.two_layers, column_depth, Optics(*upper, unwanted, unwanted))
    clouds = _top_layer(segment, settings, Optics(*top, unwanted, unwanted), marks).clouds

    layered = (column_depth > layers.LEAST_EXCESS * upper.depth) & (column_depth > layers.THINNEST_COLUMN)
    if len(
        pixels := pixels_where(layered & (segment.flat("dcomp_quality_flag") != dcomp_flags.PRIOR_RADIUS))
    ):
        one = OneLayer(
            column_depth,
            segment.flat("dcomp_surprise"),
            clouds.tropopause_emissivity,
            clouds.overlap_probability,
            top.depth,
        )
        bands, tables, as_dcomp = dcomp_kernel.inputs_of(segment, segment.options_of(dcomp.PLUGIN))
        factors = (reflectance.room_for_factors(), reflectance.room_for_factors())
        out = Results(upper, lower, probability.ravel())
        two_layers.retrieve(
            pixels, segment.pixels(Pixels), bands, tables, segment.columns, as_dcomp, one, factors, out
        )
    return results
