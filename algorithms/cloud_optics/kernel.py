"""The column and the top layer. Supplied optics come first, then DCOMP by day, and then the infrared."""

import math
from typing import NamedTuple

from goesr.algorithms import cloud_optics as declared
from goesr.algorithms.cloud_optics import flags, hidden_depth, infrared, thin_ice
from goesr.algorithms.cloud_optics.hidden_depth import BEYOND_ONE_SIGMA
from goesr.algorithms.cloud_optics.infrared import Infrared
from goesr.algorithms.cloud_optics.inputs import Pixels, Sources
from goesr.algorithms.cloud_optics.layer import Layer, Value, at_edge, layer_at, no_layer, path_of, unknown
from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_physics.optics_fields import Retrieved, optics_fields
from goesr.algorithms.dcomp import flags as dcomp_flags
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.numerics.interpolation import lerp, ramp
from goesr.framework.scene.fields import DAY_LIMIT_DEG, NIGHT_LIMIT_DEG
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, Mask, any_of, batch_of, run_from, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline, kernel

# Between these probabilities of two layers, the products pass from the one retrieval to the other.
_SURELY_ONE_LAYER, _SURELY_TWO = 0.3, 0.7
_FLAGGED_EDGE = 0.3
_NOTHING = Value(0.0, 0.0)


class Settings(NamedTuple):
    given_depth: Array
    given_radius_um: Array
    uniform: bool
    thin_ice_infrared: bool


class Results(NamedTuple):
    """Each quantity with its uncertainty, in the order of `QUANTITIES`."""

    depth: tuple[Array, Array]
    radius_um: tuple[Array, Array]
    liquid: tuple[Array, Array]
    ice: tuple[Array, Array]
    top_depth: tuple[Array, Array]
    lower_depth: tuple[Array, Array]
    lower_radius_um: tuple[Array, Array]
    source: Array
    quality: Array
    bits: Array


class Column(NamedTuple):
    depth: Value
    radius_um: Value
    liquid: Value
    ice: Value


@inline
def _put(value: Value, wanted: Mask, out: tuple[Array, Array], i: Integers) -> None:
    means, errors = out
    means[i] = where(wanted, value.mean, math.nan)
    errors[i] = where(wanted, value.error, math.nan)


@inline
def _sunlit_bits(p: Pixels, i: Integers) -> Integers:
    return (
        flags.LOW_SUN * (p.solar_zenith_angle[i] > dcomp_flags.FULL_QUALITY_SUN_DEG)
        | flags.SNOW * (p.snow_ice_fraction[i] >= 0.5)
        | flags.MISSING_BAND * (p.dcomp_quality_flag[i] == dcomp_flags.PRIOR_RADIUS)
    )


@inline
def _share_of_two(probability: Floats) -> Floats:
    return ramp(probability, _SURELY_ONE_LAYER, _SURELY_TWO)


@inline
def _between(one: Value, two: Value, probability: Floats) -> Value:
    """From the results for one layer and for two. The variance is that of their mixture."""
    variance = lerp(one.error**2, two.error**2, probability)
    variance += probability * (1 - probability) * (two.mean - one.mean) ** 2
    return Value(lerp(one.mean, two.mean, _share_of_two(probability)), math.sqrt(variance))


@inline
def _with_two_layers(
    one: Column, sources: Sources, probability: Floats, uniform: bool, i: Integers, out: Results
) -> Column:
    """Also writes the lower layer."""
    upper, lower = layer_at(sources.day_upper, i), layer_at(sources.day_lower, i)
    yes, counts = batch_of(True), _share_of_two(probability) > 0
    _put(_between(_NOTHING, lower.depth, probability), counts, out.lower_depth, i)
    _put(lower.radius_um, counts, out.lower_radius_um, i)
    return Column(
        _between(one.depth, Value(upper.depth.mean + lower.depth.mean, lower.depth.error), probability),
        _between(one.radius_um, upper.radius_um, probability),
        where(counts, _between(_NOTHING, path_of(lower, ~yes, yes, uniform), probability), unknown()),
        _between(one.ice, path_of(upper, yes, yes, uniform), probability),
    )


@inline
def _top_layer(p: Pixels, sources: Sources, seen: Infrared, sunlit: Value, i: Integers) -> tuple[Value, Mask]:
    """And whether it is a lower bound. A sunlit column tells how much of one layer is hidden."""
    depth, share = seen.layer.depth, _share_of_two(p.day_two_layer_probability[i])
    if any_of(share > 0):
        upper = layer_at(sources.day_upper, i).depth
        blended = Value(lerp(depth.mean, upper.mean, share), lerp(depth.error, upper.error, share))
        depth = where(share > 0, blended, depth)
    hidden = (1 - share) * max(sunlit.mean - depth.mean, 0.0)
    top = Value(depth.mean, depth.error + hidden)
    lower_bound = hidden > depth.error + sunlit.error
    alone = ~(sunlit.mean > 0) | (p.snow_ice_fraction[i] >= 0.5)
    if any_of(alone & (depth.mean > 0)):
        opaque = (1 - share) * infrared.opaque_probability(p, seen, i)
        top = where(alone, hidden_depth.widened(depth, opaque), top)
        lower_bound = where(alone, opaque > BEYOND_ONE_SIGMA, lower_bound)
    known = depth.mean > 0
    return where(known, top, unknown()), known & lower_bound


