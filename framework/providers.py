"""How each of the framework's own fields is computed."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework import geometry
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import clear_pixels
from goesr.framework.atmosphere.columns import LANE_ROLES
from goesr.framework.cells import world_cells
from goesr.framework.fields import AZIMUTH_FIELDS, DAY_LIMIT_DEG, INPUT_BITS, ROLES, role_of
from goesr.framework.grid_memory import GRID_MEMORY, lines_key
from goesr.framework.numerics.jit import kernel
from goesr.framework.numerics.planck import Planck, radiance_of, temperature_of
from goesr.framework.scene import Geostationary
from goesr.framework.segment import Segment
from goesr.framework.sensors import SOLAR_ROLES
from goesr.framework.surface import builtin, skin
from goesr.framework.surface.classes import GRASSLAND, WATER

Provider = Callable[[Segment], Mapping[str, Array]]
LAST_SUNLIT_DEG = 88.0  # reflectances are not formed for a lower sun
_PLAUSIBLE_K = (100.0, 450.0)
_NAN = np.float32(np.nan)
_ALBEDO_ROLES = ("vis064", "nir160", "nir225")
_NOWHERE = (np.nan, np.nan, np.nan)


def _empty(segment: Segment, count: int) -> tuple[Array, ...]:
    """Apart, so that each can be freed when it is spent."""
    return tuple(np.empty(segment.shape, np.float32) for _ in range(count))


def _flat(arrays: tuple[Array, ...]) -> Any:
    return tuple(values.ravel() for values in arrays)


def _fixed(segment: Segment, what: Hashable, compute: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
    """What depends on the pixels' places alone is kept for the next scene on a fixed grid."""
    scene = segment.setting.scene
    if not isinstance(scene.grid, Geostationary) or {"latitude", "longitude"} & set(scene.fields):
        return compute()
    return GRID_MEMORY.recall((what, lines_key(scene.grid, segment.first_line, segment.last_line)), compute)


def _place(segment: Segment) -> dict[str, Array]:
    locate = partial(geometry.locate_lines, segment.setting.scene.grid, segment.first_line, segment.last_line)
    return dict(zip(("latitude", "longitude"), _fixed(segment, "place", locate), strict=True))


def _angles(segment: Segment) -> dict[str, Array]:
    scene, window = segment.setting.scene, segment.window
    seconds = scene.line_times(segment.first_line, segment.last_line)
    satellite = scene.satellite or _NOWHERE
    place = geometry.verticals(segment["latitude"], segment["longitude"])
    (view_zenith,) = _fixed(segment, ("view", satellite), lambda: (geometry.view_zenith(place, satellite),))
    solar_zenith, azimuth = geometry.sun_angles(place, seconds, satellite)
    angles = geometry.Angles(solar_zenith, view_zenith, azimuth)._asdict()
    sun, view = map(window.supplied, AZIMUTH_FIELDS)
    if sun is not None and view is not None:
        angles["relative_azimuth_angle"] = geometry.relative_azimuth(sun, view)
    return angles


def _cosine(name: str, angle: str, segment: Segment) -> dict[str, Array]:
    radians = segment[angle] * np.float32(np.pi / 180)
    return {name: np.cos(radians, out=radians)}


def _mapped(segment: Segment, name: str) -> Array:
    """A surface file's values, NaN where there are none."""
    if source := segment.setting.maps.get(name):
        try:
            return source.sample(segment["latitude"], segment["longitude"])
        except InputError as error:
            segment.record_fallback(f"{error}; using the built-in {name}")
    return segment.nothing


def _ground(segment: Segment) -> dict[str, Array]:
    built_in = _fixed(
        segment, "ground", partial(builtin.ground_at, segment["latitude"], segment["longitude"])
    )
    ground = builtin.Ground(*built_in)._asdict()
    if mapped_names := [name for name in ground if name in segment.setting.maps]:
        for name in mapped_names:
            mapped = _mapped(segment, name)
            ground[name] = np.where(np.isnan(mapped), ground[name], mapped)
        # Land that only the finer mask knows has no class.
        unclassed = (ground["land_cover"] == WATER) & (ground["land_fraction"] > 0)
        ground["land_cover"] = np.where(unclassed, np.float32(GRASSLAND), ground["land_cover"])
    return ground


