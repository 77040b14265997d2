"""One layer's optics with their errors, and its water path."""

import math
from typing import NamedTuple

from goesr.algorithms.cloud_optics import water_path
from goesr.algorithms.cloud_physics.optics_fields import Retrieved
from goesr.framework.simd.batches import Floats, Integers, Mask, batch_of, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline
from goesr.framework.simd.pixelwise import each

_EDGE_RADIUS_ERROR = 0.3  # relative: the excess by day in DISORT's partly filled pixels


class Value(NamedTuple):
    mean: Floats
    error: Floats


class Layer(NamedTuple):
    depth: Value
    radius_um: Value
    correlation: Floats


@inline
def unknown() -> Value:
    return batch_of(Value(math.nan, math.nan))


@inline
def no_layer() -> Layer:
    return Layer(unknown(), unknown(), batch_of(math.nan))


@inline
def layer_at(source: Retrieved, i: Integers) -> Layer:
    return Layer(
        Value(source.depth[i], source.depth_uncertainty[i]),
        Value(source.radius_um[i], source.radius_uncertainty_um[i]),
        source.correlation[i],
    )


@inline
def at_edge(layer: Layer, partly_filled: Floats) -> Layer:
    """A gap darkens the absorbing bands as larger droplets would. The depth is still the pixel's mean."""
    radius = layer.radius_um
    error = norm(radius.error, _EDGE_RADIUS_ERROR * radius.mean * math.sqrt(partly_filled))
    widened = Layer(layer.depth, Value(radius.mean, error), layer.correlation * radius.error / error)
    return where(partly_filled > 0, widened, layer)


@inline
def path_of(layer: Layer, ice: Mask, day: Mask, uniform: bool) -> Value:
    """In g m-2. Its uncertainty allows for the correlation of the depth's and the radius's."""
    depth, radius_um = layer.depth, layer.radius_um
    path, by_depth, by_radius = batch_of(water_path.uniform(ice, depth.mean, radius_um.mean))
    if not uniform:
        by_day = each(water_path.by_day, ice, depth.mean, radius_um.mean)
        by_night = each(water_path.by_night, ice, depth.mean, radius_um.mean)
        path, by_depth, by_radius = where(day, by_day, by_night)
    first = by_depth * depth.error / depth.mean
    second = by_radius * radius_um.error / radius_um.mean
    return Value(path, path * math.sqrt(abs(first**2 + second**2 + 2 * layer.correlation * first * second)))
