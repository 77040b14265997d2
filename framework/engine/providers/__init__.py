"""Which function computes each of the framework's own fields."""

from collections.abc import Callable, Mapping
from functools import partial

from goesr.framework.engine.field_store import FieldStore
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers.angles import provide_angles, provide_cosine, provide_place
from goesr.framework.engine.providers.bands import provide_band, radiance_from
from goesr.framework.engine.providers.clear_sky import (
    provide_clear_sky,
    provide_surface_level,
    provide_tropopause_emissivity,
    provide_tropopause_pressure,
)
from goesr.framework.engine.providers.flags import provide_input_flags
from goesr.framework.engine.providers.ground import (
    provide_glint,
    provide_ground,
    provide_land_albedo,
    provide_skin,
    provide_surface_optics,
)
from goesr.framework.rtm.columns import LANE_ROLES
from goesr.framework.scene import geometry
from goesr.framework.scene.fields import ROLES, role_of
from goesr.framework.simd.arrays import Array
from goesr.framework.surface import builtin, skin

Provider = Callable[[KernelSegment], Mapping[str, Array]]


_PROVIDERS: dict[str, Provider] = {
    **dict.fromkeys(("latitude", "longitude"), provide_place),
    **dict.fromkeys(geometry.Angles._fields, provide_angles),
    **dict.fromkeys(builtin.Ground._fields, provide_ground),
    **dict.fromkeys(skin.Skin._fields, provide_skin),
    "cos_solar_zenith": partial(provide_cosine, "cos_solar_zenith", "solar_zenith_angle"),
    "cos_satellite_zenith": partial(provide_cosine, "cos_satellite_zenith", "satellite_zenith_angle"),
    "land_albedo": provide_land_albedo,
    "surface_level": provide_surface_level,
    "glint_reflectance": provide_glint,
    "tropopause_emissivity": provide_tropopause_emissivity,
    "tropopause_pressure": provide_tropopause_pressure,
    "input_flags": provide_input_flags,
}


def _for_band(name: str, role: str, segment: KernelSegment) -> Mapping[str, Array]:
    if segment.band(role) is None:
        return {name: segment.nothing}
    if name in ROLES:
        return provide_band(role, segment)
    match name.removeprefix(f"{role}_"):
        case "albedo" | "emissivity" as kind:
            return provide_surface_optics(kind, role, segment)
        case "radiance":
            return {name: radiance_from(role, role, segment)}
        case "clear_radiance" if role not in LANE_ROLES:
            return {name: radiance_from(role, f"{role}_clear", segment)}
        case "clear" | "clear_radiance" | "skin_sensitivity":
            return provide_clear_sky(role, segment)
    return _PROVIDERS[name](segment)


def provider_of(name: str) -> Callable[[FieldStore], Mapping[str, Array]] | None:
    role = role_of(name)
    provider = partial(_for_band, name, role) if role else _PROVIDERS.get(name)
    return None if provider is None else lambda store: provider(KernelSegment.whole(store))
