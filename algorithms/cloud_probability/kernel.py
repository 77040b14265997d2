"""Gathering a segment's bands for the network, and turning its outputs into fields."""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import cloud_probability as declared
from goesr.algorithms.cloud_physics.sunlight import overhead_sun_radiance
from goesr.algorithms.cloud_probability import edges, features, neighbours, network
from goesr.algorithms.cloud_probability.availability import uses_probabilities
from goesr.algorithms.cloud_probability.experts import DARK
from goesr.algorithms.cloud_probability.features import Bands, Inputs, Known, Profile
from goesr.algorithms.cloud_probability.network import (
    KELVIN_PER_OUTPUT,
    LOG_PRESSURE_PER_OUTPUT,
    Network,
    Scratch,
)
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.engine.plugin import Options
from goesr.framework.numerics.interpolation import clamp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Columns
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import (
    BATCH,
    Floats,
    Integers,
    any_of,
    batch_of,
    load_batch,
    run_from,
    store_batch,
    where,
)
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import lane

_PROBABILITIES = declared.OUTPUTS.index(declared.WATER_TOP.temperature)
_TOP_OUTPUTS = len(declared.WATER_TOP)
_HIGHEST_TOP_HPA = 60.0


class TopArrays(NamedTuple):
    temperature_k: Array
    temperature_uncertainty_k: Array
    cooling_to_top_k: Array
    pressure_hpa: Array
    pressure_uncertainty_hpa: Array


@kernel
def _fill_profile(columns: Columns, surface_level: Array, out: Profile) -> None:
    for start in range(0, len(surface_level), BATCH):
        i = run_from(start, len(surface_level))
        ground = surface_level[i]
        if any_of(~math.isnan(ground)):
            column = air.column_at(columns, i)
            low, middle, high = features.LEVELS_ABOVE_GROUND
            slots = air.four_slots(column, air.level_position(ground - low), air.WATER_ABOVE)
            out.vapour_cm[i] = lane(slots, 0)
            out.low_k[i] = lane(slots, air.TEMPERATURE - air.WATER_ABOVE)
            out.middle_k[i] = air.at_level(column, ground - middle, air.TEMPERATURE)
            out.high_k[i] = air.at_level(column, ground - high, air.TEMPERATURE)
            out.tropopause_level[i] = air.scalar(column, air.TROPOPAUSE_LEVEL)
            out.tropopause_k[i] = air.scalar(column, air.TROPOPAUSE_K)


@inline
def _store_top(
    outputs: Array, first: int, window_k: Floats, ground_hpa: Floats, out: TopArrays, i: Integers
) -> None:
    """The temperature is learnt as a step from the window's, and the pressure as ln(ground / top)."""

    def output(number: int) -> Floats:
        return load_batch(outputs, (first + number) * BATCH) + 0 * window_k

    rise = clamp(LOG_PRESSURE_PER_OUTPUT * output(3), 0.004, fast.log(ground_hpa / _HIGHEST_TOP_HPA))
    pressure_hpa = ground_hpa * fast.exp(-rise) + 0 * window_k
    out.temperature_k[i] = window_k + KELVIN_PER_OUTPUT * output(0)
    out.temperature_uncertainty_k[i] = (
        KELVIN_PER_OUTPUT * fast.exp(clamp(output(1), -3.5, 1.5)) + 0 * window_k
    )
    out.cooling_to_top_k[i] = KELVIN_PER_OUTPUT * output(2)
    out.pressure_hpa[i] = pressure_hpa
    out.pressure_uncertainty_hpa[i] = (
        pressure_hpa * LOG_PRESSURE_PER_OUTPUT * fast.exp(clamp(output(4), -4.0, 1.0))
    )


@inline
def _fill_outputs(given: Inputs, networks: tuple[Network, ...], scratch: Scratch, i: Integers) -> Floats:
    """Returns the window temperature."""
    described, groups = features.describe(given, i, scratch.features), features.groups_of(given.bands)
    for start in range(0, len(scratch.outputs), BATCH):
        store_batch(scratch.outputs, start, batch_of(0.0))
    for expert in range(len(networks)):
        share = described.shares[expert]
        if any_of((share > 0) & ~math.isnan(described.window_k)):
            last = network.evaluate(networks[expert], groups, expert != DARK, described.any_marked, scratch)
            for start in range(0, len(scratch.outputs), BATCH):
                own = where(share > 0, share * load_batch(scratch.layers[last].values, start), 0.0)
                store_batch(scratch.outputs, start, load_batch(scratch.outputs, start) + own)
    return described.window_k


