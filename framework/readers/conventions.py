"""satpy's conventions for units, modifiers and orbits, in a CF file or in its own arrays."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.readers import physical
from goesr.framework.readers.views import Converted
from goesr.framework.scene import geometry
from goesr.framework.scene.opened import Geostationary, LineReader, Part, Scene, read_part
from goesr.framework.scene.window import Window, cropped
from goesr.framework.simd.arrays import Array

_SEVIRI_HALF_DISK_RAD = 0.1556
_SEVIRI_SCAN_S = 720.0
# What a solar modifier has divided by, from the cosine of the sun's zenith. The second is Li and Shibata's.
_SUN_DIVISORS: dict[str, Callable[[Array], Array]] = {
    "sunz_corrected": lambda cosine: cosine,
    "effective_solar_pathlength_corrected": lambda c: (2 * c + np.sqrt(498.5225 * c * c + 1)) / 24.35,
}
_CO2_CORRECTED, _CO2_BAND, _CO2_WITNESSES = "co2_corrected", "IR_039", ("IR_108", "IR_134")
# Under a high sun the air alone is brighter than this in the visible, and no fraction labelled % is.
_DARKEST_DAY, _HIGH_SUN_COSINE, _LONGEST_VISIBLE_UM = 0.013, 0.6, 0.7


class Described(NamedTuple):
    """A band as satpy gives it."""

    reader: LineReader
    attributes: Mapping[str, Any]
    origin: Path


def place_satellite(scene: Scene, orbit: Mapping[str, Any]) -> None:
    grid = scene.grid
    for kind in ("satellite_actual", "satellite_nominal", "projection"):
        keys = [f"{kind}_{each}" for each in ("latitude", "longitude", "altitude")]
        if all(
            isinstance(orbit.get(key), float | int | np.number) and np.isfinite(orbit[key]) for key in keys
        ):
            latitude, longitude, height = (float(orbit[key]) for key in keys)
            scene.satellite = (latitude, longitude, height if height > 1e5 else 1e3 * height)
            break
    if not isinstance(grid, Geostationary):
        return
    scene.satellite = scene.satellite or (0.0, grid.longitude_deg, grid.height_m)
    duration_s = (scene.end - scene.start).total_seconds()
    if scene.sensor.name == "seviri":
        scene.repeat_s = 900.0 if duration_s > 600 else 300.0
        if duration_s > 600:  # a full disk, scanned from south to north
            scene.scan_share = (grid.y / _SEVIRI_HALF_DISK_RAD + 1) / 2 * _SEVIRI_SCAN_S / duration_s


def require_view_angles(scene: Scene, origin: Path) -> None:
    if scene.satellite is None and "satellite_zenith_angle" not in scene.fields:
        raise InputError(
            f"{origin}: no satellite_zenith_angle and no orbital_parameters; save one with the scene"
        )


def _cos_sun(scene: Scene, first: int, last: int) -> Array:
    """As satpy takes it: from the scene's own angles, or else at its start for every line."""
    if "solar_zenith_angle" in scene.fields:
        zenith = scene.fields["solar_zenith_angle"](first, last)
    else:
        place = geometry.locate_lines(scene.grid, first, last)
        times_s = np.full(len(place[0]), scene.start.timestamp())
        zenith = geometry.angles(*place, times_s, (0.0, 0.0, 0.0)).solar_zenith_angle
    return np.cos(np.radians(zenith))


def _modifiers(attributes: Mapping[str, Any]) -> list[str]:
    """A file holds them as a list, one word, JSON, or an empty array of numbers."""
    words = re.findall(r"[A-Za-z]\w+", " ".join(map(str, np.ravel(attributes.get("modifiers", ())))))
    return [each for each in words if each not in ("None", "null")]


def _linear(scene: Scene, band: str, attributes: Mapping[str, Any], origin: Path) -> tuple[Any, Any]:
    own, units = scene.sensor.bands[band], str(attributes.get("units", ""))
    found, level = physical.conversion(own, units), str(attributes.get("calibration", ""))
    if found is None or level == "counts":  # whose unit is 1 too
        wanted = "brightness temperature" if own.thermal else "reflectance"
        raise InputError(
            f"{origin}: {band} is in {level if found else units[:40]!r}; calibrate it to {wanted}"
        )
    factor, offset = found
    if (
        str(attributes.get("sun_earth_distance_correction_applied")).lower() in ("false", "0")
        and not own.thermal
    ):
        factor *= np.float32(geometry.sun_distance_au(scene.start.timestamp()) ** 2)
    return factor, offset


