"""Running the clear-sky model on the lattice of latitude, longitude and view angle that a segment touches."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from goesr.framework.numerics.axis_positions import even_world_axes
from goesr.framework.numerics.interpolation import Axis, even_axis, locate
from goesr.framework.numerics.planck import radiances_of
from goesr.framework.rtm import levels
from goesr.framework.rtm.clear_sky import ClearSkyModel, layer_depths
from goesr.framework.rtm.columns import (
    BAND_STRIDE,
    DEWPOINT_DEPRESSION,
    DOWNWELLING,
    HEIGHT,
    SCALAR_COUNT,
    SLOT_COUNT,
    STATE_SLOTS,
    STEADY_TEMPERATURE,
    TEMPERATURE,
    TRANSMITTANCE,
    UPWELLING,
    WATER_ABOVE,
    Columns,
    columns_of,
)
from goesr.framework.rtm.levels import LEVEL_COUNT, Profiles
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, batch_of, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.pixelwise import each

_LOG_SECANT_STEP = 0.15
_ANGLE_NODES = 14  # out to 81.8°
_LOG_COS_VIEW = even_axis(0.0, -_LOG_SECANT_STEP * (_ANGLE_NODES - 1), _ANGLE_NODES)
_NODES_AT_ONCE = 1200  # so that the model's working arrays stay small
_TROPOPAUSE_RANGE_HPA = (70.0, 500.0)
_LEAST_WARMING_K = 0.02  # per level, in the steady temperature


class _Corners(NamedTuple):
    nodes: Array  # (pixel, 4)
    weights: Array
    used: Array  # by node


@inline
def _put_corners(pixel: int, nodes: tuple[int, ...], weights: tuple[float, ...], out: _Corners) -> None:
    for corner in range(4):
        out.nodes[pixel, corner], out.weights[pixel, corner] = nodes[corner], weights[corner]
        out.used[nodes[corner]] = True


@kernel
def _find_corners(axes: tuple[Axis, Axis], position: tuple[Array, Array, Array], out: _Corners) -> None:
    """Lattice nodes are numbered by row, then meridian, then angle; one more stands for space."""
    north_step, east_step, slant_step = axes[1].size * _ANGLE_NODES, _ANGLE_NODES, 1
    for start in range(0, len(out.nodes), BATCH):
        i = run_from(start, len(out.nodes))
        latitude, longitude, log_cos = position[0][i], position[1][i], fast.log(position[2][i])
        north, east = locate(axes[0], latitude), locate(axes[1], longitude)
        slant = locate(_LOG_COS_VIEW, log_cos)
        a, b, c = batch_of(
            ((north.fraction, north_step), (east.fraction, east_step), (slant.fraction, slant_step))
        )
        # Walking the axes in order of falling fraction visits the tetrahedron's corners.
        a, b = where(a[0] < b[0], (b, a), (a, b))
        b, c = where(b[0] < c[0], (c, b), (b, c))
        a, b = where(a[0] < b[0], (b, a), (a, b))
        first = north.node * north_step + east.node * east_step + slant.node
        nodes = (first, first + a[1], first + a[1] + b[1], first + a[1] + b[1] + c[1])
        weights = (1 - a[0], a[0] - b[0], b[0] - c[0], c[0])
        seen, space = abs(latitude + longitude + log_cos) < math.inf, len(out.used) - 1
        nodes = where(seen, nodes, (space, space, space, space))
        each(_put_corners, i, nodes, where(seen, weights, (math.nan, math.nan, math.nan, math.nan)), out)


@kernel
def _renumber(corners: Array, column_of_node: Array) -> None:
    for index in range(len(corners)):
        corners[index] = column_of_node[corners[index]]


@kernel
def _fill_profiles(state: Array, emission: Array, profile: Array, depths: Array, out: Array) -> None:
    """Sum the radiance from the top down (NCOMP appendix 3). `emission` is each layer's, were it black.

    The layers' slant `depths` are left as transmittances.
    """
    for column in range(len(profile)):
        source, target = profile[column], out[column]
        for level in range(LEVEL_COUNT):
            for slot in range(STATE_SLOTS):
                target[level, slot] = state[slot, source, level]
            for slot in range(STATE_SLOTS, SLOT_COUNT):
                target[level, slot] = 0.0
        for band in range(len(emission)):
            black, layers = emission[band, source], depths[column, band]
            for layer in range(LEVEL_COUNT - 1):
                layers[layer] = fast.exp(-layers[layer])
            slots = target[:, STATE_SLOTS + band * BAND_STRIDE :]
            transmittance, upwelling, downwelling = 1.0, 0.0, 0.0
            slots[0, TRANSMITTANCE] = transmittance
            for layer in range(LEVEL_COUNT - 1):
                emitted = black[layer] * (1.0 - layers[layer])
                upwelling += transmittance * emitted
                downwelling = downwelling * layers[layer] + emitted
                transmittance *= layers[layer]
                slots[layer + 1, TRANSMITTANCE] = transmittance
                slots[layer + 1, UPWELLING] = upwelling
                slots[layer + 1, DOWNWELLING] = downwelling


def _steady_temperature(temperature_k: Array, tropopause: Array) -> Array:
    level = np.arange(LEVEL_COUNT, dtype=np.float32)
    at_tropopause = np.take_along_axis(temperature_k, tropopause.astype(int)[:, None], axis=1)
    below = np.where(level < tropopause[:, None], at_tropopause, temperature_k)
    slope = _LEAST_WARMING_K * level
    steady = (
        np.maximum.accumulate(np.where(level < tropopause[:, None], -np.inf, below - slope), axis=1) + slope
    )
    return np.where(
        level < tropopause[:, None], below + slope - _LEAST_WARMING_K * tropopause[:, None], steady
    )


def _tropopause_level(profiles: Profiles, given_hpa: Array | None = None) -> Array:
    """The level nearest to the NWP's own tropopause, or else the one that the profile shows."""
    found = levels.tropopause_level(profiles.temperature_k, profiles.height_m)
    if given_hpa is None:
        return found
    log_pressure = np.log(np.clip(given_hpa, *_TROPOPAUSE_RANGE_HPA))
    given = np.rint(np.interp(log_pressure, levels.LOG_PRESSURE, np.arange(LEVEL_COUNT)))
    return np.where(np.isnan(given), found, given).astype(np.float32)


