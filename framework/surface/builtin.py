"""The built-in 0.05° surface, and surface optics by class."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.grids import world_axes
from goesr.framework.numerics import fast
from goesr.framework.numerics.interpolation import Axis, axis_of, clamp, lerp, linear, locate, split
from goesr.framework.numerics.jit import kernel
from goesr.framework.sensors import SOLAR_ROLES, THERMAL_ROLES
from goesr.framework.surface.classes import SEA_SLOPE_VARIANCE, WATER
from goesr.framework.table_file import FRAMEWORK_DATA, Table, read_table

_SEA_INDEX = 1.33  # refractive index across the solar bands


class Ground(NamedTuple):
    land_fraction: Array
    land_cover: Array
    surface_elevation: Array


class ClassOptics(NamedTuple):
    """One band's albedo or emissivity."""

    land: Array  # by class
    snow: Array  # by class; the water class holds sea ice
    sea: Array  # by view zenith angle
    zenith: Axis


def surface_table() -> Table:
    return read_table(FRAMEWORK_DATA / "surface.nc")


def _elevation_scale() -> tuple[float, float]:
    attributes = surface_table().attributes
    return float(attributes["elevation_floor_m"]), float(attributes["elevation_step_m"])


@kernel
def _sample(
    cover: Array, steps: Array, scale: tuple[float, float], latitude: Array, longitude: Array, out: Ground
) -> None:
    rows, columns = cover.shape
    for pixel in range(len(latitude)):
        if not math.isfinite(latitude[pixel] + longitude[pixel]):
            out.land_fraction[pixel] = out.land_cover[pixel] = out.surface_elevation[pixel] = math.nan
            continue
        south = split((90.0 - latitude[pixel]) * (rows / 180) - 0.5, rows)
        east = split((longitude[pixel] + 180.0) * (columns / 360) - 0.5, columns)
        land, height, heaviest, kind = 0.0, 0.0, 0.0, WATER
        for down in range(2):
            for right in range(2):
                weight = (south.fraction if down else 1 - south.fraction) * (
                    east.fraction if right else 1 - east.fraction
                )
                i, j = np.uint64(south.node + down), np.uint64(east.node + right)
                height += weight * steps[i, j]
                if cover[i, j] != WATER:
                    land += weight
                    if weight > heaviest:
                        heaviest, kind = weight, int(cover[i, j])
        out.land_fraction[pixel], out.land_cover[pixel] = min(land, 1.0), kind
        out.surface_elevation[pixel] = scale[0] + scale[1] * height


def ground_at(latitude: Array, longitude: Array) -> Ground:
    table, out = surface_table(), np.empty((3, *latitude.shape), np.float32)
    flat = Ground(*out.reshape(3, -1))
    _sample(
        table["cover"],
        table["elevation_steps"],
        _elevation_scale(),
        latitude.ravel(),
        longitude.ravel(),
        flat,
    )
    return Ground(*out)


@cache
def on_world_grid(rows: int) -> tuple[Array, Array]:
    """Land fraction and elevation at the nodes, for NWP that does not bring its own."""
    latitude, longitude = np.meshgrid(*world_axes(rows), indexing="ij")
    ground = ground_at(latitude.astype(np.float32), longitude.astype(np.float32))
    return ground.land_fraction, ground.surface_elevation


@cache
def class_optics(role: str) -> ClassOptics:
    """Albedo for a solar role, emissivity for a thermal one."""
    table = surface_table()
    zenith = axis_of(table["zenith"])
    if role in SOLAR_ROLES:
        land, snow = (table[name][SOLAR_ROLES.index(role)] for name in ("albedo", "snow_albedo"))
        return ClassOptics(land, snow, np.full(zenith.size, land[WATER]), zenith)
    land, snow, sea = (
        table[name][THERMAL_ROLES.index(role)] for name in ("emissivity", "snow_emissivity", "sea_emissivity")
    )
    return ClassOptics(land, np.full_like(land, snow), sea, zenith)


@kernel
def mix_surfaces(
    optics: ClassOptics, ground: Ground, mapped: Array, snow: Array, view_deg: Array, out: Array
) -> None:
    """Blend land, sea and their snow. `mapped` is a file's land value, where it has one."""
    for pixel in range(len(out)):
        cover = int(clamp(ground.land_cover[pixel], 0.0, len(optics.land) - 1.0))
        bare = optics.land[cover] if math.isnan(mapped[pixel]) else mapped[pixel]
        land = lerp(bare, optics.snow[cover], snow[pixel])
        sea = lerp(
            linear(optics.sea, locate(optics.zenith, view_deg[pixel])), optics.snow[WATER], snow[pixel]
        )
        out[pixel] = lerp(sea, land, ground.land_fraction[pixel])


@kernel
def fill_glint(cos_sun: Array, cos_view: Array, cos_azimuth: Array, out: Array) -> None:
    """Reflectance of Cox and Munk's isotropic wave slopes."""
    for pixel in range(len(out)):
        sun, view = cos_sun[pixel], cos_view[pixel]
        if not (sun > 0 and view > 0):
            out[pixel] = 0.0
            continue
        sines = math.sqrt(abs((1 - sun * sun) * (1 - view * view)))
        incidence = math.sqrt(clamp((1 + sun * view - sines * cos_azimuth[pixel]) / 2, 1e-4, 1.0))
        tilt = ((sun + view) / (2 * incidence)) ** 2  # squared cosine
        exponent = (1 / tilt - 1) / SEA_SLOPE_VARIANCE
        if exponent > 15:
            out[pixel] = 0.0
            continue
        refracted = math.sqrt(1 - (1 - incidence**2) / _SEA_INDEX**2)
        parallel = (_SEA_INDEX * incidence - refracted) / (_SEA_INDEX * incidence + refracted)
        crossed = (incidence - _SEA_INDEX * refracted) / (incidence + _SEA_INDEX * refracted)
        facets = fast.exp(-exponent) / (4 * SEA_SLOPE_VARIANCE * sun * view * tilt**2)
        out[pixel] = min((parallel**2 + crossed**2) / 2 * facets, 3.0)
