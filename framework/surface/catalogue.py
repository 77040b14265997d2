"""Which surface files hold which fields for which dates, and which of them a scene takes."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from goesr.config.schema import Surface
from goesr.framework.fields import FRAMEWORK_FIELDS
from goesr.framework.netcdf import open_netcdf
from goesr.framework.sensors import THERMAL_ROLES

# The AIT framework's variable names, and CF standard names, for our fields.
_FIELD_NAMED = {
    "land_sea_mask": "land_fraction",
    "land_binary_mask": "land_fraction",
    "land_area_fraction": "land_fraction",
    "surface_type": "land_cover",
    "surface_altitude": "surface_elevation",
    "snow_ice_cover": "snow_ice_fraction",
    "surface_snow_area_fraction": "snow_ice_fraction",
    "Albedo_Map_0.659": "vis064_albedo",
    "Albedo_Map_0.858": "nir086_albedo",
    "Albedo_Map_1.64": "nir160_albedo",
    "Albedo_Map_2.13": "nir225_albedo",
    **{f"emiss{band}": f"{role}_emissivity" for band, role in enumerate(THERMAL_ROLES, start=7)},
    **{
        name: name
        for name in FRAMEWORK_FIELDS
        if name.endswith(("_albedo", "_emissivity")) and name[:4] != "trop"
    },
    **{name: name for name in ("land_fraction", "land_cover", "surface_elevation", "snow_ice_fraction")},
}
_STATIC = ("land_fraction", "land_cover", "surface_elevation")
_DATES_IN_NAMES = (
    (r"AlbMap.*\.(\d{4}\.\d{3})\.", "%Y.%j"),
    (r"(?<!\d)(\d{4}-\d\d-\d\d)(?!\d)", "%Y-%m-%d"),
    (r"(?<!\d)(\d{8})(?!\d)", "%Y%m%d"),
    (r"_(\d{7})(?!\d)", "%Y%j"),
    (r"_(\d{6})(?!\d)", "%y%m%d"),
)


class SurfaceFile(NamedTuple):
    field: str
    variable: str
    day: int | None  # proleptic ordinal; None for a file without a date
    time_index: int = 0
    path: str = ""
    age_days: float = 0.0
    stale: bool = False


def _days(dataset: Any, variable: Any, path: Path) -> list[int | None]:
    import netCDF4

    time = dataset.variables.get(variable.dimensions[0] if variable.ndim == 3 else "time")
    if time is not None and "since" in getattr(time, "units", "") and (variable.ndim == 3 or time.size == 1):
        moments = netCDF4.num2date(time[...].reshape(-1), time.units, getattr(time, "calendar", "standard"))
        return [
            date(max(m.year, 1), m.month, min(m.day, 28 if m.month == 2 else 31)).toordinal() for m in moments
        ]
    for pattern, layout in _DATES_IN_NAMES:
        if found := re.search(pattern, path.name):
            try:
                return [datetime.strptime(found[1], layout).toordinal()]
            except ValueError:
                continue
    return [None]


def contents(path: Path) -> list[SurfaceFile]:
    with open_netcdf(path) as dataset:
        found = []
        for name, variable in dataset.variables.items():
            field = _FIELD_NAMED.get(name) or _FIELD_NAMED.get(str(getattr(variable, "standard_name", "")))
            if field and variable.ndim in (2, 3):
                days = [None] if field in _STATIC else _days(dataset, variable, path)
                found += [SurfaceFile(field, name, day, index) for index, day in enumerate(days)]
        return found


def choose(files: Iterable[SurfaceFile], day: date, settings: Surface) -> tuple[SurfaceFile, ...]:
    """The nearest file for each field: in date for snow, in day of year for albedo and emissivity."""
    best: dict[str, tuple[tuple[float, int], SurfaceFile]] = {}
    for each in files:
        apart = 0 if each.day is None else abs(day.toordinal() - each.day)
        if each.field == "snow_ice_fraction":
            age, limit = float(apart), settings.snow_max_age_days
        else:
            age, limit = round(min(apart % 365.25, -apart % 365.25)), settings.seasonal_max_age_days
        if each.field not in best or (age, apart) <= best[each.field][0]:
            best[each.field] = ((age, apart), each._replace(age_days=age, stale=age > limit))
    return tuple(each for _, each in best.values())
