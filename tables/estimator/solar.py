"""Reflected sunlight, by adding slabs of ground, haze and cloud from the bottom up."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_physics.reflectance import reflectance_table
from goesr.framework.files.table_file import Table
from goesr.framework.simd.arrays import Array
from goesr.tables.builders.solar_gas import sbdart_transmittance
from goesr.tables.estimator.clouds import Layer
from goesr.tables.estimator.draws import Draws, chosen_of
from goesr.tables.estimator.ground import Aerosol, Ground
from goesr.tables.estimator.thermal import nearest_node
from goesr.tables.physics import mie
from goesr.tables.physics.spectra import Response

_DIFFUSE_ZENITH_DEG = 52.0
_WATER_INDEX = 1.33
_HOT_SPOT_DEG = 25.0
# How deep sunlight gets into a cloud, in µm and as a power of `Relief.growth`: the less, the more it absorbs.
_PENETRATION = ((1.6, 2.2, 3.9), (1.0, 0.5, -0.5))
_USUAL_GROWTH = (0.05, 0.3)  # ln of the radius's factor for one such power, in water and in ice


class Angles(NamedTuple):
    cos_sun: Array
    cos_view: Array
    azimuth_deg: Array

    @property
    def cos_scattering(self) -> Array:
        sines = np.sqrt((1 - self.cos_sun**2) * (1 - self.cos_view**2))
        return np.clip(sines * np.cos(np.radians(self.azimuth_deg)) - self.cos_sun * self.cos_view, -1, 1)

    @property
    def air_mass(self) -> Array:
        return 1 / np.sqrt(self.cos_sun**2 + 7e-4) + 1 / self.cos_view


class Slab(NamedTuple):
    reflectance: Array
    down_and_up: Array  # the product of the transmittances from the sun and to the sensor
    unscattered: Array  # the share of that which kept its direction both ways
    diffuse_transmittance: Array
    spherical_albedo: Array


class Bright(NamedTuple):
    """All that lies below some level."""

    reflectance: Array
    albedo: Array

    def dimmed(self, transmittance: Array) -> "Bright":
        return Bright(self.reflectance * transmittance, self.albedo * transmittance)

    def under(self, slab: Slab) -> "Bright":
        bounces = 1 / (1 - slab.spherical_albedo * np.minimum(self.albedo, 1))
        seen = slab.unscattered * (self.reflectance - self.albedo) + self.albedo * bounces
        return Bright(
            slab.reflectance + slab.down_and_up * seen,
            slab.spherical_albedo + slab.diffuse_transmittance**2 * self.albedo * bounces,
        )


def _tabulated(table: Table, angles: Angles, ice: Array, radius_um: Array, depth: Array) -> Slab:
    """At the nearest nodes, whose spacing is finer than the errors that are added later."""
    phase, least_depth = ice.astype(int), 10 ** table["log10_depth"][0]
    radius = nearest_node(np.log10(radius_um), table["log10_radius"][phase])
    node = nearest_node(np.log10(np.maximum(depth, least_depth)), table["log10_depth"])
    sun, view = (nearest_node(np.degrees(np.arccos(each)), table["zenith"]) for each in angles[:2])
    geometry = table["geometry_factor"][phase, sun, view, nearest_node(angles.azimuth_deg, table["azimuth"])]
    multiple = np.einsum("ij,ij->i", geometry, table["state_factor"][phase, radius, node])
    scattering = nearest_node(np.degrees(np.arccos(angles.cos_scattering)), table["scattering_angle"])
    direct = np.exp(-depth * table["depth_ratio"][phase, radius] * angles.air_mass)
    single = table["phase_function"][phase, radius, scattering] * (1 - direct) / 4
    share = np.minimum(depth / least_depth, 1)
    down, up, diffuse = (
        1 - share * (1 - table["transmittance"][phase, radius, node, zenith])
        for zenith in (sun, view, nearest_node(np.array(_DIFFUSE_ZENITH_DEG), table["zenith"]))
    )
    return Slab(
        np.maximum(share * multiple + single, 0) / (angles.cos_sun + angles.cos_view),
        down * up,
        np.minimum(np.sqrt(direct) / np.maximum(down * up, 1e-6), 1),  # forward peaks keep glint alive
        diffuse,
        share * table["spherical_albedo"][phase, radius, node],
    )


def _absorbing(wavelength_um: float, material: str) -> float:
    """A thick cloud's darkening goes with this root."""
    return float(np.sqrt(-mie.refractive_index(wavelength_um, material).imag / wavelength_um))


