"""A cloud's infrared transmittance and reflectance, and the radiance that leaves a sky with that cloud."""

from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms.common.codes import TABLE_FOLDER
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import columns as air
from goesr.framework.atmosphere.columns import Column
from goesr.framework.numerics.interpolation import Axis, Position, Sloped, axis_of, trilinear
from goesr.framework.numerics.jit import inline
from goesr.framework.table_file import Table, read_table


class ThermalTables(NamedTuple):
    """Arrays are (band, phase, secant, radius, depth); phase is 0 for water."""

    transmittance: Array
    reflectance: Array
    log_secant: Axis
    log_radius: tuple[Axis, Axis]
    log_depth: Axis


class AirAbove(NamedTuple):
    """The clear atmosphere between a level and space, in one band."""

    transmittance: float
    upwelling: float
    downwelling: float


def thermal_table(sensor: str) -> Table:
    return read_table(TABLE_FOLDER / f"thermal_cloud_{sensor}.nc")


@cache
def load_thermal_tables(sensor: str, bands: tuple[str, ...]) -> ThermalTables:
    table = thermal_table(sensor)
    rows = [table.band_index(band) for band in bands]
    radius = (axis_of(table["log_radius"][0]), axis_of(table["log_radius"][1]))
    arrays = (np.ascontiguousarray(table[name][rows]) for name in ("transmittance", "reflectance"))
    return ThermalTables(*arrays, axis_of(table["log_secant"]), radius, axis_of(table["log_depth"]))  # type: ignore[call-arg]


@inline
def cloud_optics(tables: ThermalTables, band: int, phase: int, at: tuple[Position, Position, Position]) -> tuple[Sloped, Sloped]:
    """Transmittance and reflectance at (secant, radius, depth), with slopes per radius and depth node."""
    return (
        trilinear(tables.transmittance[band, phase], at[0], at[1], at[2]),
        trilinear(tables.reflectance[band, phase], at[0], at[1], at[2]),
    )


@inline
def air_above(column: Column, at: Position, slot: int) -> AirAbove:
    return AirAbove(
        air.between_levels(column, at, slot + air.TRANSMITTANCE),
        air.between_levels(column, at, slot + air.UPWELLING),
        air.between_levels(column, at, slot + air.DOWNWELLING),
    )


@inline
def cloudy_radiance(above: AirAbove, background: float, planck: float, transmitted: Sloped, reflected: Sloped) -> Sloped:
    """At the satellite. `background` is the radiance there without this cloud, and `planck` the cloud's own."""
    black = above.upwelling + above.transmittance * planck
    through, mirrored = background - black, above.transmittance * (above.downwelling - planck)
    return Sloped(
        black + transmitted.value * through + reflected.value * mirrored,
        transmitted.along_first * through + reflected.along_first * mirrored,
        transmitted.along_second * through + reflected.along_second * mirrored,
    )