def _skin(segment: Segment) -> dict[str, Array]:
    out, maps = _empty(segment, len(skin.Skin._fields)), segment.setting.atmosphere.maps
    skin.fill_skin(
        maps,
        world_cells(len(maps), segment["latitude"], segment["longitude"]),
        segment.pixels(builtin.Ground),
        _mapped(segment, "snow_ice_fraction").ravel(),
        segment.flat("ir110"),
        skin.Skin(*_flat(out)),
    )
    fields = skin.Skin(*out)
    if (given := segment.window.supplied("skin_temperature")) is not None:
        trusted = skin.forecast_error_k(segment["land_fraction"])
        np.copyto(fields.skin_temperature_uncertainty, trusted, where=np.isfinite(given))
    return fields._asdict()


def _surface_level(segment: Segment) -> dict[str, Array]:
    (level,) = _empty(segment, 1)
    clear_pixels.fill_surface_level(segment.columns, segment.flat("surface_elevation"), level.ravel())
    return {"surface_level": level}


def _glint(segment: Segment) -> dict[str, Array]:
    (glint,) = _empty(segment, 1)
    sun, view, azimuth = map(
        segment.flat, ("cos_solar_zenith", "cos_satellite_zenith", "relative_azimuth_angle")
    )
    builtin.fill_glint(sun, view, azimuth, glint.ravel())
    return {"glint_reflectance": glint}


def _tropopause_emissivity(segment: Segment) -> dict[str, Array]:
    (out,) = _empty(segment, 1)
    radiances = (segment.flat("ir110_radiance"), segment.flat("ir110_clear_radiance"))
    clear_pixels.fill_tropopause_emissivity(
        segment.columns, segment.slot("ir110"), segment.planck("ir110"), *radiances, out.ravel()
    )
    return {"tropopause_emissivity": out}


@kernel
def _screen_temperatures(view_deg: Array, values: Array) -> None:
    for pixel in range(len(values)):
        plausible = (values[pixel] > _PLAUSIBLE_K[0]) & (values[pixel] < _PLAUSIBLE_K[1])
        values[pixel] = values[pixel] if plausible & (view_deg[pixel] < 90) else _NAN


@kernel
def _form_reflectances(sun_deg: Array, cos_sun: Array, values: Array) -> None:
    for pixel in range(len(values)):
        usable = (sun_deg[pixel] < LAST_SUNLIT_DEG) & (abs(values[pixel] - 1) < 1.1)
        values[pixel] = values[pixel] / cos_sun[pixel] if usable else _NAN


def _band(role: str, segment: Segment) -> dict[str, Array]:
    if (own := segment.own_role(role)) != role and segment.band(own):
        return {role: segment[own]}
    solar, window = role in SOLAR_ROLES, segment.window
    wanted = (
        window.columns_below("solar_zenith_angle", LAST_SUNLIT_DEG)
        if solar
        else window.columns_below("satellite_zenith_angle", 90.0)
    )
    if solar and not wanted.any():
        return {role: segment.nothing}
    read = segment.setting.scene.read_band(
        str(segment.band(role)), segment.first_line, segment.last_line, wanted
    )
    values = np.ascontiguousarray(read, np.float32)
    if solar:
        _form_reflectances(
            segment.flat("solar_zenith_angle"), segment.flat("cos_solar_zenith"), values.ravel()
        )
    else:
        _screen_temperatures(segment.flat("satellite_zenith_angle"), values.ravel())
    return {role: values}


@kernel
def _fill_radiances(band: Planck, kelvin: Array, out: Array) -> None:
    for pixel in range(len(out)):
        out[pixel] = radiance_of(band, kelvin[pixel])


@kernel
def _fill_temperatures(band: Planck, radiance: Array, out: Array) -> None:
    for pixel in range(len(out)):
        out[pixel] = temperature_of(band, radiance[pixel])


def _by_planck(fill: Callable[[Planck, Array, Array], None], role: str, name: str, segment: Segment) -> Array:
    """In one pass over the field, where NumPy would take six."""
    (out,) = _empty(segment, 1)
    fill(Planck(*np.array(segment.planck(role), np.float32)), segment.flat(name), out.ravel())
    return out