class CloudSlabs:
    """A band without a table lies between two that have one, by its absorption."""

    def __init__(self, sensor: str, tabulated: dict[str, float], wavelength_um: float) -> None:
        ordered = sorted(tabulated, key=tabulated.__getitem__)
        shorter = [band for band in ordered if tabulated[band] <= wavelength_um] or ordered[:1]
        longer = [band for band in ordered if tabulated[band] >= wavelength_um] or ordered[-1:]
        pair = dict.fromkeys((shorter[-1], longer[0]))
        self.penetration = float(np.interp(wavelength_um, *_PENETRATION))
        self._tables, self._shares = [reflectance_table(sensor, band) for band in pair], np.zeros(2)
        for phase, material in enumerate(("Segelstein", "Warren-2008") if len(pair) == 2 else ()):
            first, second = (_absorbing(tabulated[band], material) for band in pair)
            self._shares[phase] = np.clip(
                (_absorbing(wavelength_um, material) - first) / (second - first), 0, 1
            )

    def slab(self, angles: Angles, ice: Array, radius_um: Array, depth: Array) -> Slab:
        first, *others = (_tabulated(table, angles, ice, radius_um, depth) for table in self._tables)
        share = self._shares[ice.astype(int)]
        return (
            Slab(*(a + share * (b - a) for a, b in zip(first, others[0], strict=True))) if others else first
        )


def haze_slab(angles: Angles, depth: Array, albedo: Array | float, asymmetry: Array | float) -> Slab:
    """Air, for an asymmetry of 0, or aerosol: single scattering plus the rest of a two-stream albedo."""
    cosine, air_mass = angles.cos_scattering, angles.air_mass
    lobe = (1 - asymmetry**2) / (1 + asymmetry**2 - 2 * asymmetry * cosine) ** 1.5
    phase_function = np.where(asymmetry == 0, 0.75 * (1 + cosine**2), lobe + 0.08 * cosine**2)
    back, absorbed = depth * albedo * (1 - asymmetry) / 2, depth * (1 - albedo)

    def passed(cos_zenith: Array | float) -> Array:
        return np.exp(-absorbed / cos_zenith) / (1 + back / cos_zenith)

    scattered = 1 - np.exp(-depth * air_mass)
    single = albedo * phase_function * scattered / (4 * (angles.cos_sun + angles.cos_view))
    mean_cosine = np.sqrt(angles.cos_sun * angles.cos_view)
    multiple = back / (back + mean_cosine) * (1 - np.exp(-depth * air_mass / 2)) * np.exp(-2 * absorbed)
    both = passed(angles.cos_sun) * passed(angles.cos_view)
    unscattered = np.minimum(np.exp(-depth * (1 - asymmetry**2) * air_mass) / np.maximum(both, 1e-6), 1)
    spherical = 1.5 * back / (1 + 1.5 * back) * np.exp(-2 * absorbed)
    return Slab(single + 0.8 * multiple, both, unscattered, passed(0.6), spherical)


def glint(angles: Angles, wind_m_s: Array | float) -> Array:
    """Reflectance of the sea, with the slopes of Cox and Munk (1954)."""
    incidence = np.sqrt(np.maximum((1 - angles.cos_scattering) / 2, 1e-4))
    refracted = np.sqrt(1 - (1 - incidence**2) / _WATER_INDEX**2)
    parallel = (_WATER_INDEX * incidence - refracted) / (_WATER_INDEX * incidence + refracted)
    crossed = (incidence - _WATER_INDEX * refracted) / (incidence + _WATER_INDEX * refracted)
    tilt, variance = ((angles.cos_sun + angles.cos_view) / (2 * incidence)) ** 2, 0.003 + 0.00512 * wind_m_s
    facets = np.exp((1 - 1 / tilt) / variance) / (4 * variance * angles.cos_sun * angles.cos_view * tilt**2)
    return np.minimum((parallel**2 + crossed**2) / 2 * facets, 3.0)


class SurfaceBrightness(NamedTuple):
    shape: Array  # reflectance over albedo
    glint: Array
    sheen: Array  # the water's mirror, under diffuse light


def surface_brightness(draw: Draws, angles: Angles, ground: Ground, snowy: Array) -> SurfaceBrightness:
    """Land brightens towards backscatter and the horizon, and snow forwards. Some pixels lie in shadow."""
    bowl = (angles.cos_sun * angles.cos_view * (angles.cos_sun + angles.cos_view) / 0.7) ** -draw.uniform(
        0, 0.22
    )
    backwards = draw.uniform(0.05, 0.45) * (1 - snowy) - snowy * draw.uniform(0, 0.8) * (1 - angles.cos_sun)
    slopes = draw.factor(0.03 + 0.2 * (1 - angles.cos_sun) ** 2)
    shadow = np.where(draw.chance(0.04), draw.uniform(0.3, 1.0), 1.0)
    # With the sun behind the sensor, plants and stones hide their own shadows.
    from_behind = np.exp(-np.degrees(np.arccos(-angles.cos_scattering)) / _HOT_SPOT_DEG)
    hot_spot = 1 + draw.uniform(0.1, 0.7) * from_behind * ground.land * (1 - snowy)
    shape = np.minimum(bowl, 2.0) * np.exp(-backwards * (angles.cos_scattering + 0.5)) * hot_spot * slopes
    water = (1 - ground.land) * (1 - ground.snow)
    mirrored = water * glint(angles, ground.wind_m_s) * draw.factor(0.2)
    return SurfaceBrightness(shape * shadow, mirrored * shadow, 0.055 * water)


