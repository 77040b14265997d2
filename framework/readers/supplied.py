"""Fields that a file gives in place of ours, converted to our names, units and codes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.chunks import StoredVariable
from goesr.framework.readers.tiles import tiled
from goesr.framework.readers.views import Converted, release
from goesr.framework.scene.field import Field
from goesr.framework.scene.fields import AZIMUTH_FIELDS
from goesr.framework.scene.opened import LineReader, Part, Scene, read_part
from goesr.framework.simd.arrays import Array

# NOAA's variable names and CF standard names for our fields.
OTHER_NAMES = {
    "ACM": "cloud_mask",
    "BCM": "cloud_mask",
    "Phase": "cloud_phase",
    "TEMP": "cloud_top_temperature",
    "PRES": "cloud_top_pressure",
    "HT": "cloud_top_height",
    "COD": "cloud_optical_depth",
    "CPS": "cloud_particle_size",
    "PSD": "cloud_particle_size",
    "air_temperature_at_cloud_top": "cloud_top_temperature",
    "air_pressure_at_cloud_top": "cloud_top_pressure",
    "geopotential_height_at_cloud_top": "cloud_top_height",
    "atmosphere_optical_thickness_due_to_cloud": "cloud_optical_depth",
    "effective_radius_of_cloud_condensed_water_particles_at_cloud_top": "cloud_particle_size",
    "sensor_zenith_angle": "satellite_zenith_angle",
    "sensor_azimuth_angle": "satellite_azimuth_angle",
    "surface_temperature": "skin_temperature",
}
_OTHER_MEANINGS = {
    "clear_sky": "clear",
    "clear_or_probably_clear": "clear",
    "cloudy_or_probably_cloudy": "cloudy",
    "liquid": "water",
    "liquid_water": "water",
    "super_cooled_liquid_water": "supercooled",
    "supercooled_liquid_water": "supercooled",
    "supercooled_water": "supercooled",
    "mixed_phase": "mixed",
}
# Our unit, then each spelling of a unit with (factor, offset) to ours.
_SAME = (1.0, 0.0)
_CONVERSIONS = {
    "K": {"kelvin": _SAME, **dict.fromkeys(("degc", "celsius", "degree_celsius", "°c"), (1.0, 273.15))},
    "hPa": {"pa": (0.01, 0.0), "mb": _SAME, "mbar": _SAME, "millibars": _SAME},
    "m": {"km": (1e3, 0.0), "meter": _SAME, "meters": _SAME, "metre": _SAME, "metres": _SAME},
    "um": {"m": (1e6, 0.0), "micron": _SAME, "microns": _SAME, "micrometer": _SAME, "µm": _SAME},
    "g m-2": {"kg m-2": (1e3, 0.0), "g/m2": _SAME, "g/m^2": _SAME},
    "degree": {"degrees": _SAME, "deg": _SAME, **dict.fromkeys(("rad", "radians"), (180 / np.pi, 0.0))},
    "1": {"%": (0.01, 0.0), "percent": (0.01, 0.0), "none": _SAME},
}
_PLAUSIBLE = {"K": (0.0, 450.0), "hPa": (0.0, 1100.0), "degree": (-360.0, 360.0)}
_NEVER_SUPPLIED = ("latitude", "longitude", "input_flags")


@dataclass
class Offered:
    """A variable on the scene's grid, still in its own units and codes."""

    reader: LineReader
    attributes: Mapping[str, Any]
    origin: str
    upstream: bool = False  # its file was given only for its fields

    def __call__(self, first: int, last: int) -> Array:
        return self.reader(first, last)

    def where_wanted(self, part: Part) -> Array:
        return read_part(self.reader, part)

    def release(self, line: int) -> None:
        release(self.reader, line)


