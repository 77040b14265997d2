"""Whole skies, and what a perfect imager sees of them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics.reflectance import reflectance_table
from goesr.algorithms.cloud_probability import SOUNDING_ROLES, WINDOW_ROLES
from goesr.algorithms.cloud_probability.features import LEVELS_ABOVE_GROUND, Known, Profile
from goesr.algorithms.dcomp.atmosphere import gas_table
from goesr.config.errors import InputError
from goesr.framework.numerics.planck import to_radiance, to_temperature
from goesr.framework.rtm import levels
from goesr.framework.rtm.clear_sky import clear_sky_table, load_clear_sky_model
from goesr.framework.sensors import Sensor
from goesr.framework.simd.arrays import Array
from goesr.tables.builders.solar_gas import rayleigh_depth
from goesr.tables.estimator import ground as surfaces
from goesr.tables.estimator import solar, thermal
from goesr.tables.estimator.air import Air, random_air
from goesr.tables.estimator.clouds import Layer, Top, random_clouds, top_of
from goesr.tables.estimator.draws import Draws, chosen_of
from goesr.tables.estimator.ground import Aerosol, Ground, Sun
from goesr.tables.estimator.solar import Angles, Bright
from goesr.tables.physics.spectra import read_response
from goesr.tables.physics.training import at_level

_SUNLIT_ROLES = ("vis064", "nir086", "nir138", "nir160", "nir225", "vis051", "vis047")
_SHORTWAVE = -1  # the last thermal band
_USUAL_WIND_M_S = 7.0
_SATURATION_EXPONENT = 0.75  # a thermal band's gas depth grows with this power of the path
# At 1.38 µm, SBDART's spectrum is coarser than the band, and clear sky shows only the haze above the vapour.
_CIRRUS_BAND_GAS_ERROR, _HIGH_HAZE = 0.45, 0.0005


class Skies(NamedTuple):
    air: Air
    sun: Sun
    layers: tuple[Layer, Layer, Layer]
    ground: Ground
    aerosol: Aerosol


class Seen(NamedTuple):
    """Without the instrument's errors."""

    kelvin: Array  # (sky, thermal band)
    clear_kelvin: Array  # as the processor models it
    reflectance: Array  # (sky, sunlit band)
    known: Known
    profile: Profile
    top: Top
    radiating_k: Array
    snow: Array
    ground_hpa: Array


def _pressure_hpa(level: Array) -> Array:
    return np.exp(np.interp(level, np.arange(levels.LEVEL_COUNT), levels.LOG_PRESSURE))


def random_skies(draw: Draws, air: Air) -> Skies:
    sun, layers = surfaces.random_sun(draw, air.view_zenith_deg), random_clouds(draw, air)
    mean_depth = np.sum([layer.depth * layer.cover for layer in layers], axis=0)
    ground = surfaces.random_ground(draw, air, sun, mean_depth)
    return Skies(air, sun, layers, ground, surfaces.random_aerosol(draw, air, ground))


