"""A clear pixel has the snow that it shows, and a cloudy one that of the clear pixels around it."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms.seen_snow import REACH
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.engine.plugin import Options
from goesr.framework.numerics.interpolation import lerp, ramp
from goesr.framework.numerics.neighbours import tent_sums
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, run_from, where
from goesr.framework.simd.jit import inline, kernel

_STEPS = 64  # sums are in integers, which makes them exact whatever the segment
_FULL_WEIGHT = _STEPS * (REACH + 1) ** 4
_TRUSTED_SHARE = 0.05  # of the neighbourhood in sight, at which it counts for half
_LOW_SUN, _GOOD_SUN = math.cos(math.radians(85.0)), math.cos(math.radians(80.0))
_LEAST_COVER = (0.25, 0.5)  # it fades in between these: a dark, cold forest may or may not hide some snow


class Pixels(NamedTuple):
    snow_probability: Array
    cloud_probability: Array
    snow_ice_fraction: Array
    nir160: Array
    cos_solar_zenith: Array


@inline
def _in_sight(p: Pixels, i: Integers) -> Floats:
    """From 0 to 1. Snow is told by being dark at 1.6 µm, so that band and sunlight are needed."""
    clear = ramp(1 - p.cloud_probability[i], 0.5, 0.9)
    return clear * ramp(p.cos_solar_zenith[i], _LOW_SUN, _GOOD_SUN) * ~math.isnan(p.nir160[i])


@inline
def _cover(p: Pixels, i: Integers) -> Floats:
    cover = p.snow_probability[i]
    return where(cover > 0, cover * ramp(cover, _LEAST_COVER[0], _LEAST_COVER[1]), 0.0)


@kernel
def _weigh(p: Pixels, weight: Array, cover: Array) -> None:
    for start in range(0, len(weight), BATCH):
        i = run_from(start, len(weight))
        weight[i] = steps = int(_STEPS * _in_sight(p, i))
        cover[i] = steps * int(_STEPS * _cover(p, i))


@kernel
def _revise(p: Pixels, weight: Array, cover: Array, out: Array) -> None:
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        expected, trust = p.snow_ice_fraction[i], weight[i] / (weight[i] + _TRUSTED_SHARE * _FULL_WEIGHT)
        nearby = where(weight[i] > 0, lerp(expected, cover[i] / (_STEPS * weight[i]), trust), expected)
        out[i] = lerp(nearby, _cover(p, i), _in_sight(p, i))


@for_kernels
def run(segment: KernelSegment, _options: Options) -> dict[str, Array]:
    expected = segment["snow_ice_fraction"]
    # A snow map is an observation already, and it has seen through the gaps of several days.
    if "snow_ice_fraction" in segment.context.maps or segment.band("nir160") is None:
        return {"snow_ice_fraction": expected}
    if not (segment["cos_solar_zenith"] > _LOW_SUN).any():
        return {"snow_ice_fraction": expected}
    p, (weight, cover) = segment.pixels(Pixels), np.empty((2, *segment.shape), np.int32)
    _weigh(p, weight.ravel(), cover.ravel())
    revised = np.empty_like(expected)
    _revise(p, tent_sums(weight, REACH).ravel(), tent_sums(cover, REACH).ravel(), revised.ravel())
    return {"snow_ice_fraction": revised}
