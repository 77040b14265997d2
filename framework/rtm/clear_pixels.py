"""The clear air above a level, and the radiance that comes through it."""

from typing import Any, NamedTuple

from goesr.framework.numerics.interpolation import Position
from goesr.framework.numerics.planck import Planck, radiance_of
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import (
    BAND_STRIDE,
    DOWNWELLING,
    TRANSMITTANCE,
    UPWELLING,
    Column,
    Columns,
)
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, run_from
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import Lanes, lane, picked

_LANE_COUNT = len(air.LANE_ROLES)
# Counted from the temperature's slot.
_FIRST_TRANSMITTANCE, _FIRST_UPWELLING, _FIRST_DOWNWELLING = 1 + TRANSMITTANCE, 1 + UPWELLING, 1 + DOWNWELLING


class AirAbove(NamedTuple):
    """The clear atmosphere between a level and space, in one band or in lanes of them."""

    transmittance: Any
    upwelling: Any
    downwelling: Any


@inline
def air_above(column: Column, at: Position, slot: int) -> AirAbove:
    slots = air.four_slots(column, at, slot)
    return AirAbove(lane(slots, TRANSMITTANCE), lane(slots, UPWELLING), lane(slots, DOWNWELLING))


@inline
def in_window(slots: Lanes) -> tuple[Floats, AirAbove]:
    """The temperature and the 11 µm band's air, from a level's first slots."""
    band = air.WINDOW_SLOT
    above = AirAbove(
        lane(slots, band + TRANSMITTANCE), lane(slots, band + UPWELLING), lane(slots, band + DOWNWELLING)
    )
    return lane(slots, air.TEMPERATURE), above


@inline
def lanes_above(column: Column, at: Position) -> AirAbove:
    """For the bands of `LANE_ROLES`."""
    return five_bands_above(column, at, air.WINDOW_SLOT)


@inline
def kelvin_and_lanes_above(column: Column, at: Position) -> tuple[Floats, AirAbove]:
    """The air's temperature comes with the same look-up."""
    slots = air.sixteen_slots(column, at, air.TEMPERATURE)
    return lane(slots[0], 0), AirAbove(
        picked(slots, _FIRST_TRANSMITTANCE, BAND_STRIDE, _LANE_COUNT),
        picked(slots, _FIRST_UPWELLING, BAND_STRIDE, _LANE_COUNT),
        picked(slots, _FIRST_DOWNWELLING, BAND_STRIDE, _LANE_COUNT),
    )


@inline
def five_bands_above(column: Column, at: Position, first_slot: int) -> AirAbove:
    slots = air.sixteen_slots(column, at, first_slot)
    return AirAbove(
        picked(slots, TRANSMITTANCE, BAND_STRIDE, _LANE_COUNT),
        picked(slots, UPWELLING, BAND_STRIDE, _LANE_COUNT),
        picked(slots, DOWNWELLING, BAND_STRIDE, _LANE_COUNT),
    )


@inline
def clear_radiance(above: AirAbove, emissivity: Any, emitted: Any) -> Any:
    """I = I↑ + t (ε B + (1 − ε) I↓), in mW m-2 sr-1 cm. The surface reflects the sky like a mirror."""
    return above.upwelling + above.transmittance * (
        emissivity * emitted + (1 - emissivity) * above.downwelling
    )


@inline
def black_radiance(above: AirAbove, emitted: Any) -> Any:
    """I = I↑ + t B, over a black surface or cloud."""
    return above.upwelling + above.transmittance * emitted


@inline
def black_cloud_radiance(column: Column, level: Floats, slot: int, band: Planck) -> Floats:
    at = air.level_position(level)
    kelvin, above = air.between_levels(column, at, air.TEMPERATURE), air_above(column, at, slot)
    return black_radiance(above, radiance_of(band, kelvin))


@kernel
def fill_clear_radiance(
    columns: Columns, slot: int, band: Planck, level: Array, skin_k: Array, emissivity: Array, out: Array
) -> None:
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        above = air_above(air.column_at(columns, i), air.level_position(level[i]), slot)
        out[i] = clear_radiance(above, emissivity[i], radiance_of(band, skin_k[i]))
