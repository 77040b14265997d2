"""Pixels that a water cloud only partly fills. One alone looks like a lower cloud that fills it.

The sizes below are our assumptions.
"""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import cloud_probability as declared
from goesr.algorithms.cloud_probability.neighbours import Around, fringe_sign
from goesr.framework.numerics.interpolation import ramp
from goesr.framework.numerics.neighbours import extremes_3x3
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, Integers, run_from, where
from goesr.framework.simd.jit import inline, kernel

_TOWARDS_CLEAR = (0.15, 0.45)  # how much of the way to clear sky the warmest neighbour lies
_OPAQUE_ERROR_K = 1.5  # the network is as sure as this of thick water cloud that fills its pixel


class Likely(NamedTuple):
    cloud: Array
    ice: Array
    temperature_k: Array
    uncertainty_k: Array


@inline
def _slope_sign(around: Around, i: Integers) -> Floats:
    """From 0 to 1. A lower deck also lies beside colder cloud, but its other neighbours are no warmer."""
    window_k = around.window_k[i]
    way = (around.warmest_k[i] - window_k) / max(around.clear_k[i] - window_k, 1.0)
    return ramp(way, _TOWARDS_CLEAR[0], _TOWARDS_CLEAR[1])


@kernel
def _judge(around: Around, own: Likely, partly_filled: Array, warmest_top_k: Array) -> None:
    for start in range(0, len(partly_filled), BATCH):
        i = run_from(start, len(partly_filled))
        error_k = own.uncertainty_k[i]
        doubt = error_k**2 / (error_k**2 + _OPAQUE_ERROR_K**2)
        partly_filled[i] = fringe_sign(around, i) * _slope_sign(around, i) * doubt
        is_water = own.cloud[i] * (1 - own.ice[i]) > 0.5
        warmest_top_k[i] = where(is_water, own.temperature_k[i] + error_k, math.nan)


def find_edges(around: Around, results: dict[str, Array]) -> dict[str, Array]:
    """The body's top is the coldest within two pixels, each taken one sigma warmer lest noise choose it."""
    water, shape = declared.WATER_TOP, results[declared.CLOUD.name].shape
    fields = (declared.CLOUD, declared.ICE, water.temperature, water.temperature_uncertainty)
    partly_filled, body_k = np.empty(shape, np.float32), np.empty(shape, np.float32)
    _judge(
        around,
        Likely(*(results[each.name].ravel() for each in fields)),
        partly_filled.ravel(),
        body_k.ravel(),
    )
    for _ in range(declared.NEIGHBOUR_REACH):
        body_k = extremes_3x3(body_k)[0].reshape(shape)
    body_k[body_k == np.inf] = np.nan
    return {declared.PARTLY_FILLED.name: partly_filled, declared.BODY_TEMPERATURE.name: body_k}
