"""Radiances straight from DISORT, for clouds of finite thickness in a layered atmosphere.

No cloud table and no forward model of the retrievals is used. Shared with them are the particles'
single-scattering properties, unless a cloud has other crystals, and the gas absorption fits, which are
validated on their own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from goesr.algorithms.dcomp.atmosphere import gas_table
from goesr.framework.numerics.planck import to_radiance, to_temperature
from goesr.framework.rtm import levels
from goesr.framework.rtm.clear_sky import (
    ClearSkyModel,
    clear_sky_table,
    layer_depths,
    load_clear_sky_model,
)
from goesr.framework.rtm.levels import LEVEL_COUNT, LOG_PRESSURE, Profiles
from goesr.framework.scene.geometry import sun_distance_au
from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array
from goesr.tables.builders.solar_gas import rayleigh_depth, sbdart_transmittance
from goesr.tables.physics import disort, mie
from goesr.tables.physics.disort import Layer
from goesr.tables.physics.spectra import SECOND_RADIATION_CONSTANT, read_response
from validation.clouds import Cloud

TIME_S = 1617278400.0  # 2021-04-01 12:00
_LEVELS = np.arange(LEVEL_COUNT)
_SOLVED_LEVELS = np.array([0, 15, 25, 32, 38, *range(42, 70, 4), *range(70, 101, 2)])
RAYLEIGH_MOMENTS = np.array([1.0, 0.0, 0.1])
_AEROSOL_RADIUS_UM, _AEROSOL_ALBEDO = 0.17, 0.9  # near the asymmetry and albedo of DCOMP's table 9
_ANGSTROM_EXPONENT = 1.3
_SOLAR_STREAMS = {"water": 32, "ice": 20}  # by the highest cloud; the ice phase functions have 16 terms
# Pressure in hPa and vapour above it in cm, at which SBDART is run for a band that has no fit of its gases.
_GAS_NODES = ((100.0, 2e-4), (250.0, 0.004), (400.0, 0.04), (600.0, 0.3), (800.0, 1.2), (1013.0, 5.0))
_GAS_AIR_MASS = 3.0


@dataclass(frozen=True)
class World:
    """The true state of one pixel."""

    air: Profiles  # one-dimensional
    surface: float  # fractional level
    skin_k: float
    reflectivity: dict[str, float]  # Lambertian, by band: albedo, or one minus emissivity
    clouds: tuple[Cloud, ...]
    sun_deg: float
    view_deg: float
    azimuth_deg: float
    aerosol_depth: float = 0.1
    aerosol_exponent: float = 4.0  # its depth above a level goes with this power of the pressure
    sensor: str = "abi"

    @property
    def platform(self) -> str:
        return load_sensor(self.sensor).cloud_tables_platform

    def at(self, values: Array, level: float | Array) -> Array:
        return np.interp(level, _LEVELS, values)

    def pressure_hpa(self, level: float | Array) -> Array:
        return np.exp(self.at(LOG_PRESSURE, level))


@cache
def band_wavelengths_um(data: Path, sensor: str, band: str) -> tuple[float, ...]:
    return read_response(data, sensor, band).sample_wavelengths_um()


def _slices(world: World) -> list[Cloud]:
    return [part for cloud in world.clouds for part in cloud.slices()]


def mixed(parts: Iterable[Layer]) -> Layer:
    parts = [part for part in parts if part.depth > 0]
    moments = np.zeros(max([2, *(len(part.moments) for part in parts)]))
    for part in parts:
        moments[: len(part.moments)] += part.depth * part.albedo * part.moments
    depth = max(sum(part.depth for part in parts), 1e-9)
    return Layer(
        depth,
        min(moments[0] / depth, 1 - 1e-7),
        moments / moments[0] if moments[0] > 0 else np.array([1.0, 0.0]),
    )


def _layers(
    data: Path,
    world: World,
    band: str,
    edges: Array,
    absorption: Array,
    haze: Iterable[tuple[Array, float, Array]] = (),
) -> list[Layer]:
    """Between `edges`. Gas and each haze give their optical depth down to every edge."""
    wavelengths_um = band_wavelengths_um(data, world.sensor, band)
    clouds = [(cloud, cloud.optics(data, wavelengths_um)) for cloud in _slices(world)]
    hazes, layers = list(haze), []
    for index, (upper, lower) in enumerate(pairwise(edges)):
        parts = [Layer(absorption[index + 1] - absorption[index], 0.0, np.ones(1))]
        parts += [Layer(depth[index + 1] - depth[index], albedo, moments) for depth, albedo, moments in hazes]
        for cloud, optics in clouds:
            share = max(min(lower, cloud.base) - max(upper, cloud.top), 0) / (cloud.base - cloud.top)
            parts.append(Layer(share * cloud.depth * optics.depth_ratio, optics.albedo, optics.moments))
        layers.append(mixed(parts))
    return layers


def _edges(world: World, extra: Iterable[float] = ()) -> Array:
    edges = np.unique(
        [0.0, world.surface, *extra, *(edge for cloud in _slices(world) for edge in (cloud.top, cloud.base))]
    )
    return edges[edges <= world.surface]


def _vertical_gas_depth(model: ClearSkyModel, world: World, secant: float, edges: Array) -> Array:
    """Band absorption is not linear in the path, so this is the slant depth over the secant."""
    slant = layer_depths(
        model, Profiles(*(each[None].astype(np.float32) for each in world.air)), np.array([secant])
    )[0, 0]
    return world.at(levels.summed_from_top(slant.astype(float)), edges) / secant


def _reflected(world: World, band: str, layers: list[Layer]) -> float:
    angles = (np.array([world.view_deg]), np.array([world.azimuth_deg]))
    streams = _SOLAR_STREAMS[world.clouds[0].phase if world.clouds else "ice"]
    lit = disort.sunlit(layers, world.sun_deg, *angles, world.reflectivity[band], streams)
    return float(lit.reflectance[0, 0])


def brightness_temperature(data: Path, world: World, band: str, noise: float) -> float:
    """`noise` is in units of the instrument's specification."""
    model, cos_view = load_clear_sky_model(world.platform, (band,)), np.cos(np.radians(world.view_deg))
    planck, edges = model.band(0), _edges(world, _SOLVED_LEVELS)
    layers = _layers(data, world, band, edges, _vertical_gas_depth(model, world, 1 / cos_view, edges))
    # With these effective temperatures, Planck's law at the band's centre is the band's own.
    level_k, skin_k = (
        planck.offset_k + planck.slope * t for t in (world.at(world.air.temperature_k, edges), world.skin_k)
    )
    wavenumber = planck.c2 / SECOND_RADIATION_CONSTANT
    radiance = disort.emitted(
        layers, level_k, float(skin_k), 1 - world.reflectivity[band], wavenumber, np.array([cos_view])
    )[0]
    if band == load_sensor(world.sensor).band_for("ir039") and world.sun_deg < 90:
        cos_sun, edges, table = (
            np.cos(np.radians(world.sun_deg)),
            _edges(world),
            clear_sky_table(world.platform),
        )
        air_mass = 1 / cos_view + 1 / (
            cos_sun + 0.50572 * (96.07995 - world.sun_deg) ** -1.6364
        )  # Kasten and Young (1989)
        gas = _vertical_gas_depth(model, world, air_mass, edges) * air_mass / (1 / cos_view + 1 / cos_sun)
        sun = table["solar_radiance"][table.band_index(band)] / sun_distance_au(TIME_S) ** 2
        radiance += sun * cos_sun * _reflected(world, band, _layers(data, world, band, edges, gas))
    radiance += (
        noise
        * load_sensor(world.sensor).bands[band].noise_k
        * np.ptp(to_radiance(planck, np.array([299.5, 300.5])))
    )
    return float(to_temperature(planck, np.maximum(radiance, 1e-5)))


