"""From a cloud's temperature to its level: the cloud-top document's 3.3.2.7.1 to 3.3.2.7.3."""

from typing import NamedTuple

import numpy as np

from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Column
from goesr.framework.atmosphere.levels import PRESSURE_HPA
from goesr.framework.numerics.interpolation import lerp, ramp
from goesr.framework.numerics.jit import inline

MARINE_LAPSE_RATE_K_M = 0.008832
_LEVEL_600_HPA, _LEVEL_700_HPA = np.interp(
    (600.0, 700.0), PRESSURE_HPA, np.arange(len(PRESSURE_HPA))
).tolist()
_LOWEST_MARINE_TOP_M = 100.0
_SATURATED_DEPRESSION_K = 3.0
PROFILE_ENVELOPE_K = 5.0


class Placed(NamedTuple):
    level: float
    ambiguous: bool  # the temperature occurs at several levels
    by_humidity: bool  # and one below the highest was chosen for being saturated
    outside_k: float  # how far the temperature lies beyond the profile's range


@inline
def _saturated(column: Column, level: float) -> bool:
    return (
        air.between_levels(column, air.level_position(level), air.DEWPOINT_DEPRESSION)
        < _SATURATED_DEPRESSION_K
    )


@inline
def _warmest_level(column: Column, top: float, bottom: float) -> float:
    best, warmest = bottom, air.between_levels(column, air.level_position(bottom), air.TEMPERATURE)
    for level in range(int(bottom), int(top), -1):
        temperature = air.on_level(column, level, air.TEMPERATURE)
        if temperature > warmest:
            best, warmest = float(level), temperature
    return best


@inline
def place_in_profile(column: Column, temperature_k: float, surface_level: float, guess: float) -> Placed:
    """The highest saturated level with this temperature, else the highest, else the nearest in
    temperature.
    """
    top = air.scalar(column, air.TROPOPAUSE_LEVEL)
    highest = air.nearby_level_of_temperature(column, temperature_k, top, surface_level, guess)
    inverted = temperature_k >= air.least_scalar(column, air.COLDEST_REPEATED)
    if highest <= top or highest >= surface_level:
        level = _warmest_level(column, top, surface_level) if inverted and highest > top else highest
        return Placed(
            level,
            False,
            False,
            abs(temperature_k - air.between_levels(column, air.level_position(level), air.TEMPERATURE)),
        )
    ambiguous, settled = False, not inverted or _saturated(column, highest)
    if inverted:
        upper = air.on_level(column, int(highest) + 1, air.TEMPERATURE) - temperature_k
        for node in range(int(highest) + 1, min(int(surface_level) + 1, 100)):
            lower = air.on_level(column, node + 1, air.TEMPERATURE) - temperature_k
            level = node + upper / (upper - lower)
            if upper * lower < 0 and level <= surface_level:
                ambiguous = True
                if not settled and _saturated(column, level):
                    return Placed(level, True, True, 0.0)
            upper = lower
    return Placed(highest, ambiguous, False, 0.0)


@inline
def marine_share(level: float, land_fraction: float, ice_fraction: float) -> float:
    """How far the marine rule applies. It fades in from 600 to 700 hPa, so that heights have no step
    there.
    """
    return ramp(level, _LEVEL_600_HPA, _LEVEL_700_HPA) * (1 - land_fraction) * (1 - ice_fraction)


@inline
def marine_level(column: Column, level: float, share: float, cooling_k: float, surface_m: float) -> float:
    """Move `level` by `share` of the way to where the fixed lapse rate puts a cloud `cooling_k` below
    the sea.
    """
    height_m = surface_m + max(cooling_k / MARINE_LAPSE_RATE_K_M, _LOWEST_MARINE_TOP_M)
    return lerp(level, air.level_where(column, air.HEIGHT, height_m, -1.0, int(level)), share)