def _surface_optics(kind: str, role: str, segment: Segment) -> dict[str, Array]:
    """Several bands cost little more than one, so those that are usually read together are made together."""
    together = next((group for group in (LANE_ROLES, _ALBEDO_ROLES) if role in group), (role,))
    roles = [each for each in together if segment.band(each)]
    own = [segment.own_role(each) for each in roles]
    mapped = {name: _mapped(segment, name) for name in (f"{each}_{kind}" for each in own)}
    segment.window.unmapped |= {
        name: np.isnan(mapped[name]) for name in mapped if name in segment.setting.maps
    }
    mixed = builtin.mix_surfaces(
        own,
        segment.pixels(builtin.Ground),
        [mapped[f"{each}_{kind}"].ravel() for each in own],
        segment.flat("snow_ice_fraction"),
        segment.flat("satellite_zenith_angle"),
    )
    return {
        f"{each}_{kind}": values.reshape(segment.shape) for each, values in zip(roles, mixed, strict=True)
    }


def _clear_radiance(role: str, segment: Segment) -> dict[str, Array]:
    surface = (segment.flat("surface_level"), segment.flat("skin_temperature"))
    if role not in LANE_ROLES:
        (radiance,) = _empty(segment, 1)
        band = (segment.slot(role), segment.planck(role))
        clear_pixels.fill_clear_radiance(
            segment.columns, *band, *surface, segment.flat(f"{role}_emissivity"), radiance.ravel()
        )
        return {f"{role}_clear_radiance": radiance}
    radiances, per_kelvin = _empty(segment, 5), _empty(segment, 5)
    emissivities = segment.lane_fields("_emissivity")
    clear_pixels.fill_clear_lanes(
        segment.columns,
        segment.lane_planck(),
        *surface,
        emissivities,
        _flat(radiances),
        _flat(per_kelvin),
    )
    names = [f"{each}_{suffix}" for suffix in ("clear_radiance", "skin_sensitivity") for each in LANE_ROLES]
    return dict(zip(names, (*radiances, *per_kelvin), strict=True))


def _input_flags(segment: Segment) -> dict[str, Array]:
    earth, roles = segment["satellite_zenith_angle"] < 90, segment.setting.roles

    def any_bad(chosen: list[str]) -> Array:
        bad = np.zeros(segment.shape, bool)
        for role in chosen:
            bad |= np.isnan(segment[role])
        return bad & earth

    conditions = (
        ~earth,
        any_bad(["ir110"]),
        any_bad([role for role in roles if role not in SOLAR_ROLES and roles[role] != roles.get("ir110")]),
        any_bad([role for role in roles if role in SOLAR_ROLES])
        & (segment["solar_zenith_angle"] < DAY_LIMIT_DEG),
        segment["nwp_weight"] < 0.999,  # the climatology has some share
        segment["snow_ice_fraction"] >= 0.5,
    )
    flags = np.zeros(segment.shape, np.uint8)
    for bit, (_, condition) in enumerate(zip(INPUT_BITS, conditions, strict=True)):
        flags += condition.view(np.uint8) * np.uint8(1 << bit)
    return {"input_flags": flags.astype(np.int16)}


_PROVIDERS: dict[str, Provider] = {
    **dict.fromkeys(("latitude", "longitude"), _place),
    **dict.fromkeys(geometry.Angles._fields, _angles),
    **dict.fromkeys(builtin.Ground._fields, _ground),
    **dict.fromkeys(skin.Skin._fields, _skin),
    "cos_solar_zenith": partial(_cosine, "cos_solar_zenith", "solar_zenith_angle"),
    "cos_satellite_zenith": partial(_cosine, "cos_satellite_zenith", "satellite_zenith_angle"),
    "surface_level": _surface_level,
    "glint_reflectance": _glint,
    "tropopause_emissivity": _tropopause_emissivity,
    "input_flags": _input_flags,
}


def _for_band(name: str, role: str, segment: Segment) -> Mapping[str, Array]:
    if segment.band(role) is None:
        return {name: segment.nothing}
    if name in ROLES:
        return _band(role, segment)
    match name.removeprefix(f"{role}_"):
        case "albedo" | "emissivity" as kind:
            return _surface_optics(kind, role, segment)
        case "radiance":
            return {name: _by_planck(_fill_radiances, role, role, segment)}
        case "clear":
            return {name: _by_planck(_fill_temperatures, role, f"{role}_clear_radiance", segment)}
        case "clear_radiance" | "skin_sensitivity":
            return _clear_radiance(role, segment)
    return _PROVIDERS[name](segment)


def provider_of(name: str) -> Provider | None:
    role = role_of(name)
    return partial(_for_band, name, role) if role else _PROVIDERS.get(name)
