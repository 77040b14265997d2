"""Radiance of a grey cloud."""

from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics.thermal_cloud import thermal_table
from goesr.framework.numerics.estimation import Vector
from goesr.framework.numerics.interpolation import Position
from goesr.framework.numerics.planck import Planck, radiance_of, radiance_per_kelvin
from goesr.framework.rtm.clear_pixels import AirAbove, black_radiance, kelvin_and_lanes_above
from goesr.framework.rtm.columns import Column
from goesr.framework.sensors import load_sensor
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import Floats, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import WIDTH, Lanes, lane, lanes_of

_USUAL_RADII_UM = ((4.0, 25.0), (8.0, 70.0))


class State(NamedTuple):
    temperature_k: Floats
    emissivity: Floats  # at 11 µm
    beta: Floats  # ln(1 - emissivity at 12 µm) / ln(1 - emissivity at 11 µm)


class BetaLine(NamedTuple):
    """Each band's own beta is intercept + slope × the state's."""

    intercept: Lanes
    slope: Lanes


class Modelled(NamedTuple):
    radiance: Lanes
    by_temperature: Lanes
    by_emissivity: Lanes
    by_beta: Lanes
    transmitted: Lanes


@cache
def beta_lines(sensor: str, bands: tuple[str, ...]) -> Array:
    """Each band's beta against the first band's, as (intercept, slope) in the state's: (phase, 2, lane)."""
    table, described = thermal_table(sensor), load_sensor(sensor)
    lines = np.zeros((2, 2, WIDTH), np.float32)
    for phase, (smallest, largest) in enumerate(_USUAL_RADII_UM):
        radius = np.exp(table["log_radius"][phase])
        depths = table["scaled_absorption"][:, phase, (radius > smallest) & (radius < largest)]
        window, split = (depths[table.band_index(str(described.band_for(r)))] for r in ("ir110", "ir120"))
        own = depths[[table.band_index(band) for band in bands]]
        for index, beta in enumerate(own / own[0]):
            lines[phase, :, index] = np.polyfit(split / window, beta, 1)[::-1]
    return lines


@inline
def air_in_bands(column: Column, at: Position, third: int) -> tuple[Floats, AirAbove]:
    """The temperature, and the air at 11 µm, at 12 µm and in the band that has the `third` lane."""

    def three(lanes: Lanes) -> Lanes:
        return lanes_of((lane(lanes, 0), lane(lanes, 1), where(third == 3, lane(lanes, 3), lane(lanes, 4))))

    kelvin, above = kelvin_and_lanes_above(column, at)
    return kelvin, AirAbove(three(above.transmittance), three(above.upwelling), three(above.downwelling))


@inline
def grey_cloud(above: AirAbove, bands: Planck, line: BetaLine, background: Lanes, state: Vector) -> Modelled:
    """R = background + (1 - t) (black cloud - background), with t = (1 - emissivity) ** the band's beta.

    A band to a lane, in mW m-2 sr-1 cm. To first order, a change of level changes only the Planck term.
    """
    temperature_k, emissivity, beta = state
    exponent = line.intercept + line.slope * beta
    log_clear = fast.log(1 - emissivity)
    transmitted = fast.exp(exponent * log_clear)
    emitted = radiance_of(bands, temperature_k)
    contrast = black_radiance(above, emitted) - background
    return Modelled(
        background + (1 - transmitted) * contrast,
        (1 - transmitted) * above.transmittance * radiance_per_kelvin(bands, temperature_k, emitted),
        contrast * exponent * transmitted * (1 / (1 - emissivity)),
        contrast * line.slope * transmitted * -log_clear,
        transmitted,
    )