def _unmodified(scene: Scene, band: str, described: Described) -> LineReader:
    reader, attributes, origin = described
    factor, offset = _linear(scene, band, attributes, origin)
    modifiers = _modifiers(attributes)
    undoable = () if scene.sensor.bands[band].thermal else _SUN_DIVISORS
    if refused := [each for each in modifiers if each not in undoable] or modifiers[1:]:
        raise InputError(
            f"{origin}: {band} has the modifier {refused[0][:40]}, which cannot be undone; load it without"
        )

    def convert(given: Array, part: Part) -> Array:
        values = given * factor + offset
        if not modifiers:
            return values
        narrowed = cropped(scene, Window(0, scene.grid.shape[0], part.columns.start, part.columns.stop))
        return values * _SUN_DIVISORS[modifiers[0]](_cos_sun(narrowed, part.first, part.last))

    return Converted(reader, convert)


def _without_co2_correction(scene: Scene, band: str, described: Described) -> Described:
    """satpy adds T₁₀.₈⁴ - (T₁₀.₈ - (T₁₀.₈ - T₁₃.₄) / 4)⁴ to the fourth power of SEVIRI's T₃.₉."""
    reader, attributes, origin = described
    if band != _CO2_BAND or _modifiers(attributes) != [_CO2_CORRECTED]:
        return described
    if not set(_CO2_WITNESSES) <= set(scene.bands):
        raise InputError(
            f"{origin}: {band} is {_CO2_CORRECTED}, and undoing that needs {' and '.join(_CO2_WITNESSES)}; "
            "add them, or load it without the modifier"
        )
    factor, offset = _linear(scene, band, attributes, origin)
    witnesses = [scene.bands[name] for name in _CO2_WITNESSES]

    def convert(given: Array, part: Part) -> Array:
        window_k, co2_k = (read_part(each, part).astype(float) for each in witnesses)
        added = window_k**4 - (window_k - (window_k - co2_k) / 4) ** 4
        return (np.maximum((given * factor + offset).astype(float) ** 4 - added, 0) ** 0.25).astype(
            np.float32
        )

    return Described(Converted(reader, convert), {"units": "K"}, origin)


def _brightest_by_day(scene: Scene, sample: Array) -> float:
    """NaN if the sun is low all over the sample."""
    cosine = np.concatenate([_cos_sun(scene, *span) for span in physical.probed_spans(scene.grid.shape[0])])
    return float(np.fmax.reduce(sample[cosine > _HIGH_SUN_COSINE], initial=np.nan))


def _require_plausible(
    scene: Scene, band: str, reader: LineReader, described: Described, mistrusted: set[str]
) -> None:
    """`mistrusted` gathers the units that a visible band has shown to be wrong."""
    own, units = scene.sensor.bands[band], str(described.attributes.get("units"))
    sample = physical.sample_of(reader, scene.grid.shape)
    physical.require_plausible(band, own, sample, described.origin)
    can_tell = own.wavelength_um < _LONGEST_VISIBLE_UM or units in mistrusted
    if can_tell and not (sample >= _DARKEST_DAY).any() and _brightest_by_day(scene, sample) > 0:
        mistrusted.add(units)
        raise InputError(
            f"{described.origin}: {band} is darker than any sunlit scene; is it really in {units!r}?"
        )


def _adopted(scene: Scene, band: str, described: Described, mistrusted: set[str] | None) -> LineReader:
    own, reader = (
        scene.sensor.bands[band],
        _unmodified(scene, band, _without_co2_correction(scene, band, described)),
    )
    if str(described.attributes.get("reader")).startswith("abi_"):  # NOAA makes its files as the scan ends
        scene.radiometry.produced = scene.radiometry.produced or scene.end
    if mistrusted is not None:
        _require_plausible(scene, band, reader, described, mistrusted)
    return Converted(reader, lambda values, _: physical.possible_only(own, values))


def in_our_units(
    scene: Scene, band: str, reader: LineReader, attributes: Mapping[str, Any], origin: Path
) -> LineReader:
    """Kelvin, or a reflectance factor that is not divided by the cosine of the solar zenith angle."""
    return _adopted(scene, band, Described(reader, attributes, origin), set())


def add_bands(scene: Scene, bands: Mapping[str, Described], agencys_own: bool = False) -> None:
    """Each in our units and free of modifiers. One that cannot be so is recorded as an error, and left out.

    Unless the files are the agency's own, some lines are read to see whether the units are the stated ones.
    """
    mistrusted: set[str] | None = None if agencys_own else set()
    for band in sorted(bands, key=lambda name: (name == _CO2_BAND, scene.sensor.bands[name].wavelength_um)):
        try:
            scene.bands[band] = _adopted(scene, band, bands[band], mistrusted)
        except InputError as error:
            scene.record.error(str(error))