class Imager:
    """One sensor's bands. Thermal ones are in the estimator's order, with 3.9 µm last."""

    def __init__(self, data: Path, sensor: Sensor) -> None:
        self.data, self.sensor = data, sensor
        bands = [band for role in (*WINDOW_ROLES, *SOUNDING_ROLES) if (band := sensor.band_for(role))]
        self.thermal = tuple(dict.fromkeys(bands))
        self.windows = sum(sensor.bands[band].roles[0] in WINDOW_ROLES for band in self.thermal)
        self.has_shortwave = sensor.band_for("ir039") is not None
        self.infrared = (*self.thermal, sensor.band_for("ir039") or self.thermal[0])
        self.sunlit = tuple(band for role in _SUNLIT_ROLES if (band := sensor.band_for(role)))
        self.platforms = [name for name, platform in sensor.platforms.items() if not platform.borrows]
        table = clear_sky_table(sensor.cloud_tables_platform)
        self.shortwave_sun = float(table["solar_radiance"][table.band_index(self.infrared[_SHORTWAVE])])
        self._optics = thermal.CloudOptics(data, sensor.name, self.infrared)
        self.dust_absorption = np.array(
            [thermal.dust_absorption(self._um(band)) for band in self.infrared], np.float32
        )
        tabulated = {
            band: self._um(band) for band in (*self.sunlit, self.infrared[-1]) if self._has_table(band)
        }
        lit = (*self.sunlit, *self.infrared[-1:] * self.has_shortwave) if tabulated else ()
        self._slabs = {band: solar.CloudSlabs(sensor.name, tabulated, self._um(band)) for band in lit}
        self._gases = {band: self._gas_constants(band) for band in self.sunlit}

    def _um(self, band: str) -> float:
        return self.sensor.bands[band].wavelength_um

    def role(self, band: str) -> str:
        return self.sensor.bands[band].roles[0]

    def _has_table(self, band: str) -> bool:
        try:
            return reflectance_table(self.sensor.name, band) is not None
        except InputError:
            return False

    def _gas_constants(self, band: str) -> Array:
        """The seven of DCOMP's table, and the Rayleigh depth. A band that is not in it has only vapour."""
        table, response = gas_table(self.sensor.name), read_response(self.data, self.sensor.name, band)
        if band in table["band"]:
            return np.r_[table["coefficients"][table.band_index(band)], rayleigh_depth(response)]
        vapour = solar.gas_fit(response) if self.role(band) == "nir138" else np.zeros(3)
        return np.r_[vapour, np.zeros(4), rayleigh_depth(response)]

    def simulate(self, random: np.random.Generator, airs: int, skies_per_air: int) -> tuple[Skies, Seen]:
        air, column = random_air(self.data, Draws(random, airs)), np.arange(airs).repeat(skies_per_air)
        model = load_clear_sky_model(self.platforms[random.integers(len(self.platforms))], self.infrared)
        true, told = (thermal.ClearAir(model, each, air.view_zenith_deg) for each in (air.true, air.told))
        draw = Draws(random, len(column))
        skies = random_skies(draw, chosen_of(air, column))
        roles, ground = tuple(map(self.role, self.infrared)), skies.ground
        emissivity, told_emissivity = surfaces.emissivities(draw, ground, roles, skies.air.view_zenith_deg)
        radiance, radiating_k = self.emitted(draw, skies, true, column, emissivity)
        reflectance = self._reflected(draw, skies, true, column, 1 - emissivity[:, _SHORTWAVE])
        radiance[:, _SHORTWAVE] += self.shortwave_sun * reflectance[:, _SHORTWAVE]
        told_emitted = to_radiance(told.planck, ground.told_skin_k[:, None])
        clear = told.over_ground(told.at(column, skies.air.surface_level), told_emitted, told_emissivity)
        top, tropopause = (
            top_of(skies.air, skies.layers),
            levels.tropopause_level(air.told[0], air.told.height_m),
        )
        told_levels = [*(skies.air.surface_level - each for each in LEVELS_ABOVE_GROUND), tropopause[column]]
        told_k = (at_level(skies.air.told.temperature_k, level) for level in told_levels)
        profile = Profile._make((*told_k, tropopause[column], told.at(column, told_levels[0]).water_above_cm))
        return skies, Seen(
            to_temperature(true.planck, radiance),
            to_temperature(true.planck, clear),
            reflectance[:, :-1],
            _known(draw, skies),
            profile,
            top,
            np.choose(top.layer, radiating_k),
            ground.snow,
            _pressure_hpa(skies.air.surface_level),
        )

    def emitted(
        self, draw: Draws, skies: Skies, air: thermal.ClearAir, column: Array, emissivity: Array
    ) -> tuple[Array, Array]:
        """The radiance on (sky, band), and each layer's radiating temperature."""
        ground, aerosol = skies.ground, skies.aerosol
        secant = 1 / np.cos(np.radians(skies.air.view_zenith_deg))
        burning = draw.chance(0.006 * skies.air.land * (ground.skin_k > 275)) * 10 ** draw.uniform(-4.5, -2.2)
        emitted = to_radiance(air.planck, ground.skin_k[:, None])
        emitted += burning[:, None] * to_radiance(air.planck, draw.uniform(550, 1000)[:, None])
        at_ground = air.at(column, skies.air.surface_level)
        clear = air.over_ground(at_ground, emitted, emissivity)
        dust_depth = aerosol.infrared_depth(draw)
        dusty = air.at(column, aerosol.level)
        absorbed = 1 - np.exp(-(dust_depth * secant)[:, None] * self.dust_absorption)
        clear += absorbed * (air.black(dusty, dusty.temperature_k) - clear)
        oddity = thermal.random_oddity(draw, np.array([self._um(band) for band in self.infrared]))
        below = thermal.Below(clear, (1 - emissivity) * (at_ground.transmittance * (1 - absorbed)) ** 2)
        return thermal.through_clouds(self._optics, air, column, skies.layers, secant, below, oddity)

    def _reflected(
        self, draw: Draws, skies: Skies, air: thermal.ClearAir, column: Array, shortwave: Array
    ) -> Array:
        """On (sky, sunlit band and then 3.9 µm). The last is not divided by the sun's cosine."""
        out = np.zeros((draw.count, len(self.sunlit) + 1), np.float32)
        # High or tilted cloud catches a sun that has set for the ground.
        cos_sun = skies.sun.cos_zenith + 0.02 + draw.normal(0.015)
        cos_sun = np.where(skies.sun.cos_zenith > 0.1, skies.sun.cos_zenith, cos_sun)
        lit = np.flatnonzero(cos_sun > 0)
        draw, column = Draws(draw.random, len(lit)), column[lit]
        ground, aerosol = chosen_of(skies.ground, lit), chosen_of(skies.aerosol, lit)
        # The sun's ray crosses another part of the cloud than the sensor's.
        layers = tuple(
            layer._replace(depth=layer.depth * draw.factor(0.2)) for layer in chosen_of(skies.layers, lit)
        )
        cos_view = np.cos(np.radians(skies.air.view_zenith_deg[lit]))
        angles = Angles(np.maximum(cos_sun[lit], 0.035), cos_view, skies.sun.azimuth_deg[lit])
        wavelengths_um = np.array([self._um(band) for band in self.sunlit])
        albedo, snowy = surfaces.true_albedos(draw, ground, wavelengths_um)
        albedo = np.c_[albedo, shortwave[lit] * np.maximum(ground.land, ground.snow) + 0.002]
        surface = solar.surface_brightness(draw, angles, ground, snowy)
        heights = [skies.air.surface_level[lit], aerosol.level]
        heights += [layer.level_at(np.minimum(layer.depth / 2, 3)) for layer in layers[::-1]]
        column_air = [(air.at(column, level), _pressure_hpa(level) / 1013.25) for level in heights]
        relief = solar.Relief.random(draw, angles, layers)
        ozone_du = levels.total_ozone_du(skies.air.true.ozone_ppmv[lit])
        for number, band in enumerate((*self.sunlit, self.infrared[_SHORTWAVE])):
            if band not in self._slabs:
                continue
            gases = [self._two_way(band, above, share, ozone_du, angles) for above, share in column_air]
            if self.role(band) == "nir138":
                strength = draw.factor(_CIRRUS_BAND_GAS_ERROR)
                gases = [each**strength for each in gases]
                out[lit, number] = draw.uniform(0, _HIGH_HAZE) * angles.air_mass
            below = Bright(
                albedo[:, number] * surface.shape + surface.glint, albedo[:, number] + surface.sheen
            )
            rayleigh = self._gases[band][-1] if band in self._gases else 0.0
            depths = [rayleigh * share for _, share in column_air]
            spectral = aerosol.depth * (self._um(band) / 0.64) ** -aerosol.angstrom
            seen = tuple(relief.seen_by(draw, each, self._slabs[band].penetration) for each in layers[::-1])
            stack = solar.Stack(seen, aerosol._replace(depth=spectral), gases, depths, relief.factor)
            out[lit, number] += self.top_reflectance(band, angles, below, stack)
        out[lit, -1] *= cos_sun[lit]
        return out

    def top_reflectance(self, band: str, angles: Angles, below: Bright, stack: solar.Stack) -> Array:
        return solar.top_reflectance(angles, below, stack, self._slabs[band])

    def _two_way(
        self, band: str, above: thermal.Level, air_share: Array, ozone_du: Array, angles: Angles
    ) -> Array:
        """The gases' transmittance from the sun to a level and on to the sensor."""
        if band not in self._gases:
            paths = (angles.air_mass * angles.cos_view) ** _SATURATION_EXPONENT
            return np.maximum(above.transmittance[:, _SHORTWAVE], 1e-6) ** paths
        a, b, c, d, e, f, g, _ = self._gases[band]
        vapour = a * (angles.air_mass * above.water_above_cm) ** b * air_share**c
        mixed = d * (angles.air_mass * air_share) ** e * air_share**f
        return np.exp(-np.minimum(vapour + mixed + g * angles.air_mass * ozone_du, 25))


def _known(draw: Draws, skies: Skies) -> Known:
    air, sun, ground = skies.air, skies.sun, skies.ground
    cos_view = np.cos(np.radians(air.view_zenith_deg))
    wind_m_s = np.where(
        air.has_forecast & draw.chance(0.7), ground.wind_m_s * draw.factor(0.25), _USUAL_WIND_M_S
    )
    glint = solar.glint(Angles(np.maximum(sun.cos_zenith, 0.01), cos_view, sun.azimuth_deg), wind_m_s)
    return Known(
        cos_view,
        sun.cos_zenith,
        sun.azimuth_deg,
        glint,
        air.has_forecast,
        ground.told_skin_error_k,
        ground.told_land,
        ground.cover,
        ground.told_red,
        ground.told_snow,
        air.surface_level,
    )
