"""The trained networks: dense layers with rectifiers, run on a batch of pixels."""

from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_probability import table_path
from goesr.algorithms.cloud_probability.experts import EXPERTS
from goesr.algorithms.cloud_probability.features import Groups, row_names
from goesr.config.errors import InputError
from goesr.framework.files.table_file import Table, read_table
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, any_of, batch_of, load_batch, store_batch
from goesr.framework.simd.jit import inline
from goesr.framework.simd.kernel_cache import has_512_bit_registers
from goesr.framework.simd.lanes import WIDTH, Lanes, lane, load, picked

FEATURES_VERSION = 5
# Their sums keep the multipliers busy, and more would spill from the registers.
_UNITS_AT_ONCE = 8 if has_512_bit_registers() else 6
# The outputs for a top are in these units, and its spreads are logarithms of one sigma in them.
KELVIN_PER_OUTPUT, LOG_PRESSURE_PER_OUTPUT = 10.0, 0.4


class Dense(NamedTuple):
    weights: Array  # (group of units, input, lane), a unit to a lane
    biases: Array  # (group of units, lane)


class Network(NamedTuple):
    first: Dense
    later: tuple[Dense, ...]  # the last has no rectifier


class Active(NamedTuple):
    """The units of a layer that are on in some pixel of the batch. Neighbours are alike, so half are not."""

    values: Array  # (entry, pixel), flat
    rows: Array  # by entry: where the unit's weights begin in a group of the next layer


class Scratch(NamedTuple):
    """For one thread."""

    features: Array  # (feature, pixel), flat
    layers: tuple[Active, Active]  # they take turns
    outputs: Array  # (output, pixel), flat: the experts' mean


def estimator_table(sensor: str) -> Table:
    table = read_table(table_path(sensor))
    if table.attributes["features_version"] != FEATURES_VERSION:
        raise InputError(f"{table_path(sensor)}: made for other inputs; renew it with `goesr tables build`")
    return table


def layers_of(table: Table, expert: str) -> list[tuple[Array, Array]]:
    """The weights on (input, unit), and the biases."""
    count = sum(name.startswith(f"{expert}_weights_") for name in table.arrays)
    return [(table[f"{expert}_weights_{n}"], table[f"{expert}_biases_{n}"]) for n in range(count)]


def _grouped(weights: Array, biases: Array) -> Dense:
    rows = np.pad(np.vstack([weights, biases]), ((0, 0), (0, -len(biases) % _UNITS_AT_ONCE)))
    by_group = np.zeros((rows.shape[1] // _UNITS_AT_ONCE, len(rows), WIDTH), np.float32)
    by_group[..., :_UNITS_AT_ONCE] = rows.reshape(len(rows), -1, _UNITS_AT_ONCE).swapaxes(0, 1)
    return Dense(by_group[:, :-1].copy(), by_group[:, -1].copy())


def _network(
    table: Table, expert: str, thermal: tuple[str, ...], sunlit: tuple[str, ...], shortwave: bool
) -> Network:
    """The marks of the bands that a scene lacks never change, so they join the biases."""
    (weights, biases), *later = layers_of(table, expert)
    rows = dict(zip(table["feature"], weights, strict=True))
    absent = set(table["thermal_band"]) - set(thermal) | (set() if shortwave else {"3.9"})
    biases = biases + sum(rows[f"{band} missing"] for band in sorted(absent))
    unlit = sorted(set(table["sunlit_band"]) - set(sunlit))
    rows["lit"] = rows["lit"] + sum(rows[f"{band} missing"] for band in unlit)
    first = _grouped(np.array([rows[name] for name in row_names(thermal, sunlit)]), biases)
    return Network(first, tuple(_grouped(*layer) for layer in later))


@cache
def load_networks(
    sensor: str, thermal: tuple[str, ...], sunlit: tuple[str, ...], shortwave: bool
) -> tuple[Network, ...]:
    """One for each expert, for a scene with these bands."""
    return tuple(_network(estimator_table(sensor), each, thermal, sunlit, shortwave) for each in EXPERTS)


def _aligned_batches(count: int) -> Array:
    """It starts on a cache line, since a batch fills one exactly."""
    block = np.zeros((count + 1) * BATCH, np.float32)
    start = -block.ctypes.data % (BATCH * block.itemsize) // block.itemsize
    return block[start : start + count * BATCH]


def scratch_for(networks: tuple[Network, ...], outputs: int) -> Scratch:
    rows = max(layer.biases.size for each in networks for layer in (each.first, *each.later))
    first, second = (Active(_aligned_batches(rows), np.zeros(rows, np.uint32)) for _ in range(2))
    inputs = networks[0].first.weights.shape[1]
    return Scratch(_aligned_batches(inputs), (first, second), _aligned_batches(outputs))


@inline
def _biases(layer: Dense, group: int) -> Lanes:
    return picked((batch_of(load(layer.biases[group], 0)),), 0, 1, _UNITS_AT_ONCE)


@inline
def _added(sums: Lanes, weights: Array, inputs: Array, first: int, end: int) -> Lanes:
    for row in range(max(first, 0), end):
        sums += load(weights, row * WIDTH) * load_batch(inputs, row * BATCH)
    return sums


@inline
def _keep(sums: Lanes, hidden: bool, group: int, out: Active, count: int) -> int:
    """A unit that is off in every pixel is overwritten by the next."""
    for unit in range(_UNITS_AT_ONCE):
        total = lane(sums, unit)
        store_batch(out.values, count * BATCH, max(total, 0.0 if hidden else -np.inf))
        out.rows[np.uint32(count)] = (group * _UNITS_AT_ONCE + unit) * WIDTH
        count += any_of(total > 0) | (not hidden)
    return count


@inline
def evaluate(network: Network, groups: Groups, sunlit: bool, marked: bool, scratch: Scratch) -> int:
    """From the scratch's features. It returns which of its layers then holds the outputs.

    What is skipped would add only zeros, so no pixel depends on the rest of its batch.
    """
    given, spare = scratch.layers
    count = 0
    for group in range(len(network.first.biases)):
        weights = network.first.weights[group]
        sums = _added(_biases(network.first, group), weights, scratch.features, 0, groups.sunlit)
        if sunlit:
            sums = _added(sums, weights, scratch.features, groups.sunlit, groups.marks)
        if marked:
            sums = _added(sums, weights, scratch.features, groups.marks, groups.end)
        count = _keep(sums, True, group, spare, count)
    for number in range(len(network.later)):
        layer, inputs, count = network.later[number], count, 0
        given, spare = spare, given
        for group in range(len(layer.biases)):
            weights, sums = layer.weights[group], _biases(layer, group)
            for row in range(inputs):
                sums += load(weights, given.rows[row]) * load_batch(given.values, row * BATCH)
            count = _keep(sums, number + 1 < len(network.later), group, spare, count)
    return (len(network.later) + 1) % 2
