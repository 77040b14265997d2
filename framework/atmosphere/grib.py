"""GRIB editions 1 and 2, on latitude-longitude, Gaussian, Lambert, polar stereographic and Mercator grids."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from goesr.config.errors import InputError
from goesr.framework.arrays import Array
from goesr.framework.atmosphere.nwp_fields import (
    AT_SURFACE,
    ECMWF_ALL_ICE_K,
    GFS_ALL_ICE_K,
    ON_LEVELS,
    Locator,
    NwpFields,
    SourceGrid,
)
from goesr.framework.grids import Stencil, stencil_at, stencil_between
from goesr.framework.scene import check_size

_SURFACE_LEVELS = ("surface", "atmosphereSingleLayer", "entireAtmosphere")
_HIGHEST_USED_HPA = 1.0
_NCEP, _ECMWF = 7, 98
_NCEP_REGIONAL_MODELS = (83, 84, 105)  # HRRR, NAM and RAP, by generating process
_GRID_TYPES = ("regular_ll", "regular_gg", "lambert", "polar_stereographic", "mercator")
_MISSING = 1e30  # ecCodes' own marker, 9999, is a possible height
_ISOBARIC = 100
_PARAMETER_KEYS = {
    1: ("centre", "indicatorOfTypeOfLevel", "table2Version", "indicatorOfParameter"),
    2: (
        "centre",
        "typeOfFirstFixedSurface",
        "discipline",
        "parameterCategory",
        "parameterNumber",
        "productDefinitionTemplateNumber",
        "typeOfSecondFixedSurface",
    ),
}
_known_names: dict[tuple[int, ...], tuple[str, str]] = {}
# NCEP's GRIB1 parameter numbers that ecCodes leaves unnamed or names for another unit.
_NCEP_GRIB1_SURFACE = {7: "orog", 65: "sdwe", 81: "lsm", 91: "ci"}


@contextmanager
def _messages(path: Path) -> Iterator[Iterator[Any]]:
    def each_in(file: Any) -> Iterator[Any]:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                yield message
            finally:
                eccodes.codes_release(message)

    try:
        with path.open("rb") as file:
            yield each_in(file)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except eccodes.CodesInternalError as error:
        raise InputError(f"{path}: truncated or damaged GRIB ({error}); fetch it again") from error


def _valid_time(message: Any) -> float:
    date, time = (eccodes.codes_get(message, key, int) for key in ("validityDate", "validityTime"))
    return datetime.strptime(f"{date}{time:04d}", "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp()


def _names(message: Any) -> tuple[str, str]:
    """Short name and kind of level. ecCodes is slow to find them, so we ask once per parameter."""
    edition = eccodes.codes_get(message, "edition", int)
    if edition not in _PARAMETER_KEYS or not eccodes.codes_is_defined(message, _PARAMETER_KEYS[edition][1]):
        return "", ""  # such as a simulated satellite image, which has no level
    key = (edition, *(eccodes.codes_get(message, name, int) for name in _PARAMETER_KEYS[edition]))
    if key[2] != _ISOBARIC:
        key += (eccodes.codes_get(message, "level", int),)
    if key not in _known_names:
        _known_names[key] = (
            eccodes.codes_get(message, "shortName"),
            eccodes.codes_get(message, "typeOfLevel"),
        )
    return _known_names[key]


def _pressure_hpa(message: Any, kind: str) -> float:
    if eccodes.codes_get(message, "edition", int) == 1:
        return eccodes.codes_get(message, "level", float) / (100 if kind == "isobaricInPa" else 1)
    value, scale = (
        eccodes.codes_get(message, f"{key}OfFirstFixedSurface", int) for key in ("scaledValue", "scaleFactor")
    )
    return value / 10.0 ** (scale + 2)


def _all_ice_below_k(message: Any) -> float | None:
    """GFS and ECMWF give relative humidity over ice when cold. We take the others' as over water."""
    centre = eccodes.codes_get(message, "centre", int)
    if centre == _NCEP:
        regional = eccodes.codes_get(message, "generatingProcessIdentifier", int) in _NCEP_REGIONAL_MODELS
        return None if regional else GFS_ALL_ICE_K
    return ECMWF_ALL_ICE_K if centre == _ECMWF else None


def _grid_type(message: Any, path: Path) -> str:
    if (kind := eccodes.codes_get(message, "gridType")) not in _GRID_TYPES:
        raise InputError(
            f"{path}: the grid type {kind} is not supported; request a regular latitude-longitude grid"
        )
    return kind