@kernel
def estimate(
    given: Inputs,
    networks: tuple[Network, ...],
    scratch: Scratch,
    probabilities: tuple[Array, ...],
    tops: tuple[TopArrays, TopArrays],
) -> None:
    count, outputs = len(given.known.surface_level), scratch.outputs
    for start in range(0, count, BATCH):
        i = run_from(start, count)
        window_k = _fill_outputs(given, networks, scratch, i)
        for number in range(_PROBABILITIES):
            log_odds = load_batch(outputs, number * BATCH)
            probabilities[number][i] = 1 / (1 + fast.exp(-clamp(log_odds, -20.0, 20.0))) + 0 * window_k
        ground_hpa = air.pressure_hpa(given.known.surface_level[i])
        for phase in range(2):
            _store_top(outputs, _PROBABILITIES + phase * _TOP_OUTPUTS, window_k, ground_hpa, tops[phase], i)


def _roles_by_band(segment: KernelSegment, roles: tuple[str, ...], known: Array) -> dict[str, str]:
    """A role under which each band that the network knows can be read, in the network's order."""
    found = {segment.band(role): role for role in reversed(roles)}
    return {band: found[band] for band in known if band in found}


def _gather(segment: KernelSegment) -> tuple[Inputs, tuple[Network, ...]]:
    table, nothing = segment.using(network.estimator_table(segment.sensor)), segment.nothing.ravel()
    thermal = _roles_by_band(segment, declared.WINDOW_ROLES + declared.SOUNDING_ROLES, table["thermal_band"])
    thermal = {band: segment.own_role(role) for band, role in thermal.items()}
    sunlit = _roles_by_band(segment, declared.SUNLIT_ROLES, table["sunlit_band"])
    has_shortwave = segment.band("ir039") is not None
    bands = Bands(
        features.filled_up([segment.flat(role) for role in thermal.values()], nothing),
        features.filled_up([segment.flat(f"{role}_clear") for role in thermal.values()], nothing),
        features.filled_up([segment.flat(role) for role in sunlit.values()], nothing),
        sum(role in declared.WINDOW_ROLES for role in thermal.values()),
        features.flanks_among(list(thermal.values())),
        len(thermal),
        len(sunlit),
        segment.flat("ir039_radiance"),
        segment.flat("ir039_clear_radiance"),
        segment.planck("ir039"),
        overhead_sun_radiance(segment),
        has_shortwave,
    )
    profile = Profile(*(np.empty_like(nothing) for _ in Profile._fields))
    _fill_profile(segment.columns, segment.flat("surface_level"), profile)
    networks = network.load_networks(segment.sensor, tuple(thermal), tuple(sunlit), has_shortwave)
    return features.inputs_of(segment.pixels(Known), profile, bands), networks


@for_kernels
def run(segment: KernelSegment, _options: Options) -> dict[str, Array]:
    if not uses_probabilities(segment):
        quality = np.full(segment.shape, declared.NO_ESTIMATE, np.int8)
        return segment.missing(*declared.OUTPUTS, *declared.EDGE) | {declared.QUALITY.name: quality}
    results = segment.unfilled(*declared.OUTPUTS)
    given, networks = _gather(segment)
    flat = [values.ravel() for values in results.values()]
    tops = (TopArrays(*flat[_PROBABILITIES:-_TOP_OUTPUTS]), TopArrays(*flat[-_TOP_OUTPUTS:]))
    estimate(given, networks, network.scratch_for(networks, len(flat)), tuple(flat[:_PROBABILITIES]), tops)
    around = neighbours.survey(segment, results[declared.SNOW.name])
    results |= edges.find_edges(around, results)  # from the pixels' own probabilities, which need no halo
    neighbours.add_evidence(segment, around, results)
    strange = results[declared.STRANGE.name]
    quality = (strange > 0.5) * np.int8(declared.UNLIKE_SIMULATIONS)  # GOOD is zero
    quality += np.isnan(strange) * np.int8(declared.NO_ESTIMATE)
    return results | {declared.QUALITY.name: quality}
