"""The surface under the pixels."""

from functools import partial

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers.buffers import empty_fields, flattened, kept_for_grid
from goesr.framework.numerics.axis_positions import world_positions
from goesr.framework.simd.arrays import Array
from goesr.framework.surface import builtin, land_albedo, skin
from goesr.framework.surface.classes import GRASSLAND, WATER
from goesr.framework.surface.glint import fill_glint

_ALBEDO_ROLES = ("vis064", "nir160", "nir225")
_ALL_LAND, _NO_SNOW = 0.99, 0.02


def _mapped(segment: KernelSegment, name: str) -> Array:
    """A surface file's values, NaN where there are none."""
    if source := segment.context.maps.get(name):
        try:
            return source.sample(segment["latitude"], segment["longitude"])
        except InputError as error:
            segment.record_fallback(f"{error}; using the built-in {name}")
    return segment.nothing


def provide_ground(segment: KernelSegment) -> dict[str, Array]:
    built_in = kept_for_grid(
        segment, "ground", partial(builtin.ground_at, segment["latitude"], segment["longitude"])
    )
    ground = builtin.Ground(*built_in)._asdict()
    if mapped_names := [name for name in ground if name in segment.context.maps]:
        for name in mapped_names:
            mapped = _mapped(segment, name)
            ground[name] = np.where(np.isnan(mapped), ground[name], mapped)
        # Land that only the finer mask knows has no class.
        unclassed = (ground["land_cover"] == WATER) & (ground["land_fraction"] > 0)
        ground["land_cover"] = np.where(unclassed, np.float32(GRASSLAND), ground["land_cover"])
    return ground


def provide_land_albedo(segment: KernelSegment) -> dict[str, Array]:
    """What the user says of the ground goes before the built-in map, even if it is only a class."""
    land = segment["land_fraction"]
    red = land_albedo.red_albedo_at(segment["latitude"], segment["longitude"], land)
    if segment.is_supplied("land_cover"):
        red[~np.isnan(segment.supplied("land_cover"))] = np.nan
    if "vis064_albedo" in segment.context.maps:
        mapped = _mapped(segment, "vis064_albedo")
        np.copyto(red, mapped, where=~np.isnan(mapped))
    if segment.is_supplied("vis064_albedo"):  # it includes water and snow
        given, snow = segment.supplied("vis064_albedo"), segment.store.unrevised("snow_ice_fraction")
        np.copyto(red, given, where=(land > _ALL_LAND) & (snow < _NO_SNOW) & ~np.isnan(given))
    return {"land_albedo": red}


def provide_skin(segment: KernelSegment) -> dict[str, Array]:
    out, maps = empty_fields(segment, len(skin.Skin._fields)), segment.context.atmosphere.maps
    skin.fill_skin(
        maps,
        world_positions(maps.world_rows, segment["latitude"], segment["longitude"]),
        segment.pixels(builtin.Ground),
        _mapped(segment, "snow_ice_fraction").ravel(),
        segment.flat(segment.context.window_role),
        skin.Skin(*flattened(out)),
    )
    fields = skin.Skin(*out)
    if (given := segment.store.supplied("skin_temperature")) is not None:
        trusted = skin.forecast_error_k(segment["land_fraction"])
        np.copyto(fields.skin_temperature_uncertainty, trusted, where=np.isfinite(given))
    return fields._asdict()


def provide_glint(segment: KernelSegment) -> dict[str, Array]:
    (glint,) = empty_fields(segment, 1)
    inputs = ("cos_solar_zenith", "cos_satellite_zenith", "relative_azimuth_angle", "wind_speed")
    sun, view, azimuth, wind = map(segment.flat, inputs)
    fill_glint(sun, view, azimuth, wind, glint.ravel())
    return {"glint_reflectance": glint}


def provide_surface_optics(kind: str, role: str, segment: KernelSegment) -> dict[str, Array]:
    """Several bands cost little more than one, so those that are usually read together are made together."""
    if kind == "emissivity":
        together = segment.context.lanes_with(role)
    else:
        together = _ALBEDO_ROLES if role in _ALBEDO_ROLES else (role,)
    roles = [each for each in together if segment.band(each)]
    own = [segment.own_role(each) for each in roles]
    mapped = {name: _mapped(segment, name) for name in (f"{each}_{kind}" for each in own)}
    segment.store.unmapped |= {
        name: np.isnan(mapped[name]) for name in mapped if name in segment.context.maps
    }
    # The clear-sky radiances rest on the emissivities, and are made before any plug-in has seen the snow.
    snow = (
        segment.store.unrevised("snow_ice_fraction") if kind == "emissivity" else segment["snow_ice_fraction"]
    )
    mixed = builtin.mix_surfaces(
        own,
        segment.pixels(builtin.Ground),
        [mapped[f"{each}_{kind}"].ravel() for each in own],
        segment.flat("land_albedo"),
        snow.ravel(),
        segment.flat("satellite_zenith_angle"),
    )
    for each, made_for, values in zip(roles, own, mixed, strict=True):
        if each != made_for and segment.is_supplied(name := f"{made_for}_{kind}"):  # a stand-in's own
            given = segment.supplied(name).ravel()
            np.copyto(values, given, where=~np.isnan(given))
    return {
        f"{each}_{kind}": values.reshape(segment.shape) for each, values in zip(roles, mixed, strict=True)
    }