def by_our_names(dataset: Any, stacked: bool = False) -> dict[str, Any]:
    """The file's images. Where two map to one field, our own name wins, and the four-level mask."""
    images = [
        each
        for each in dataset.variables.values()
        if each.ndim >= 2 and set(each.shape[int(stacked) : -2]) <= {1} and np.dtype(each.dtype).kind in "iuf"
    ]
    images = [each for each in images if each.dimensions[-2:] == ("y", "x")] or images
    named = {}
    for variable in sorted(images, key=lambda each: (each.name != "BCM", each.name in OTHER_NAMES.values())):
        standard = OTHER_NAMES.get(str(getattr(variable, "standard_name", "")), variable.name)
        named[OTHER_NAMES.get(variable.name, standard)] = variable
    return named


def supplied_fields(
    dataset: Any, path: Path, scene: Scene, skip: Collection[str], step: int | None = None
) -> dict[str, LineReader]:
    offered: dict[str, LineReader] = {}
    for name, variable in by_our_names(dataset, step is not None).items():
        if variable.name not in skip and variable.shape[-2:] == scene.grid.shape:
            stored = StoredVariable(path, variable, scene.record.fallback, step)
            offered[name] = Offered(tiled(stored, scene.record), stored.attributes, path.name)
    return offered


def _in_our_codes(offer: Offered, field: Field) -> LineReader:
    theirs = str(offer.attributes.get("flag_meanings", " ".join(field.meanings))).lower().split()
    values = np.atleast_1d(offer.attributes.get("flag_values", np.arange(len(theirs))))
    meanings = [_OTHER_MEANINGS.get(each, each) for each in theirs]
    if len(values) != len(meanings) or set(meanings) - set(field.meanings):
        unknown = " ".join(sorted(set(meanings) - set(field.meanings))) or "its flag_values"
        raise InputError(
            f"{offer.origin}: cannot match {unknown} to {field.name}'s {' '.join(field.meanings)}"
        )
    codes = [np.float32(field.meanings.index(each)) for each in meanings]
    return Converted(
        offer.reader, lambda given, _: np.select([given == v for v in values], codes, np.float32(np.nan))
    )


def _in_our_units(offer: Offered, name: str, units: str) -> LineReader:
    theirs = str(offer.attributes.get("units", units)).strip().lower() or units.lower()
    conversion = _SAME if theirs == units.lower() else _CONVERSIONS.get(units, {}).get(theirs)
    if conversion is None:
        raise InputError(f"{offer.origin}: {name} is in {theirs[:40]!r}, which we cannot convert to {units}")
    factor, offset = conversion[0], 0.0 if name.endswith("_uncertainty") else conversion[1]
    low, high = _PLAUSIBLE.get(units, (-500.0, 1e6))

    def convert(given: Array, _: Part) -> Array:
        values = given * np.float32(factor) + np.float32(offset)
        if name == "relative_azimuth_angle":
            values = np.abs((values + 180) % 360 - 180)
        return np.where(
            (values >= low) & (values <= high),
            np.abs(values) if "zenith" in name else values,
            np.float32(np.nan),
        )

    return Converted(offer.reader, convert)


def adopt_supplied(scene: Scene, fields: Mapping[str, Field]) -> None:
    """Keep the offered fields that the chain knows, in our units and codes, and record where each is from."""
    adopted, sources = {}, []
    unused = {each.origin for each in scene.fields.values() if isinstance(each, Offered) and each.upstream}
    for name, reader in scene.fields.items():
        if name in _NEVER_SUPPLIED or not (name in fields or name in AZIMUTH_FIELDS):
            continue
        offer, field = (
            reader if isinstance(reader, Offered) else Offered(reader, {}, "memory"),
            fields.get(name),
        )
        unused.discard(offer.origin)
        try:
            if field is None or field.kind == "quantity":
                adopted[name] = _in_our_units(offer, name, field.units if field else "degree")
            else:
                adopted[name] = offer.reader if field.kind == "bits" else _in_our_codes(offer, field)
            sources.append(f"{name} from {offer.origin}")
        except InputError as error:
            scene.record.error(str(error))
    for origin in sorted(unused):
        scene.record.fallback(f"{origin} supplies no field that the chain uses")
    scene.fields = adopted
    scene.record.attributes["supplied_fields"] = ", ".join(sources) or "none"
