"""Up to three layers of cloud in each sky, and the answers that the estimator should give for them."""

from typing import NamedTuple

import numpy as np

from goesr.framework.rtm.levels import LOG_PRESSURE
from goesr.framework.simd.arrays import Array
from goesr.tables.estimator.air import Air, Room, level_at_height
from goesr.tables.estimator.draws import Draws
from goesr.tables.physics.training import at_level

LEAST_DEPTH = 0.1  # a thinner layer is simulated, but does not count as cloud (as in Stubenrauch et al. 2013)
_LEAST_COVER = 0.1
_HOMOGENEOUS_FREEZING_K = 235.0
_FRESH_ICE_K = _HOMOGENEOUS_FREEZING_K + 5
_GLACIATED_WARM = 0.04  # splinters of rime turn a few clouds to ice at any temperature below -5 °C
_HIDES_WHAT_IS_BELOW = 8.0  # optical depth
# Subvisible cirrus raises the cloud amount from 0.68 to 0.73 (Stubenrauch et al. 2013), so it covers
# a sixth of the rest. A seventh of our veils are a little deeper, since nature has no step at `LEAST_DEPTH`.
_VEIL_SHARE, _VEIL_DEPTH = 0.19, 0.035


class Layer(NamedTuple):
    depth: Array  # at 0.64 µm; 0 where there is none
    ice: Array
    other_ice: Array  # its crystals are not those of the retrievals' tables
    radius_um: Array
    top_level: Array
    base_level: Array
    grading: Array  # the depth above a point grows with this power of its distance from the top
    cover: Array  # of the pixel

    def level_at(self, depth_from_top: Array) -> Array:
        share = np.minimum(depth_from_top / np.maximum(self.depth, 1e-6), 1) ** (1 / self.grading)
        return self.top_level + share * (self.base_level - self.top_level)

    def replaced(self, chosen: Array, other: "Layer") -> "Layer":
        return Layer(*(np.where(chosen, new, old) for new, old in zip(other, self, strict=True)))

    @property
    def counts(self) -> Array:
        return (self.depth * self.cover >= LEAST_DEPTH) & (self.cover >= _LEAST_COVER)


class Top(NamedTuple):
    """Of the highest layer that counts."""

    cloudy: Array
    ice: Array
    over_water: Array
    depth: Array
    temperature_k: Array
    pressure_hpa: Array
    height_m: Array
    layer: Array


def _ice_thickness_m(draw: Draws, depth: Array) -> Array:
    """Our assumption: 1 km for the thinnest cirrus, and 7 km at a depth of 30."""
    return np.minimum(1750 * depth**0.42 * draw.factor(0.55), 13e3)


def _ice_grading(draw: Draws, depth: Array) -> Array:
    """Feofilov et al. (2015): mostly even or trapezoid; up to 40 % of thick ice grows towards its base."""
    triangle = draw.chance(np.interp(depth, (0.5, 16.0), (0.1, 0.4)))
    return np.where(triangle, draw.uniform(1.8, 2.6), draw.uniform(1.0, 1.7))


def _ice_radius_um(draw: Draws, top_k: Array, depth: Array) -> Array:
    usual_um = np.interp(top_k, (195.0, 255.0), (16.0, 38.0)) * np.clip(depth, 0.3, 10) ** 0.1
    # In wave cloud, contrails and strong updraughts. Warmer air has few crystals, which soon grow large.
    freshly_frozen = draw.chance(0.06) & (top_k < _FRESH_ICE_K)
    return np.where(freshly_frozen, draw.uniform(4, 14), np.clip(usual_um * draw.factor(0.35), 6, 90))