def column_profiles(
    model: ClearSkyModel,
    profiles: Profiles,
    secant: Array,
    profile: Array,
    out: Array | None = None,
    tropopause: Array | None = None,
) -> Array:
    """The (column, level, slot) array, where column i sees `profile[i]` under `secant[i]`."""
    temperature = profiles.temperature_k
    state = np.empty((STATE_SLOTS, *temperature.shape), np.float32)
    state[TEMPERATURE], state[HEIGHT] = temperature, profiles.height_m
    state[WATER_ABOVE] = levels.water_above_cm(profiles.vapour_g_kg)
    state[DEWPOINT_DEPRESSION] = temperature - levels.dewpoint_k(profiles.vapour_g_kg)
    tropopause = _tropopause_level(profiles) if tropopause is None else tropopause
    state[STEADY_TEMPERATURE] = _steady_temperature(temperature, tropopause)
    emission = np.empty((len(model.planck), len(temperature), LEVEL_COUNT - 1), np.float32)
    for band in range(len(emission)):
        emission[band] = levels.layer_means(radiances_of(model.band(band), temperature))
    layers = layer_depths(model, profiles, secant, profile)
    out = np.empty((len(secant), LEVEL_COUNT, SLOT_COUNT), np.float32) if out is None else out
    _fill_profiles(state, emission, profile.astype(np.int64), layers, out)
    return out


def _scalars(profiles: Profiles, tropopause: Array) -> Array:
    temperature = profiles.temperature_k
    inverted = (np.diff(temperature, axis=1) < 0) & (np.arange(LEVEL_COUNT - 1) >= tropopause[:, None])
    repeated = np.where(inverted, temperature[:, 1:], np.inf).min(axis=1)
    tropopause_k = temperature[np.arange(len(tropopause)), tropopause.astype(int)]
    return np.stack([tropopause, levels.total_ozone_du(profiles.ozone_ppmv), repeated, tropopause_k], axis=1)


def _nodes_in_view(lattice_rows: int, position: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
    """The nodes, and each pixel's four corners among them with their weights."""
    latitude, longitude, cos_view = position
    corners, weights = np.empty((latitude.size, 4), np.uint32), np.empty((latitude.size, 4), np.float32)
    used = np.zeros(lattice_rows * (2 * lattice_rows - 1) * _ANGLE_NODES + 1, bool)
    flat = (latitude.ravel(), longitude.ravel(), cos_view.ravel())
    _find_corners(even_world_axes(lattice_rows), flat, _Corners(corners, weights, used))
    nodes = np.flatnonzero(used[:-1]) if used[:-1].any() else np.zeros(1, int)
    column_of_node = np.zeros(len(used), np.uint32)  # space gets the first column
    column_of_node[nodes] = np.arange(len(nodes))
    _renumber(corners.ravel(), column_of_node)
    return nodes, corners, weights


def build_columns(
    model: ClearSkyModel,
    profiles_at: Callable[[Array, Array], Profiles],
    lattice_rows: int,
    position: tuple[Array, Array, Array],
    tropopause_at: Callable[[Array, Array], Array] | None = None,
) -> Columns:
    """Run the clear-sky model at the nodes that the pixels at (latitude, longitude, cos view) touch."""
    nodes, corners, weights = _nodes_in_view(lattice_rows, position)
    out = np.empty((len(nodes), LEVEL_COUNT, SLOT_COUNT), np.float32)
    scalars = np.empty((len(nodes), SCALAR_COUNT), np.float32)
    for start in range(0, len(nodes), _NODES_AT_ONCE):
        batch = slice(start, start + _NODES_AT_ONCE)
        places, profile = np.unique(nodes[batch] // _ANGLE_NODES, return_inverse=True)
        row, meridian = np.divmod(places, 2 * lattice_rows - 1)
        profiles = profiles_at(row, meridian)
        tropopause = _tropopause_level(profiles, tropopause_at(row, meridian) if tropopause_at else None)
        secant = np.exp(nodes[batch] % _ANGLE_NODES * _LOG_SECANT_STEP)
        column_profiles(model, profiles, secant, profile, out[batch], tropopause)
        scalars[batch] = _scalars(profiles, tropopause)[profile]
    return columns_of(out, scalars, corners, weights)