class Relief(NamedTuple):
    """Real tops are not flat, so they are brighter or darker than a slab, the more so under a low sun."""

    factor: Array
    radius_factor: Array  # sunlight reaches other particles than the infrared does
    growth: Array  # crystals and drizzle grow as they fall; this is ln of how much more than usual

    @classmethod
    def random(cls, draw: Draws, angles: Angles, layers: tuple[Layer, ...]) -> "Relief":
        thick = 1 - np.exp(-sum(layer.depth for layer in layers) / 3)
        factor = draw.factor(0.05 + 0.3 * thick * (1 - angles.cos_sun) ** 3)
        shaded = draw.chance(0.12 * thick * (1 - angles.cos_sun) ** 2)  # by a higher cloud beside it
        factor *= np.where(shaded, draw.uniform(0.3, 0.85), 1)
        return cls(factor, draw.factor(0.18), draw.normal(0.17))

    def seen_by(self, draw: Draws, layer: Layer, penetration: float) -> Layer:
        """A layer as one band sees it. The bands do not look at quite the same part of a broken cloud."""
        at = np.flatnonzero(layer.depth > 0)
        cloud, relief, own = chosen_of(layer, at), chosen_of(self, at), Draws(draw.random, len(at))
        growth = np.take(_USUAL_GROWTH, cloud.ice) + relief.growth
        growth *= np.interp(cloud.depth, (0, 4), (0.5, 1))
        radius_um, cover = layer.radius_um.copy(), layer.cover.copy()
        radius_um[at] = (
            cloud.radius_um * relief.radius_factor * np.exp(growth * penetration) * own.factor(0.07)
        )
        cover[at] += own.normal(0.12) * cloud.cover * (1 - cloud.cover)
        return layer._replace(radius_um=radius_um, cover=cover)


class Stack(NamedTuple):
    """From the bottom up. The lists have the ground, the aerosol and then the layers."""

    layers: tuple[Layer, ...]
    aerosol: Aerosol
    gas_transmittance: list[Array]  # both ways
    rayleigh_depth: list[Array]  # above
    relief_factor: Array  # on the clouds' reflectance


def top_reflectance(angles: Angles, below: Bright, stack: Stack, slabs: CloudSlabs) -> Array:
    """Each part is dimmed by the gases between it and the next, and the air lies between them too."""
    aerosol, gases = stack.aerosol, stack.gas_transmittance
    below = below.dimmed(gases[0] / gases[1]).under(
        haze_slab(angles, aerosol.depth, aerosol.albedo, aerosol.asymmetry)
    )
    gas, air_depth = gases[1].copy(), stack.rayleigh_depth[0].copy()
    for layer, gas_above, air_above in zip(stack.layers, gases[2:], stack.rayleigh_depth[2:], strict=True):
        at = np.flatnonzero(layer.depth > 0)
        cloud, seen = chosen_of(layer, at), chosen_of(angles, at)
        clear = chosen_of(below, at).dimmed(np.minimum(gas[at] / gas_above[at], 1))
        clear = clear.under(haze_slab(seen, np.maximum(air_depth[at] - air_above[at], 0), 1.0, 0.0))
        slab = slabs.slab(seen, cloud.ice, cloud.radius_um, cloud.depth)
        cloudy = clear.under(slab._replace(reflectance=slab.reflectance * stack.relief_factor[at]))
        for values, without, with_cloud in zip(below, clear, cloudy, strict=True):
            values[at] = without + cloud.cover * (with_cloud - without)
        gas[at], air_depth[at] = gas_above[at], air_above[at]
    # Most of the air scatters from above most of the vapour.
    air = haze_slab(angles, air_depth, 1.0, 0.0)
    return below.dimmed(gas).under(air._replace(reflectance=air.reflectance * gas**0.5)).reflectance


@cache
def _gas_cases() -> Array:
    """(air mass, pressure in hPa, vapour in cm)."""
    amounts = {1013.0: (0.3, 2.0), 500.0: (0.02, 0.6), 200.0: (0.001,)}
    return np.array([(m, p, w) for p, each in amounts.items() for m, w in product((2.0, 9.0), each)])


def gas_fit(response: Response) -> Array:
    """(a, b, c) of the slant depth a (m w)^b q^c in a vapour band, fitted to SBDART; q is p / 1013 hPa."""
    air_mass, pressure_hpa, vapour_cm = _gas_cases().T
    passed = np.array([sbdart_transmittance(response, m, p, w, 240.0) for m, p, w in _gas_cases().tolist()])
    usable = passed > 1e-4
    terms = np.stack([0 * air_mass + 1, np.log(air_mass * vapour_cm), np.log(pressure_hpa / 1013)], 1)
    fit = np.linalg.lstsq(terms[usable], np.log(-np.log(passed[usable])))[0]
    return np.array([np.exp(fit[0]), *fit[1:]])