def _layer(
    draw: Draws, air: Air, room: Room, present: Array, half_liquid_k: float, water_depth: float, broken: float
) -> Layer:
    heights_m = air.true.height_m
    top_level = np.minimum(level_at_height(heights_m, room.top_m), air.surface_level - 0.1)
    top_k = at_level(air.true.temperature_k, top_level)
    liquid = draw.chance(1 / (1 + np.exp((half_liquid_k - top_k) / 4.5))) & (top_k > _HOMOGENEOUS_FREEZING_K)
    ice = (~liquid | draw.chance(_GLACIATED_WARM)) & (top_k < 268)
    # Three quarters of ice clouds hold under 100 g m-2, which is a depth of about 5 (Feofilov et al. 2015).
    # Warmer air holds more ice.
    ice_depth = np.interp(top_k, (230.0, 255.0), (1.6, 4.0)) * draw.factor(1.6)
    depth = np.clip(np.where(ice, ice_depth, water_depth * draw.factor(1.0)), 0.03, 150)
    droplets_um = np.where(air.land, 10.0, 13.0) * np.where(top_k < 263, 0.9, 1.0) * draw.factor(0.3)
    droplets_um *= (np.clip(depth, 1, 20) / 10) ** 0.2  # as in a rising parcel, where their number stays
    droplets_um *= np.where(room.top_m - air.surface_m < 400, 0.75, 1.0)
    thickness_m = np.where(ice, _ice_thickness_m(draw, depth), 110 * np.sqrt(depth) * draw.factor(0.3))
    base_level = np.minimum(level_at_height(heights_m, room.top_m - thickness_m), air.surface_level - 0.05)
    return Layer(
        depth * present,
        ice,
        draw.chance(0.5),
        np.where(ice, _ice_radius_um(draw, top_k, depth), np.clip(droplets_um, 3, 28)),
        top_level,
        base_level,
        np.where(ice, _ice_grading(draw, depth), 0.8),
        np.where(draw.chance(np.where(ice, 0.15, broken)), draw.uniform(0.03, 1.0), 1.0),
    )


def _with_virga(draw: Draws, air: Air, middle: Layer, low: Layer) -> Layer:
    """Ice falls from some supercooled layers, in place of the low cloud."""
    cold = at_level(air.true.temperature_k, middle.top_level) < 260
    falls = (middle.depth > 0) & ~middle.ice & cold & draw.chance(0.3)
    virga = Layer(
        middle.depth * 0.4 * draw.factor(0.8),
        falls,
        middle.other_ice,
        draw.uniform(30, 80),
        middle.base_level,
        np.minimum(middle.base_level + draw.uniform(2, 8), air.surface_level - 0.05),
        draw.uniform(0.8, 1.2),
        middle.cover,
    )
    return low.replaced(falls, virga)


def _with_veil(draw: Draws, air: Air, high: Layer) -> Layer:
    """The faintest cirrus, where there is no other. At 1.38 µm it could pass for a lower cloud."""
    top_k, depth = at_level(air.true.temperature_k, high.top_level), _VEIL_DEPTH * draw.factor(1.0)
    veiled = ~air.high.moist & (top_k < _FRESH_ICE_K) & draw.chance(_VEIL_SHARE)
    base_level = level_at_height(air.true.height_m, air.high.top_m - _ice_thickness_m(draw, depth))
    veil = high._replace(
        depth=depth,
        ice=veiled,
        radius_um=_ice_radius_um(draw, top_k, depth),
        base_level=np.minimum(base_level, air.surface_level - 0.05),
        grading=_ice_grading(draw, depth),
    )
    return high.replaced(veiled, veil)


def _above(upper: Layer, lower: Layer) -> Layer:
    reaches = (lower.depth > 0) & (upper.base_level > lower.top_level)
    return upper._replace(
        base_level=np.where(reaches, np.maximum(lower.top_level, upper.top_level), upper.base_level)
    )


def random_clouds(draw: Draws, air: Air) -> tuple[Layer, Layer, Layer]:
    """From the top down. Low cloud stays liquid to colder temperatures than higher cloud (Hu et al. 2010)."""
    cloudy = draw.chance(air.cloud_chance)
    high = _layer(draw, air, air.high, cloudy & air.high.moist, 252.0, 3.0, 0.3)
    middle = _layer(draw, air, air.middle, cloudy & air.middle.moist, 249.0, 3.5, 0.35)
    low = _layer(draw, air, air.low, cloudy & air.low.moist, 241.0, 6.0, 0.4)
    high, low = _with_veil(draw, air, high), _with_virga(draw, air, middle, low)
    return _above(_above(high, middle), low), _above(middle, low), low


def top_of(air: Air, layers: tuple[Layer, ...]) -> Top:
    counts = np.array([layer.counts for layer in layers])
    which = counts.argmax(axis=0)
    top = Layer(*(np.choose(which, members) for members in zip(*layers, strict=True)))
    water = np.array([~layer.ice & (layer.depth * layer.cover >= 1) for layer in layers])
    over_water = (water & (np.arange(len(layers))[:, None] > which)).any(axis=0)
    return Top(
        np.asarray(counts.any(axis=0)),
        top.ice,
        top.ice & over_water & (top.depth < _HIDES_WHAT_IS_BELOW),
        top.depth,
        at_level(air.true.temperature_k, top.top_level),
        np.exp(np.interp(top.top_level, np.arange(len(LOG_PRESSURE)), LOG_PRESSURE)),
        at_level(air.true.height_m, top.top_level),
        which,
    )
