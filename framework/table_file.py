"""Reading the shipped tables."""

import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.arrays import Array
from goesr.framework.netcdf import open_netcdf

TABLE_FORMAT_VERSION = 1
FRAMEWORK_DATA = Path(__file__).parent / "data"
_LARGE_MAP_CELLS = 1_000_000
_LOCKS: dict[Path, threading.Lock] = {}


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


def _values(path: Path, variable: Any) -> Array:
    if variable.ndim == 2 and variable.size > _LARGE_MAP_CELLS and variable.dtype == np.uint8:
        from goesr.framework.readers.chunks import StoredVariable  # loads Numba, which listing need not

        return StoredVariable(path, variable).stored(0, len(variable))  # it inflates faster than netCDF
    return np.asarray(variable[...])


def read_table(path: Path) -> Table:
    with _LOCKS.setdefault(path, threading.Lock()):  # or threads that ask together would each read it
        return _read_once(path)


@cache
def _read_once(path: Path) -> Table:
    if not path.is_file():
        raise InputError(f"{path}: table not found; make it with `goesr tables build`")
    with open_netcdf(path) as dataset:
        found = getattr(dataset, "format_version", None)
        if found != TABLE_FORMAT_VERSION:
            raise InputError(f"{path}: table format {found}, but this goesr reads {TABLE_FORMAT_VERSION}")
        dataset.set_auto_mask(False)
        arrays = {name: _values(path, variable) for name, variable in dataset.variables.items()}
        return Table(path.stem, arrays, dataset.__dict__)
