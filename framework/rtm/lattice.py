"""Running the clear-sky model on the lattice of latitude, longitude and view angle that a segment touches."""

import math
from collections.abc import Callable

import numpy as np

from goesr.framework.numerics.axis_positions import AxisPositions, positions_on, world_positions
from goesr.framework.numerics.interpolation import even_axis
from goesr.framework.numerics.planck import to_radiance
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
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel

_LOG_SECANT_STEP = 0.15
_ANGLE_NODES = 14  # out to 81.8°
_LOG_COS_VIEW = even_axis(0.0, -_LOG_SECANT_STEP * (_ANGLE_NODES - 1), _ANGLE_NODES)
_NODES_AT_ONCE = 1200  # so that the model's working arrays stay small
_TROPOPAUSE_RANGE_HPA = (70.0, 500.0)
_LEAST_WARMING_K = 0.02  # per level, in the steady temperature


@kernel
def _find_corners(
    north: AxisPositions, east: AxisPositions, slant: AxisPositions, rows: int, corners: Array, weights: Array
) -> None:
    """Lattice nodes are numbered by row, then meridian, then angle; one more stands for space."""
    north_step, east_step, slant_step = (2 * rows - 1) * _ANGLE_NODES, _ANGLE_NODES, 1
    for pixel in range(len(corners)):
        nodes, shares = corners[pixel], weights[pixel]
        a, b, c = (
            (north.fraction[pixel], north_step),
            (east.fraction[pixel], east_step),
            (slant.fraction[pixel], slant_step),
        )
        if math.isnan(a[0] + b[0] + c[0]):
            nodes[0] = nodes[1] = nodes[2] = nodes[3] = rows * north_step
            shares[0] = shares[1] = shares[2] = shares[3] = math.nan
            continue
        # Walking the axes in order of falling fraction visits the tetrahedron's corners.
        if a[0] < b[0]:
            a, b = b, a
        if b[0] < c[0]:
            b, c = c, b
        if a[0] < b[0]:
            a, b = b, a
        first = north.node[pixel] * north_step + east.node[pixel] * east_step + slant.node[pixel]
        nodes[0], nodes[1], nodes[2], nodes[3] = (
            first,
            first + a[1],
            first + a[1] + b[1],
            first + a[1] + b[1] + c[1],
        )
        shares[0], shares[1], shares[2], shares[3] = np.float32(1) - a[0], a[0] - b[0], b[0] - c[0], c[0]


@kernel
def _mark(corners: Array, used: Array) -> None:
    for index in range(len(corners)):
        used[corners[index]] = True


@kernel
def _renumber(corners: Array, column_of_node: Array) -> None:
    for index in range(len(corners)):
        corners[index] = column_of_node[corners[index]]


@kernel
def _fill_profiles(
    state: Array, emission: Array, profile: Array, layer_transmittance: Array, out: Array
) -> None:
    """Sum the radiance from the top down (NCOMP appendix 3). `emission` is each layer's, were it black."""
    for column in range(len(profile)):
        source, target = profile[column], out[column]
        for level in range(LEVEL_COUNT):
            for slot in range(STATE_SLOTS):
                target[level, slot] = state[slot, source, level]
            for slot in range(STATE_SLOTS, SLOT_COUNT):
                target[level, slot] = 0.0
        for band in range(len(emission)):
            black, layers = emission[band, source], layer_transmittance[column, band]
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
        emission[band] = levels.layer_means(to_radiance(model.band(band), temperature))
    layers = layer_depths(model, profiles, secant, profile)
    np.exp(np.negative(layers, out=layers), out=layers)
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
    with np.errstate(invalid="ignore", divide="ignore"):
        slant = positions_on(_LOG_COS_VIEW, np.log(cos_view))
    _find_corners(*world_positions(lattice_rows, latitude, longitude), slant, lattice_rows, corners, weights)
    used = np.zeros(lattice_rows * (2 * lattice_rows - 1) * _ANGLE_NODES + 1, bool)
    _mark(corners.ravel(), used)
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
