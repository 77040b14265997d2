"""The geostationary grid of a netCDF file, whether NOAA, satpy or goesr wrote it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.limits import check_size
from goesr.framework.scene.opened import Geostationary
from goesr.framework.simd.arrays import Array

_METRES_PER_UNIT = {"m": 1.0, "meter": 1.0, "metre": 1.0, "meters": 1.0, "metres": 1.0, "km": 1e3}
_RADIANS_PER_UNIT = {"microradian": 1e-6, "urad": 1e-6, "degree": math.pi / 180, "degrees": math.pi / 180}
_ABI_FINEST_STEP_RAD = 14e-6
_WIDEST_RAD, _LEAST_STEP_RAD = 0.3, 1e-6  # the limb is at 0.152, and a microradian is 36 m


def projection_of(dataset: Any) -> Any | None:
    found = (v for v in dataset.variables.values() if getattr(v, "grid_mapping_name", "") == "geostationary")
    return next(found, None)


def _radians_per_unit(values: Array, units: str, height_m: float) -> float | None:
    """People multiply x and y by the height, or divide them, and leave the label. The sizes then tell."""
    stated = _METRES_PER_UNIT.get(units, 0.0) / height_m
    step = np.ptp(values) / (len(values) - 1) if len(values) > 1 else math.inf
    for factor in (stated or _RADIANS_PER_UNIT.get(units), 1.0, 1 / height_m):
        if factor and np.abs(values).max() * factor < _WIDEST_RAD and step * factor > _LEAST_STEP_RAD:
            return factor
    return None


def scan_angles(variable: Any, height_m: float) -> Array:
    """NaN if the values can be neither angles nor distances."""
    variable.set_auto_maskandscale(False)
    # Through text, so that a float32 scale of 5.6e-05 means exactly that.
    scale, offset = (float(str(getattr(variable, k, d))) for k, d in (("scale_factor", 1), ("add_offset", 0)))
    values = np.asarray(variable[:], float) * scale + offset
    units = str(getattr(variable, "units", "rad")).lower()
    values *= _radians_per_unit(values, units, height_m) or math.nan
    # ABI's grid lies on whole microradians; float32 files only come close to them.
    whole = np.round(values, 6)
    steps = np.diff(whole) / _ABI_FINEST_STEP_RAD
    is_abi = np.allclose(steps, np.round(steps), atol=1e-3) and np.allclose(whole, values, rtol=0, atol=1e-7)
    return whole if is_abi else values


def read_fixed_grid(dataset: Any, path: Path) -> Geostationary:
    projection = projection_of(dataset)
    if projection is None or not {"x", "y"} <= set(dataset.variables):
        raise InputError(f"{path}: no geostationary projection with x and y, so it cannot be navigated")
    check_size((dataset["y"].size, dataset["x"].size), path)
    try:
        height_m, radius_m = float(projection.perspective_point_height), float(projection.semi_major_axis)
        polar_m = getattr(projection, "semi_minor_axis", None) or radius_m * (
            1 - 1 / projection.inverse_flattening
        )
        sweep = (
            getattr(projection, "sweep_angle_axis", None) or {"x": "y", "y": "x"}[projection.fixed_angle_axis]
        )
        longitude = float(projection.longitude_of_projection_origin)
    except (AttributeError, KeyError, ValueError) as error:
        raise InputError(f"{path}: the projection {projection.name} is incomplete ({error})") from error
    if not (math.isfinite(longitude) and min(height_m, radius_m, polar_m) > 0):
        raise InputError(f"{path}: the projection holds impossible values")
    x, y = (scan_angles(dataset[axis], height_m) for axis in "xy")
    if not np.isfinite(np.hstack([x, y])).all():
        raise InputError(f"{path}: x and y hold impossible values; they must be in radians or metres")
    return Geostationary(x, y, longitude, height_m, radius_m, float(polar_m), "x" if sweep == "x" else "y")