def _meaning(message: Any) -> tuple[str, float | None] | None:
    """The short name, with the pressure in hPa if it is on a level; None if we have no use for it."""
    name, kind = _names(message)
    if kind.startswith("isobaricIn"):
        pressure = _pressure_hpa(message, kind)
        return (name, pressure) if name in ON_LEVELS and pressure >= _HIGHEST_USED_HPA else None
    if kind == "surface" and [eccodes.codes_get(message, key, int) for key in ("edition", "centre")] == [
        1,
        _NCEP,
    ]:
        name = _NCEP_GRIB1_SURFACE.get(eccodes.codes_get(message, "indicatorOfParameter", int), name)
    if name == "sd" and eccodes.codes_get(message, "units").startswith("kg"):  # otherwise it is in metres
        name = "sdwe"
    wanted = name in AT_SURFACE and (kind in _SURFACE_LEVELS or name == "2t")
    return (name, None) if wanted and eccodes.codes_get(message, "stepType") == "instant" else None


def valid_times(path: Path) -> dict[float, bool]:
    """Each valid time, in seconds since 1970, and whether it has temperature profiles."""
    times: dict[float, bool] = {}
    with _messages(path) as messages:
        for message in messages:
            if meaning := _meaning(message):
                _grid_type(message, path)
                time = _valid_time(message)
                times[time] = times.get(time, False) or (meaning[0] == "t" and meaning[1] is not None)
    return times


def _cone(message: Any, kind: str) -> tuple[float, float]:
    """Cone constant and central meridian. Polar stereographic is the cone 1, and Mercator the cone 0."""
    if kind == "mercator":
        ends = [
            eccodes.codes_get(message, f"longitudeOf{end}GridPointInDegrees") for end in ("First", "Last")
        ]
        return 0.0, ends[0] + (ends[1] - ends[0]) % 360 / 2
    if kind == "polar_stereographic":
        south = eccodes.codes_get(message, "projectionCentreFlag", int) & 128
        return -1.0 if south else 1.0, eccodes.codes_get(message, "orientationOfTheGridInDegrees", float)
    first, second = (math.radians(eccodes.codes_get(message, f"Latin{n}InDegrees", float)) for n in (1, 2))
    cone = math.sin(first)
    if abs(first - second) > 1e-6:
        stretch = math.tan(math.pi / 4 + second / 2) / math.tan(math.pi / 4 + first / 2)
        cone = math.log(math.cos(first) / math.cos(second)) / math.log(stretch)
    return cone, eccodes.codes_get(message, "LoVInDegrees", float)


def _projected(latitudes: Array, longitudes: Array, cone: float, meridian: float) -> Locator:
    def plane(latitude: Array, longitude: Array) -> Array:
        isometric = np.arcsinh(np.tan(np.radians(np.clip(latitude, -89.999, 89.999))))
        east = np.radians((longitude - meridian + 180) % 360 - 180)
        point = np.exp(cone * (1j * east - isometric)) if cone else east + 1j * isometric
        return np.stack([point.real, point.imag, np.ones(point.shape)], axis=-1)

    # Scale, origin and scanning order all follow from where ecCodes puts the points.
    indices = np.indices(latitudes.shape).reshape(2, -1).T
    to_index = np.linalg.lstsq(plane(latitudes, longitudes).reshape(-1, 3), indices)[0]

    def locator(latitude: Array, longitude: Array) -> Stencil:
        index = plane(latitude, longitude) @ to_index
        return stencil_at(index[..., 0], index[..., 1], latitudes.shape)

    return locator


def _image(message: Any, values: Array) -> Array:
    columns, rows = (eccodes.codes_get(message, key, int) for key in ("Ni", "Nj"))
    return (
        values.reshape(columns, rows).T
        if eccodes.codes_get(message, "jPointsAreConsecutive")
        else values.reshape(rows, columns)
    )


def _source_grid(message: Any, path: Path) -> SourceGrid:
    kind = _grid_type(message, path)
    check_size(tuple(eccodes.codes_get(message, key, int) for key in ("Nj", "Ni")), path)
    latitudes, longitudes = (
        _image(message, eccodes.codes_get_array(message, k)) for k in ("latitudes", "longitudes")
    )
    if not kind.startswith("regular"):
        step_deg = float(np.abs(np.diff(latitudes, axis=0)).max())
        return SourceGrid(path, _projected(latitudes, longitudes, *_cone(message, kind)), step_deg)
    north, east = latitudes[:, 0].copy(), longitudes[0].copy()
    return SourceGrid(path, lambda *points: stencil_between(north, east, *points), float(np.ptp(north[:2])))


def read_into(fields: NwpFields, path: Path, time_s: float) -> None:
    grids: dict[str, SourceGrid] = {}
    with _messages(path) as messages:
        for message in messages:
            if not (meaning := _meaning(message)) or _valid_time(message) != time_s:
                continue
            if (key := eccodes.codes_get(message, "md5GridSection")) not in grids:
                grids[key] = _source_grid(message, path)
            eccodes.codes_set(message, "missingValue", _MISSING)
            values = _image(message, eccodes.codes_get_values(message))
            values[values == _MISSING] = np.nan
            name, pressure = meaning
            if pressure is None:
                fields.add_surface(name, values, grids[key])
            else:
                fields.add_level(name, pressure, values, grids[key])
                if name == "r":
                    fields.all_ice_below_k = _all_ice_below_k(message)
