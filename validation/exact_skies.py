"""The skies of the estimator's simulator, with radiances from DISORT in place of its own transfer.

So the population is the one that the probabilities are meant for. DISORT knows no glint, slopes or
uneven tops, so what those add to the sunlight is still the simulator's.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from goesr.framework.numerics.planck import Planck
from goesr.framework.rtm.levels import LEVEL_COUNT
from goesr.framework.simd.arrays import Array
from goesr.tables.builders.estimator import simulate
from goesr.tables.estimator import thermal
from goesr.tables.estimator.clouds import Layer
from goesr.tables.estimator.draws import Draws, chosen_of
from goesr.tables.estimator.skies import Imager, Seen, Skies
from goesr.tables.estimator.solar import Angles, Bright, Stack
from goesr.tables.physics import disort
from goesr.tables.physics.spectra import SECOND_RADIATION_CONSTANT
from validation.clouds import Cloud, rounded_um
from validation.simulated_sunlight import BANDS, LEAST_COSINE, added_and_exact, parts_of_pixel
from validation.truth import band_wavelengths_um

_NIGHT_COSINE = -0.2
_STREAMS = 8
_GAS_EDGES = np.array([0, 12, 20, 26, 32, 36, 40, *range(44, 100)], float)
_CLOUD_EDGES = np.array([0.0, 0.15, 0.5, 1.2, 2.5, 5.0, 10.0, np.inf])  # optical depths below the top
_RADIUS_STEP = 0.04


@cache
def _optics(data: Path, sensor: str, bands: tuple[str, ...], cloud: Cloud) -> tuple[Array, Array]:
    """For unit depth, by band: the extinction, and the scattering times each phase moment."""
    found = [cloud.optics(data, band_wavelengths_um(data, sensor, band)) for band in bands]
    moments = np.array([np.pad(each.moments, (0, _STREAMS))[: _STREAMS + 1] for each in found])
    extinction = np.array([each.depth_ratio for each in found])
    return extinction, (extinction * [each.albedo for each in found])[:, None] * moments


class _ExactImager(Imager):
    """By day or by night. Its other skies are of no use."""

    def __init__(self, imager: Imager, day: bool) -> None:
        super().__init__(imager.data, imager.sensor)
        self._day = day

    def is_exact(self, cos_sun: Array) -> Array:
        return cos_sun > LEAST_COSINE if self._day else cos_sun < _NIGHT_COSINE

    def top_reflectance(self, band: str, angles: Angles, below: Bright, stack: Stack) -> Array:
        reflectance = super().top_reflectance(band, angles, below, stack)
        if self._day and band in BANDS:
            added, exact = added_and_exact(self, band, angles, below, stack)
            reflectance[self.is_exact(angles.cos_sun)] += exact - added
        return reflectance

    def emitted(
        self, draw: Draws, skies: Skies, air: thermal.ClearAir, column: Array, emissivity: Array
    ) -> tuple[Array, Array]:
        radiance, radiating_k = super().emitted(draw, skies, air, column, emissivity)
        dust_depth = skies.aerosol.infrared_depth(draw)
        place = thermal.random_oddity(draw, 1e4 * SECOND_RADIATION_CONSTANT / air.planck.c2).place
        for sky in np.flatnonzero(self.is_exact(skies.sun.cos_zenith)):
            own = chosen_of(skies, sky)
            levels = air.at(np.full(LEVEL_COUNT, column[sky]), np.arange(LEVEL_COUNT))
            cos_view = np.cos(np.radians(own.air.view_zenith_deg))
            absorption = -np.log(np.maximum(levels.transmittance, 1e-30)) * cos_view
            absorption[int(own.aerosol.level) + 1 :] += dust_depth[sky] * self.dust_absorption
            clouds, radiance[sky] = [layer for layer in own.layers if layer.depth > 0], 0.0
            for share, present in parts_of_pixel([float(cloud.cover) for cloud in clouds]):
                chosen = [cloud for cloud, there in zip(clouds, present, strict=True) if there]
                radiance[sky] += share * self._solved(
                    own, chosen, absorption, emissivity[sky], air.planck, place[sky]
                )
        return radiance, radiating_k

    def _solved(
        self,
        sky: Skies,
        clouds: list[Layer],
        absorption: Array,
        emissivity: Array,
        planck: Planck,
        place: Array,
    ) -> Array:
        """`place` is each band's factor on the clouds' depths, since the bands look a little apart."""
        ground, levels = float(sky.air.surface_level), np.arange(LEVEL_COUNT)
        edges = np.unique(np.hstack([_GAS_EDGES, ground, *(c.level_at(_CLOUD_EDGES) for c in clouds)]))
        edges = edges[edges <= ground]
        depth = np.maximum(np.diff([np.interp(edges, levels, each) for each in absorption.T]), 1e-7)
        scattering = np.zeros((*depth.shape, _STREAMS + 1))
        for cloud in clouds:
            way_down = (edges - cloud.top_level) / max(cloud.base_level - cloud.top_level, 1e-6)
            within = place[:, None] * np.diff(cloud.depth * way_down.clip(0, 1) ** cloud.grading)
            radius_um = float(rounded_um(cloud.radius_um, _RADIUS_STEP))
            particles = Cloud("ice" if cloud.ice else "water", 1.0, radius_um, 0.0, 1.0)
            particles = replace(particles, crystals="baum") if cloud.other_ice else particles
            extinction, moments = _optics(self.data, self.sensor.name, self.infrared, particles)
            depth += extinction[:, None] * within
            scattering += moments[:, None] * within[..., None]
        albedo, moments = scattering[..., 0] / depth, scattering / np.maximum(scattering[..., :1], 1e-30)
        kelvin = np.r_[np.interp(edges, levels, sky.air.true.temperature_k), sky.ground.skin_k]
        effective_k = planck.offset_k[:, None] + planck.slope[:, None] * kelvin
        cos_view = np.cos(np.radians([float(sky.air.view_zenith_deg)]))
        return np.concatenate(
            [
                disort.emitted(
                    list(map(disort.Layer, depth[band], albedo[band], moments[band])),
                    effective_k[band, :-1],
                    float(effective_k[band, -1]),
                    float(emissivity[band]),
                    float(planck.c2[band]) / SECOND_RADIATION_CONSTANT,
                    cos_view,
                    _STREAMS,
                )
                for band in range(len(depth))
            ]
        )


def exact_skies(random: np.random.Generator, imager: Imager, skies: int, day: bool) -> Seen:
    """The days or the nights among so many skies. Over half are days, and about a third are nights."""
    exact = _ExactImager(imager, day)
    seen = simulate(random, exact, skies)
    return chosen_of(seen, exact.is_exact(seen.known.cos_solar_zenith))
