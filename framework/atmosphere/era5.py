"""ERA5 as netCDF, in the layouts of the old and the new Climate Data Store."""

from datetime import UTC
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from goesr.config.errors import InputError
from goesr.framework.atmosphere.nwp_fields import AT_SURFACE, ON_LEVELS, NwpFields, SourceGrid
from goesr.framework.grids import stencil_between
from goesr.framework.netcdf import floats, open_netcdf
from goesr.framework.scene import check_size

_TIME_NAMES = ("valid_time", "time")
_LEVEL_NAMES = ("pressure_level", "level", "isobaricInhPa", "plev")


def _variable(dataset: Any, names: tuple[str, ...]) -> Any | None:
    return next((dataset[name] for name in names if name in dataset.variables), None)


def _times(dataset: Any) -> list[float]:
    time = _variable(dataset, _TIME_NAMES)
    if time is None or not hasattr(time, "units"):
        return []
    moments = netCDF4.num2date(np.atleast_1d(time[...]), time.units, only_use_cftime_datetimes=False)
    return [moment.replace(tzinfo=UTC).timestamp() for moment in moments]


def valid_times(path: Path) -> dict[float, bool]:
    """Each valid time, in seconds since 1970, and whether it has temperature profiles."""
    with open_netcdf(path) as dataset:
        if not {*ON_LEVELS, *AT_SURFACE} & set(dataset.variables):
            return {}
        return dict.fromkeys(
            _times(dataset), "t" in dataset.variables and _variable(dataset, _LEVEL_NAMES) is not None
        )


def read_into(fields: NwpFields, path: Path, time_s: float) -> None:
    with open_netcdf(path) as dataset:
        axes = [_variable(dataset, names) for names in (("latitude", "lat"), ("longitude", "lon"))]
        if axes[0] is None or axes[1] is None or axes[0].ndim != 1:
            raise InputError(f"{path}: no one-dimensional latitude and longitude")
        check_size((axes[0].size, axes[1].size), path)
        north, east = floats(axes[0][:], float), floats(axes[1][:], float)
        grid = SourceGrid(lambda *points: stencil_between(north, east, *points), float(np.ptp(north[:2])))
        level, moment = _variable(dataset, _LEVEL_NAMES), _times(dataset).index(time_s)
        pressures = (
            []
            if level is None
            else floats(level[:], float) / (100 if getattr(level, "units", "") == "Pa" else 1)
        )

        def plane(variable: Any, level_index: int) -> Any:
            chosen = {**dict.fromkeys(_TIME_NAMES, moment), **dict.fromkeys(_LEVEL_NAMES, level_index)}
            values = floats(variable[tuple(chosen.get(name, slice(None)) for name in variable.dimensions)])
            # Files that mix final and preliminary data hold each value under one of two versions.
            return np.fmax.reduce(values.reshape(-1, len(north), len(east)))

        for name, variable in dataset.variables.items():
            if level is not None and level.name in variable.dimensions and name in ON_LEVELS:
                for index, pressure in enumerate(pressures):
                    fields.add_level(name, float(pressure), plane(variable, index), grid)
            elif name in AT_SURFACE:
                fields.add_surface(name, plane(variable, 0), grid)
        fields.all_ice_below_k = 250.16
