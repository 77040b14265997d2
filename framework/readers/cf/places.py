"""Where a CF variable's pixels are: on a fixed grid, at given places, or on the axes of a projection."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.netcdf import floats
from goesr.framework.readers.fixed_grid import projection_of, read_fixed_grid
from goesr.framework.readers.footprints import swath_footprint
from goesr.framework.readers.views import Converted
from goesr.framework.scene.opened import Geostationary, LineReader, Record, Swath
from goesr.framework.simd.arrays import Array

_LIMITS_DEG = {"latitude": 90.0, "longitude": 360.0}
_UNIT_ENDINGS = {"latitude": ("_north", "_n"), "longitude": ("_east", "_e")}
_STRIP_LINES = 200


def _is_on_fixed_grid(group: Any) -> bool:
    return projection_of(group) is not None and {"x", "y"} <= set(group.variables)


def _means(name: str, variable: Any) -> bool:
    units = str(getattr(variable, "units", "")).lower()
    by_units = units.startswith("degree") and units.endswith(_UNIT_ENDINGS[name])
    return by_units or name in (variable.name, getattr(variable, "standard_name", ""))


def _coordinates(image: Any, *dimensions: tuple[str, ...]) -> list[Any] | None:
    """Latitude and longitude, each on its own of these dimensions."""
    variables = sorted(image.group().variables.values(), key=lambda each: each.name not in _LIMITS_DEG)
    found = [
        next((each for each in variables if each.dimensions[-2:] == own and _means(name, each)), None)
        for name, own in zip(_LIMITS_DEG, dimensions, strict=True)
    ]
    return None if any(each is None for each in found) else found


def _places(image: Any) -> list[Any] | None:
    return _coordinates(image, image.dimensions[-2:], image.dimensions[-2:])


def _axes(image: Any) -> list[Array] | None:
    """The values along the lines and along the columns."""
    lines, columns = image.dimensions[-2:]
    found = _coordinates(image, (lines,), (columns,)) or [
        image.group().variables.get(n) for n in (lines, columns)
    ]
    return None if any(each is None for each in found) else [floats(each[:], float) for each in found]


def _edges(axis: Array) -> list[float]:
    half_step = (axis[-1] - axis[0]) / max(2 * len(axis) - 2, 1)
    return [axis[0] - half_step, axis[-1] + half_step]


def footprint(image: Any, path: Path) -> str:
    """A fixed grid's is the same at every resolution."""
    if _is_on_fixed_grid(image.group()):
        grid = read_fixed_grid(image.group(), path)
        return (
            f"{grid.longitude_deg:.1f} {np.rint(1e5 * np.array(_edges(grid.y) + _edges(grid.x))).astype(int)}"
        )
    if places := _places(image):
        return swath_footprint(*places)
    axes = _axes(image)
    return f"{image.shape[-2:]} {[f'{end:.6g}' for axis in axes for end in axis[[0, -1]]]}" if axes else ""


def _in_degrees(name: str, variable: Any, path: Path, step: int | None, record: Record) -> LineReader:
    from goesr.framework.files.chunks import StoredVariable
    from goesr.framework.readers import physical
    from goesr.framework.readers.tiles import tiled

    stored = StoredVariable(path, variable, record.fallback, step)
    reader, limit = tiled(stored, record), _LIMITS_DEG[name]
    factor = np.float32(180 / np.pi if str(getattr(variable, "units", "")).lower().startswith("rad") else 1)
    sample = physical.sample_of(reader, stored.shape)
    if len(np.unique(sample[np.isfinite(sample) & (np.abs(sample) * factor > limit)])) > 2:  # more than fills
        raise InputError(f"{path}: {name} holds impossible values; check its units and scale_factor")
    return Converted(
        reader, lambda v, _: np.where(np.abs(v) * factor <= limit, v * factor, np.float32(np.nan))
    )


def _to_degrees(image: Any, path: Path) -> Callable[[Array, Array], tuple[Array, Array]]:
    """From y and x to latitude and longitude."""
    group, (lines, columns) = image.group(), image.dimensions[-2:]
    mapping = group.variables.get(getattr(image, "grid_mapping", ""))
    if _coordinates(image, (lines,), (columns,)):
        return lambda y, x: (y, x)
    if _coordinates(image, (columns,), (lines,)):
        return lambda y, x: (x, y)
    try:
        import pyproj

        system = pyproj.CRS.from_cf(mapping.__dict__)
        transformer = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    except (AttributeError, ImportError, RuntimeError) as error:
        raise InputError(
            f"{path}: neither latitude nor a readable projection ({error}); save it with lonlats"
        ) from None
    in_km = (
        getattr(group.variables.get(columns), "units", "") == "km"
        and system.axis_info[0].unit_name == "metre"
    )
    scale = 1e3 if in_km else 1.0
    return lambda y, x: transformer.transform(scale * x, scale * y)[::-1]


def grid_of(image: Any, path: Path, step: int | None, record: Record) -> Geostationary | Swath:
    from goesr.framework.readers.tiles import Strips  # loads Numba, which identifying need not

    shape = image.shape[-2:]
    if _is_on_fixed_grid(image.group()):
        return read_fixed_grid(image.group(), path)
    if places := _places(image):
        latitude, longitude = (
            _in_degrees(*each, path, step, record) for each in zip(_LIMITS_DEG, places, strict=True)
        )
        return Swath(shape, latitude, longitude)
    if (axes := _axes(image)) is None:
        raise InputError(f"{path}: neither a projection nor latitude and longitude; save it with lonlats")
    to_degrees = _to_degrees(image, path)

    def decode(which: int, first: int, last: int) -> Array:
        y, x = np.meshgrid(axes[0][first:last], axes[1], indexing="ij")
        return np.asarray(to_degrees(y, x)[which], np.float32)

    latitude, longitude = (Strips(partial(decode, which), shape, _STRIP_LINES, record) for which in (0, 1))
    return Swath(shape, latitude, longitude)
