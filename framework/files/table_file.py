"""Reading the shipped tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.netcdf import LIBRARY_LOCK, open_netcdf
from goesr.framework.simd.arrays import Array

TABLE_FORMAT_VERSION = 1
FRAMEWORK_DATA = Path(__file__).parents[1] / "data"
CLIMATOLOGY_TABLE = FRAMEWORK_DATA / "climatology.nc"
_LARGE_MAP_CELLS = 1_000_000


@dataclass(frozen=True)
class Table:
    name: str
    arrays: dict[str, Array]
    attributes: dict[str, Any]

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    @property
    def version(self) -> str:
        return f"{self.name}:{self.attributes['content_digest']}"

    def band_index(self, band: str) -> int:
        bands = list(self.arrays["band"])
        if band not in bands:
            raise InputError(f"table {self.name} has no band {band}; renew it with `goesr tables build`")
        return bands.index(band)


_tables: dict[Path, Table] = {}


def _values(path: Path, variable: Any) -> Array:
    if variable.ndim == 2 and variable.size > _LARGE_MAP_CELLS and variable.dtype == np.uint8:
        from goesr.framework.files.chunks import StoredVariable  # loads Numba, which listing need not

        return StoredVariable(path, variable).stored(0, len(variable))  # it inflates faster than netCDF
    return np.asarray(variable[...])


def read_table(path: Path) -> Table:
    if path not in _tables:
        with LIBRARY_LOCK:
            if path not in _tables:  # another thread may have read it meanwhile
                _tables[path] = _read(path)
    return _tables[path]


def _read(path: Path) -> Table:
    if not path.is_file():
        raise InputError(f"{path}: table not found; make it with `goesr tables build`")
    with open_netcdf(path) as dataset:
        found = getattr(dataset, "format_version", None)
        if found != TABLE_FORMAT_VERSION:
            raise InputError(f"{path}: table format {found}, but this goesr reads {TABLE_FORMAT_VERSION}")
        if lender := getattr(dataset, "same_as", None):  # a borrowed band's table only names another
            return read_table(path.with_name(lender))
        dataset.set_auto_mask(False)
        arrays = {name: _values(path, variable) for name, variable in dataset.variables.items()}
        return Table(path.stem, arrays, dataset.__dict__)