@cache
def _gas_nodes(data: Path, sensor: str, band: str) -> Array:
    """ln of the slant vapour in cm, and ln of the band's slant depth."""
    response = read_response(data, sensor, band)
    passed = [sbdart_transmittance(response, _GAS_AIR_MASS, hpa, cm, 300.0) for hpa, cm in _GAS_NODES]
    depths = -np.log(np.clip(passed, 1e-12, 1 - 1e-6))
    return np.log([[_GAS_AIR_MASS * cm for _, cm in _GAS_NODES], np.maximum.accumulate(depths)])


def _solar_gas_depth(data: Path, world: World, band: str, edges: Array) -> Array:
    """Down to each edge: the slant depth over the air mass."""
    air_mass, table = sum(1 / np.cos(np.radians([world.sun_deg, world.view_deg]))), gas_table(world.sensor)
    slant_cm = air_mass * world.at(levels.water_above_cm(world.air.vapour_g_kg), edges)
    if band not in list(table["band"]):
        log_depth = np.interp(np.log(np.maximum(slant_cm, 1e-9)), *_gas_nodes(data, world.sensor, band))
        return np.exp(log_depth) * (edges > 0) / air_mass
    a, b, c, d, e, f, ozone = table["coefficients"][table.band_index(band)]  # as in builders/solar_gas.py
    share = world.pressure_hpa(edges) / levels.STANDARD_PRESSURE_HPA
    gas = (a * slant_cm**b * share**c + d * (air_mass * share) ** e * share**f) / air_mass
    return gas + ozone * levels.total_ozone_du(world.air.ozone_ppmv) * (edges > 0)


@cache
def _haze_in_band(data: Path, sensor: str, band: str) -> tuple[float, float, Array]:
    """The Rayleigh depth, and the aerosol's relative depth and phase moments."""
    wavelength_um = band_wavelengths_um(data, sensor, band)[2]
    return (
        rayleigh_depth(read_response(data, sensor, band)),
        (wavelength_um / 0.64) ** -_ANGSTROM_EXPONENT,
        mie.phase_moments(wavelength_um, _AEROSOL_RADIUS_UM),
    )


def reflectance(data: Path, world: World, band: str) -> float:
    """At the top of the atmosphere, with Rayleigh scattering, aerosol and gases."""
    edges = _edges(world, [40.0])
    share = world.pressure_hpa(edges) / levels.STANDARD_PRESSURE_HPA
    rayleigh, aerosol_ratio, aerosol_moments = _haze_in_band(data, world.sensor, band)
    aerosol = world.aerosol_depth * aerosol_ratio * (share / share[-1]) ** world.aerosol_exponent
    haze = [(rayleigh * share, 1.0, RAYLEIGH_MOMENTS), (aerosol, _AEROSOL_ALBEDO, aerosol_moments)]
    gas = _solar_gas_depth(data, world, band, edges)
    return _reflected(world, band, _layers(data, world, band, edges, gas, haze))
