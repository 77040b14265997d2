"""Sampling a latitude-longitude file at the nearest cell, one window at a time."""

from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.arrays import Array
from goesr.framework.netcdf import floats, open_netcdf
from goesr.framework.surface.catalogue import SurfaceFile

WINDOW_CELLS = 1024  # a side
_AIT_CODES = {
    "land_sea_mask": {0: 0.0, 1: 1.0, 2: 0.5, 3: 0.0, 4: 1.0, 5: 0.0, 6: 0.0, 7: 0.0},
    "snow_ice_cover": {1: 0.0, 2: 1.0, 3: 1.0},
}
_VALID = {"land_cover": (0, 14), "surface_elevation": (-500, 9000)}


def _axes(dataset: Any, variable: Any, path: str) -> tuple[tuple[float, float], tuple[float, float]]:
    """(first centre, step) of the variable's last two dimensions."""
    rows, columns = variable.shape[-2:]
    if all(name in dataset.variables for name in variable.dimensions[-2:]):
        axes = [np.unwrap(floats(dataset[name][:], float), period=360) for name in variable.dimensions[-2:]]
        if any(
            len(a) < 2 or np.abs(a - np.linspace(a[0], a[-1], len(a))).max() > 0.3 * abs(a[1] - a[0])
            for a in axes
        ):
            raise InputError(f"{path}: latitude and longitude must be evenly spaced")
        first, second = ((float(a[0]), float(a[-1] - a[0]) / (len(a) - 1)) for a in axes)
        return first, second
    attributes = dataset.__dict__ | variable.__dict__
    if "first_lat" in attributes:
        return (float(attributes["first_lat"]), float(attributes["dlat"])), (
            float(attributes["first_lon"]),
            float(attributes["dlon"]),
        )
    if columns != 2 * rows:
        raise InputError(
            f"{path}: {variable.name} has no coordinates, and is not a global grid from 90N 180W"
        )
    return (90 - 90 / rows, -180 / rows), (180 / columns - 180, 360 / columns)


class SurfaceMap:
    def __init__(self, source: SurfaceFile) -> None:
        self.source = source
        with open_netcdf(Path(source.path)) as dataset:
            variable = dataset[source.variable]
            self._transposed = variable.dimensions[-2].lower().startswith("lon")
            self._axes, self._shape = _axes(dataset, variable, source.path), variable.shape[-2:]
            self._leading = (source.time_index,) * (variable.ndim - 2)
            in_thousandths = source.variable.startswith("Albedo_Map") and not hasattr(
                variable, "scale_factor"
            )
            self._scale = (
                1e-3
                if in_thousandths
                else 0.01
                if getattr(variable, "units", "") in ("%", "percent")
                else 1.0
            )
            ait = source.variable in _AIT_CODES and getattr(variable, "standard_name", "") not in (
                "land_binary_mask",
                "land_area_fraction",
            )
            self._codes = _AIT_CODES[source.variable] if ait else None

    def _cells(self, degrees: Array, axis: int) -> Array:
        (first, step), size = self._axes[axis], self._shape[axis]
        index = (degrees.astype(float) - first) / step + 0.5
        if axis != self._transposed:  # longitude
            index %= 360 / abs(step)
        # A point on the grid's far edge, such as the pole, belongs to the last cell.
        return np.where((index >= 0) & (index <= size + 1e-3), np.minimum(index, size - 1), -1).astype(
            np.int64
        )

    def sample(self, latitude: Array, longitude: Array) -> Array:
        """NaN where the file has nothing."""
        place = (longitude, latitude) if self._transposed else (latitude, longitude)
        row, column = (self._cells(degrees.ravel(), axis) for axis, degrees in enumerate(place))
        inside = np.flatnonzero((row >= 0) & (column >= 0))
        window = row[inside] // WINDOW_CELLS * 1024 + column[inside] // WINDOW_CELLS
        order = np.argsort(window, kind="stable")
        out = np.full(latitude.size, np.nan, np.float32)
        with open_netcdf(Path(self.source.path)) as dataset:
            for pixels in (
                np.split(inside[order], np.flatnonzero(np.diff(window[order])) + 1) if len(inside) else ()
            ):
                i, j = row[pixels], column[pixels]
                block = dataset[self.source.variable][
                    (*self._leading, slice(i.min(), i.max() + 1), slice(j.min(), j.max() + 1))
                ]
                out[pixels] = floats(block[i - i.min(), j - j.min()])
        return self._decoded(out).reshape(latitude.shape)

    def _decoded(self, values: Array) -> Array:
        if self._codes:
            return np.select(
                [values == code for code in self._codes], list(self._codes.values()), np.nan
            ).astype(np.float32)
        values = values * np.float32(self._scale)
        low, high = _VALID.get(self.source.field, (0, 1))
        return np.where((values >= low) & (values <= high), values, np.float32(np.nan))