@inline
def _at_most(top: Value, column_depth: Floats) -> Value:
    excess = top.mean - column_depth
    return where(excess > 0, Value(column_depth, norm(top.error, excess)), top)


@inline
def _with_supplied(layer: Layer, depth: Floats, radius_um: Floats) -> Layer:
    return Layer(
        where(depth > 0, Value(depth, math.nan), layer.depth),
        where(radius_um > 0, Value(radius_um, math.nan), layer.radius_um),
        layer.correlation,
    )


@inline
def _put_marks(sun_deg: Floats, bits: Integers, found: Mask, i: Integers, out: Results) -> None:
    graded = where(bits & flags.DEGRADING != 0, flags.DEGRADED, flags.GOOD)
    by_day = where(bits & flags.INFRARED_BY_DAY != 0, flags.INFRARED_OPTICS, codes.DAY_OPTICS)
    by_night = where(sun_deg < NIGHT_LIMIT_DEG, codes.TWILIGHT_OPTICS, codes.NIGHT_OPTICS)
    out.bits[i] = bits * found
    out.quality[i] = where(
        found, where(bits & flags.HIDDEN_COLUMN != 0, flags.LOWER_BOUND, graded), flags.NONE
    )
    out.source[i] = where(sun_deg < DAY_LIMIT_DEG, by_day, by_night) * found


@kernel
def _merge(p: Pixels, sources: Sources, settings: Settings, out: Results) -> None:
    for start in range(0, len(out.source), BATCH):
        i = run_from(start, len(out.source))
        cloudy = p.retrieval_phase[i] > codes.NO_PHASE
        if not any_of(cloudy):
            out.quality[i] = flags.NONE
            continue
        sun_deg = p.solar_zenith_angle[i]
        day = sun_deg < DAY_LIMIT_DEG
        ice = p.retrieval_phase[i] == codes.ICE
        seen = infrared.infrared_at(p, sources, i)
        layer = layer_at(sources.dcomp, i) if any_of(day) else no_layer()
        if settings.thin_ice_infrared and any_of(ice & (layer.depth.mean > 0)):
            layer = where(
                ice, thin_ice.as_one_layer(layer, seen.layer.depth, p.cos_satellite_zenith[i]), layer
            )
        top, opaque_top = _top_layer(p, sources, seen, layer.depth, i)

        bits = _sunlit_bits(p, i)
        unlit = cloudy & ~(layer.depth.mean > 0)
        if any_of(unlit):
            layer, bits = where(unlit, infrared.column_of(p, seen, i), (layer, bits))
        _put(_at_most(top, layer.depth.mean), cloudy, out.top_depth, i)
        given_depth, given_radius_um = settings.given_depth[i], settings.given_radius_um[i]
        partly_filled = where(ice, 0.0, p.edge_probability[i])
        layer = _with_supplied(at_edge(layer, partly_filled), given_depth, given_radius_um)
        bits |= flags.PARTLY_FILLED * (partly_filled > _FLAGGED_EDGE)
        bits = where(given_depth > 0, 0, bits)
        # What the low sun finds under ice over water is not ice.
        own = lerp(layer.depth.mean, min(seen.layer.depth.mean, layer.depth.mean), seen.lower_cloud)
        own = where(unlit & (bits & flags.LOW_SUN != 0), own, layer.depth.mean)
        of_phase = Layer(Value(own, layer.depth.error), layer.radius_um, layer.correlation)
        path = path_of(of_phase, ice, day, settings.uniform)
        column = Column(
            layer.depth, layer.radius_um, where(ice, unknown(), path), where(ice, path, unknown())
        )

        two_layers = where(
            (given_depth > 0) | (given_radius_um > 0), math.nan, p.day_two_layer_probability[i]
        )
        if any_of(two_layers > 0):
            layered = _with_two_layers(column, sources, two_layers, settings.uniform, i, out)
            column = where(two_layers > 0, layered, column)
        bits |= flags.TWO_LAYERS * (two_layers > _SURELY_ONE_LAYER) | flags.OPAQUE_TOP * opaque_top
        found = cloudy & (column.depth.mean > 0)
        _put(column.depth, found, out.depth, i)
        _put(column.radius_um, found, out.radius_um, i)
        _put(column.liquid, found, out.liquid, i)
        _put(column.ice, found, out.ice, i)
        _put_marks(sun_deg, bits, found, i, out)


@for_kernels
def run(segment: KernelSegment, options: declared.CloudOpticsOptions) -> dict[str, Array]:
    sources = Sources(
        *(
            Retrieved(*(segment.flat(field.name) for field in optics_fields(each)))
            for each in declared.SOURCES
        )
    )
    settings = Settings(
        segment.supplied(declared.DEPTH.name).ravel(),
        segment.supplied(declared.SIZE.name).ravel(),
        options.water_path == "uniform",
        options.thin_ice_infrared,
    )
    results = {field.name: segment.new(field) for field in declared.PLUGIN.provides}
    pairs = (
        tuple(results[each.name].ravel() for each in field.with_uncertainty())
        for field in declared.QUANTITIES
    )
    out = Results(*pairs, *(results[field.name].ravel() for field in declared.MARKS))  # type: ignore[arg-type]
    _merge(segment.pixels(Pixels), sources, settings, out)
    if not segment.band("vis064") and (out.source == flags.INFRARED_OPTICS).any():
        segment.record_fallback("the day's optics are from the infrared: there is no visible band")
    return results
