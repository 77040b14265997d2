"""The weighted mean and spread of the albedos that are in sight around each pixel.

What is averaged is their departure from the map, so that the map's own features stay sharp.
"""

import math
from typing import NamedTuple

import numpy as np

from goesr.algorithms import dcomp
from goesr.algorithms.cloud_physics.seen_albedo import FIELDS, ROLES
from goesr.algorithms.dcomp import atmosphere
from goesr.algorithms.seen_ground import REACH, sighting
from goesr.algorithms.seen_ground.sighting import Pixels
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.engine.plugin import Options
from goesr.framework.numerics.interpolation import clamp, lerp
from goesr.framework.numerics.neighbours import tent_sums
from goesr.framework.numerics.selection import pixels_where
from goesr.framework.rtm.columns import Columns
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Integers, run_from, where
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import Lanes, Three, known_or, lane, load, per_lane, three_at_pixel
from goesr.framework.surface.builtin import class_optics
from goesr.framework.surface.classes import WATER
from goesr.framework.surface.land_albedo import red_line

_WEIGHT_STEPS, _ALBEDO_STEPS = 16, 4096  # sums are in integers, which makes them exact whatever the segment
_FULL_WEIGHT = _WEIGHT_STEPS * (REACH + 1) ** 4
_DARKEST_LAND, _BRIGHTEST_SOIL = 0.01, 0.3  # permanent ice is left to the snow
_TRUSTED_SHARE = 0.005  # of the neighbourhood in sight, at which it counts for half


class Sums(NamedTuple):
    """Weights, and values times their weights."""

    weight: Array
    squared_visible: Array
    albedos: Three


class Mapped(NamedTuple):
    land_albedo: Array
    land_cover: Array
    class_red: Array
    per_red: Array  # by lane


class Results(NamedTuple):
    visible: Array
    absorbing: Array
    third: Array
    spread: Array
    weight: Array


@inline
def _pattern(mapped: Mapped, i: Integers) -> Lanes:
    """Each band's albedo, but for a constant."""
    cover = int(clamp(mapped.land_cover[i], 0.0, len(mapped.class_red) - 1.0))
    red = known_or(mapped.land_albedo[i], min(mapped.class_red[cover], _BRIGHTEST_SOIL))
    return red * load(mapped.per_red, 0)


@kernel
def _weigh(p: Pixels, bands: Three, weight: Array) -> None:
    for start in range(0, len(weight), BATCH):
        i = run_from(start, len(weight))
        measured = ~math.isnan(bands[0][i] + bands[1][i] + bands[2][i] + p.surface_level[i])
        weight[i] = int(_WEIGHT_STEPS * sighting.in_sight(p, i)) * measured


@kernel
def _look(
    pixels: Array,
    p: Pixels,
    bands: Three,
    columns: Columns,
    constants: Array,
    veil: Array,
    mapped: Mapped,
    out: Sums,
) -> None:
    for start in range(0, len(pixels), BATCH):
        i = pixels[run_from(start, len(pixels))]
        reflectance = three_at_pixel(bands, i)
        albedo, weight = sighting.albedo_of(p, columns, constants, veil, reflectance, i), out.weight[i]
        departure = clamp(albedo, 0.0, 1.0) - _pattern(mapped, i)
        for band in range(3):
            out.albedos[band][i] = weight * int(_ALBEDO_STEPS * lane(departure, band))
        out.squared_visible[i] = weight * int(_ALBEDO_STEPS * lane(departure, 0) ** 2)


@kernel
def _average(sums: Sums, mapped: Mapped, land: Array, wanted: Array, water: Array, out: Results) -> None:
    """On a shore the pixel's water keeps its own albedo."""
    for start in range(0, len(wanted), BATCH):
        i = run_from(start, len(wanted))
        weight = sums.weight[i] * wanted[i]
        scale = where(weight > 0, 1 / (_ALBEDO_STEPS * weight), math.nan)
        departure = scale * three_at_pixel(sums.albedos, i)
        on_land = clamp(departure + _pattern(mapped, i), _DARKEST_LAND, 1.0) + 0 * scale
        albedo = lerp(load(water, 0), on_land, land[i])
        out.visible[i], out.absorbing[i], out.third[i] = lane(albedo, 0), lane(albedo, 1), lane(albedo, 2)
        variance = scale * sums.squared_visible[i] - lane(departure, 0) ** 2
        out.spread[i] = land[i] * math.sqrt(abs(variance))
        out.weight[i] = weight / (weight + _TRUSTED_SHARE * _FULL_WEIGHT)


def _mapped(segment: KernelSegment, roles: list[str]) -> Mapped:
    per_red = per_lane([red_line(segment.own_role(role)).per_red for role in roles])
    class_red = class_optics("vis064").land.astype(np.float32)
    return Mapped(segment.flat("land_albedo"), segment.flat("land_cover"), class_red, per_red)


def _sums_around(segment: KernelSegment, roles: list[str]) -> Sums | None:
    """None if no land is in sight."""
    p, own = segment.pixels(Pixels), np.zeros((5, math.prod(segment.shape)), np.int32)
    bands = (segment.flat(roles[0]), segment.flat(roles[1]), segment.flat(roles[2]))
    _weigh(p, bands, own[0])
    if not len(pixels := pixels_where(own[0] > 0)):
        return None
    names = tuple(str(segment.band(role)) for role in roles)
    constants = atmosphere.lane_constants(
        segment.sensor, names, segment.options_of(dcomp.PLUGIN).aerosol_depth
    )
    veil = sighting.veil_optics(segment.sensor, names)
    sums = Sums(own[0], own[1], (own[2], own[3], own[4]))
    _look(pixels, p, bands, segment.columns, constants, veil, _mapped(segment, roles), sums)
    weight, squared, *albedos = (tent_sums(each.reshape(segment.shape), REACH).ravel() for each in own)
    return Sums(weight, squared, (albedos[0], albedos[1], albedos[2]))


@for_kernels
def run(segment: KernelSegment, _options: Options) -> dict[str, Array]:
    roles = [role if segment.band(role) else ROLES[0] for role in ROLES]  # the visible fills an empty lane
    has_tables = segment.options_of(dcomp.PLUGIN).enabled  # a sensor that does without DCOMP may lack them
    land = segment.flat("land_fraction")
    wanted = land > 0
    lit = has_tables and (wanted & ~np.isnan(segment.flat(ROLES[0]))).any()
    if not lit or not (sums := _sums_around(segment, roles)):
        return segment.missing(*FIELDS) | {FIELDS[-1].name: np.zeros(segment.shape, np.float32)}
    out, results = segment.unfilled_results(Results, *FIELDS)
    for role in set(roles):  # a map has seen the ground on many days, and knows its diffuse albedo
        wanted &= segment.is_built_in(role, "albedo").ravel()
    water = per_lane([class_optics(segment.own_role(role)).land[WATER] for role in roles])
    _average(sums, _mapped(segment, roles), land, wanted, water, out)
    return results
