"""Sums of pixels over the cells of a global latitude-longitude grid."""

from typing import Any

import numpy as np

from goesr.framework.arrays import Array


class CellGrid:
    """Cells run from 90°S and 180°W."""

    def __init__(self, step_deg: float) -> None:
        self.shape = (round(180 / step_deg), 2 * round(180 / step_deg))
        self.size = self.shape[0] * self.shape[1]

    def cells(self, latitude: Array, longitude: Array) -> Array:
        """Flat indices; pixels without a place get cell 0, and must carry no value."""
        per_degree = self.shape[0] / 180
        row = np.minimum((np.nan_to_num(latitude).astype(float) + 90) * per_degree, self.shape[0] - 1).astype(
            np.int64
        )
        column = ((np.nan_to_num(longitude).astype(float) + 180) * per_degree).astype(np.int64) % self.shape[
            1
        ]
        return row * self.shape[1] + column

    def total(self, cells: Array, weights: Array | None = None) -> Array:
        return np.bincount(cells, weights, self.size).reshape(self.shape)

    def add_axes(self, dataset: Any) -> None:
        for name, units, size, start in (
            ("latitude", "degrees_north", self.shape[0], -90),
            ("longitude", "degrees_east", self.shape[1], -180),
        ):
            dataset.createDimension(name, size)
            axis = dataset.createVariable(name, "f8", (name,))
            axis.setncatts({"standard_name": name, "units": units})
            axis[:] = start + (np.arange(size) + 0.5) * 180 / self.shape[0]


def add_map(dataset: Any, name: str, values: Array, dtype: str, **attributes: Any) -> None:
    fill = np.nan if dtype[0] == "f" else False
    variable = dataset.createVariable(
        name, dtype, ("latitude", "longitude"), zlib=True, complevel=1, fill_value=fill
    )
    variable.setncatts(attributes)
    variable[:] = values
