"""The fields that the framework itself provides to plug-ins."""

from functools import cache

from goesr.framework.scene.field import Field
from goesr.framework.sensors import SOLAR_ROLES, THERMAL_ROLES

ROLES = SOLAR_ROLES + THERMAL_ROLES
INPUT_BITS = (
    "space",
    "window_band_bad",
    "other_infrared_band_bad",
    "solar_band_bad",
    "climatology",
    "snow_or_ice",
    "band_substituted",
    "stray_light",
    "ir039_clipped",
)
INPUT_FLAGS = Field("input_flags", "state of the inputs", "bits", meanings=INPUT_BITS)
DAY_LIMIT_DEG = 82.0  # solar zenith angle from which the day retrieval gives way to the night's
NIGHT_LIMIT_DEG = 90.0


def _hidden(name: str, long_name: str, units: str = "1", step: float = 1e-4, offset: float = 0.0) -> Field:
    return Field(name, long_name, units=units, step=step, offset=offset, written=False)


def _band_fields() -> list[Field]:
    radiance = "mW m-2 sr-1 cm"
    fields = []
    for role in SOLAR_ROLES:
        fields += [
            _hidden(role, "reflectance, divided by the cosine of the solar zenith angle"),
            _hidden(f"{role}_albedo", "diffuse albedo of the surface, with its snow"),
        ]
    for role in THERMAL_ROLES:
        step = 1e-4 if role == "ir039" else 0.01
        fields += [
            _hidden(role, "brightness temperature", "K", 0.01, 250.0),
            _hidden(f"{role}_radiance", "radiance", radiance, step),
            _hidden(f"{role}_emissivity", "surface emissivity"),
            _hidden(
                f"{role}_clear",
                "modelled clear-sky brightness temperature, without sunlight",
                "K",
                0.01,
                250.0,
            ),
            _hidden(
                f"{role}_clear_radiance", "modelled clear-sky radiance, without sunlight", radiance, step
            ),
        ]
    for role in ("ir039", "ir085", "ir110", "ir120", "ir133"):
        fields.append(
            _hidden(
                f"{role}_skin_sensitivity",
                "change of the clear-sky radiance per kelvin of skin",
                f"{radiance} K-1",
            )
        )
    return fields


FRAMEWORK_FIELDS = {
    each.name: each
    for each in (
        INPUT_FLAGS,
        _hidden("latitude", "latitude", "degrees_north", 0.01),
        _hidden("longitude", "longitude", "degrees_east", 0.01),
        _hidden("solar_zenith_angle", "solar zenith angle", "degree", 0.01),
        _hidden("satellite_zenith_angle", "satellite zenith angle", "degree", 0.01),
        _hidden("relative_azimuth_angle", "relative azimuth; 180 is backscatter", "degree", 0.01),
        _hidden("cos_solar_zenith", "cosine of the solar zenith angle"),
        _hidden("cos_satellite_zenith", "cosine of the satellite zenith angle"),
        _hidden("glint_reflectance", "bidirectional reflectance of a wind-roughened sea", step=1e-3),
        _hidden("wind_speed", "wind speed at 10 m", "m s-1", 0.01),
        _hidden("land_fraction", "share of the pixel that is land"),
        _hidden(
            "land_cover",
            "University of Maryland class of the land in the pixel; 14 is permanent ice",
            step=1.0,
        ),
        _hidden("land_albedo", "albedo of the snow-free land at 0.64 µm, where more than its class is known"),
        _hidden("surface_elevation", "surface height above sea level", "m", 1.0),
        _hidden("surface_level", "fractional index of the surface among the 101 levels", step=0.01),
        _hidden("snow_ice_fraction", "expected cover of snow or sea ice"),
        _hidden("skin_temperature", "surface skin temperature", "K", 0.01, 250.0),
        _hidden("skin_temperature_uncertainty", "one-sigma error of the skin temperature", "K", 0.01),
        _hidden("nwp_weight", "1 where the profiles are NWP, 0 where they are the climatology"),
        _hidden(
            "tropopause_emissivity", "11 µm emissivity of a cloud at the tropopause that fits", step=1e-3
        ),
        *_band_fields(),
    )
}
# A file may give these in place of the relative azimuth.
AZIMUTH_FIELDS = ("solar_azimuth_angle", "satellite_azimuth_angle")


@cache
def role_of(name: str) -> str | None:
    """The band role that a framework field depends on."""
    if name == "tropopause_emissivity":
        return "ir110"
    role = name.partition("_")[0]
    return role if role in ROLES and name in FRAMEWORK_FIELDS else None
