"""The scene that its file places in Senegal shows Lake Chad.

Its area was inferred from its zenith angles, which are the same east and west of the satellite.
"""

import shutil
import tempfile
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np

from goesr import api
from validation.experiment import Limit, experiment
from validation.report import Rows

AS_STORED = "seviri/senegal_cirrus"
_EARLIER = timedelta(seconds=400)  # mirrors the sun too, from 0.83°W to 0.83°E
_GROUND_IN_SIGHT_K = 295.0
_SCRATCH = tempfile.TemporaryDirectory(prefix="goesr-validation-")


@cache
def at_its_place(data: Path) -> Path:
    """A folder with a copy whose longitudes have the other sign. No zenith angle or pixel changes."""
    (path,) = (data / AS_STORED).glob("*.nc")
    folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))  # forked workers share the scratch folder
    with netCDF4.Dataset(shutil.copyfile(path, folder / "lake_chad.nc"), "a") as scene:
        scene["x"][:] = -scene["x"][:]
        for variable in scene.variables.values():
            for name in {"start_time", "end_time"} & set(variable.ncattrs()):
                variable.setncattr(name, str(datetime.fromisoformat(variable.getncattr(name)) - _EARLIER))
    return folder


@experiment("lake_chad", Limit("mirrored", "correlation", low=0.8))
def lake_chad(data: Path) -> Rows:
    """The built-in albedo against the image, in its warm pixels. No retrieval enters."""
    rows, wanted = {}, ["vis064", "ir110", "land_albedo", "solar_zenith_angle"]
    for label, scene in (("as stored", data / AS_STORED), ("mirrored", at_its_place(data))):
        found = api.process(scene, settings={"products.extra_variables": wanted})
        warm = (found["ir110"] > _GROUND_IN_SIGHT_K) & np.isfinite(found["land_albedo"])
        seen, mapped = found["vis064"][warm], found["land_albedo"][warm]
        rows[label] = {
            "correlation": float(np.corrcoef(seen, mapped)[0, 1]),
            "median reflectance": float(np.median(seen)),
            "median albedo": float(np.median(mapped)),
            "mean solar zenith": float(found["solar_zenith_angle"].mean()),
        }
    return rows
