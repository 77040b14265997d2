"""The atmospheric profiles that regressions are fitted to and tested on."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.atmosphere.levels import LEVEL_COUNT, LOG_PRESSURE, Profiles, heights_m
from goesr.framework.netcdf import floats, open_netcdf

SOURCES = "Profiles: the CRTM model, UMBC, ECMWF and CIMSS sets, CKDMIP evaluation-1 and RFMIP."


class TrainingSet(NamedTuple):
    profiles: Profiles
    surface_level: Array  # fractional
    skin_temperature_k: Array
    origin: Array  # the collection that each profile comes from

    def subset(self, chosen: Array) -> "TrainingSet":
        return TrainingSet(
            Profiles(*(each[chosen] for each in self.profiles)), *(x[chosen] for x in self[1:])
        )


@cache
def training_set(data: Path) -> TrainingSet:
    with open_netcdf(data / "physics/clear_sky/profiles_101.nc") as dataset:
        temperature, vapour, ozone, surface_hpa, skin = (
            floats(dataset[name][:])
            for name in ("temperature", "h2o_mixing_ratio", "o3", "surface_pressure", "skin_temperature")
        )
        origin = np.array([name.split("_")[0] for name in dataset["name"][:]])
    surface_level = np.interp(np.log(surface_hpa), LOG_PRESSURE, np.arange(LEVEL_COUNT))
    profiles = Profiles(temperature, vapour, ozone, heights_m(temperature, vapour))
    return TrainingSet(profiles, surface_level, skin, origin)


def at_level(values: Array, level: Array) -> Array:
    """Each column's value at its own fractional level; levels are the last axis."""
    shape = (-1,) + (1,) * (values.ndim - 1)
    above = np.minimum(level.astype(int), values.shape[-1] - 2).reshape(shape)
    upper, lower = (np.take_along_axis(values, index, -1) for index in (above, above + 1))
    return (upper + (level.reshape(shape) - above) * (lower - upper))[..., 0]
