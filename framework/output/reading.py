"""Reading a product file back, a strip at a time."""

from collections.abc import Iterator
from pathlib import Path

from goesr.config.errors import InputError
from goesr.framework import geometry
from goesr.framework.arrays import Array
from goesr.framework.netcdf import open_netcdf
from goesr.framework.output.metadata import PRODUCT_FORMAT_VERSION
from goesr.framework.readers.chunks import StoredVariable
from goesr.framework.readers.fixed_grid import projection_of, read_fixed_grid
from goesr.framework.scene import Geostationary, Swath

_STRIP_LINES = 400


class ProductFile:
    def __init__(self, path: Path) -> None:
        with open_netcdf(path) as dataset:
            self.attributes = dataset.__dict__
            if (
                not str(self.attributes.get("source", "")).startswith("goesr")
                or "y" not in dataset.dimensions
            ):
                raise InputError(f"{path}: not a product file of goesr-run")
            if self.attributes["format_version"] > PRODUCT_FORMAT_VERSION:
                raise InputError(
                    f"{path}: product format {self.attributes['format_version']} is from a newer goesr"
                )
            self.variables = {
                name: StoredVariable(path, each) for name, each in dataset.variables.items() if each.ndim == 2
            }
            self.grid: Geostationary | Swath
            if projection_of(dataset) is not None:
                self.grid = read_fixed_grid(dataset, path)
            else:
                latitude, longitude = self.variables["latitude"], self.variables["longitude"]
                self.grid = Swath(latitude.shape, latitude.values, longitude.values)

    def spans(self) -> Iterator[tuple[int, int]]:
        """An even number of lines each, but for the last."""
        height = self.grid.shape[0]
        return ((top, min(top + _STRIP_LINES, height)) for top in range(0, height, _STRIP_LINES))

    def place(self, first: int, last: int) -> tuple[Array, Array]:
        return geometry.locate_lines(self.grid, first, last)
