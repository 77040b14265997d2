"""A scene from a granule of NASA's VIIRS L1b and its geolocation. It needs no satpy."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.config.values import parse_time
from goesr.framework.files.chunks import StoredVariable
from goesr.framework.files.netcdf import floats, open_netcdf
from goesr.framework.readers import physical
from goesr.framework.readers.identity import Identity
from goesr.framework.readers.supplied import Offered
from goesr.framework.readers.tiles import COUNTS, Tiles, tiled
from goesr.framework.readers.views import Converted
from goesr.framework.readers.viirs import l1b
from goesr.framework.scene.opened import LineReader, Record, Scene, Swath
from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array

_ANGLES = {
    "solar_zenith_angle": "solar_zenith",
    "solar_azimuth_angle": "solar_azimuth",
    "satellite_zenith_angle": "sensor_zenith",
    "satellite_azimuth_angle": "sensor_azimuth",
}


def _time(dataset: Any, key: str, path: Path) -> datetime:
    try:
        return parse_time(datetime.fromisoformat(str(getattr(dataset, key))))
    except (AttributeError, ValueError):
        raise InputError(f"{path}: {key} is missing or is not a time") from None


def _located_scene(dataset: Any, path: Path, identity: Identity, record: Record) -> Scene:
    group = dataset["geolocation_data"]
    if lacking := [
        name for name in _ANGLES.values() if name.startswith("sensor") and name not in group.variables
    ]:
        raise InputError(f"{path}: it has no {lacking[0]}")
    shape = group["latitude"].shape

    def degrees(name: str, limit: float) -> LineReader:
        reader = tiled(StoredVariable(path, group[name], record.fallback), record)
        return Converted(
            reader, lambda values, _: np.where(np.abs(values) <= limit, values, np.float32(np.nan))
        )

    grid = Swath(shape, degrees("latitude", 90), degrees("longitude", 360))
    start, end = (_time(dataset, f"time_coverage_{key}", path) for key in ("start", "end"))
    scene = Scene(load_sensor("viirs"), identity.platform, "", start, end, grid, {}, record=record)
    for ours, theirs in _ANGLES.items():
        if theirs in group.variables and group[theirs].shape == shape:
            stored = StoredVariable(path, group[theirs], record.fallback)
            scene.fields[ours] = Offered(tiled(stored, record), stored.attributes, path.name)
    return scene


def _temperatures(group: Any, image: StoredVariable, path: Path) -> Array:
    """By count. The counts beyond the valid ones, such as those of bow-tie deletion, have fill."""
    name = f"{image.name}_brightness_temperature_lut"
    if name not in group.variables:
        raise InputError(f"{path}: {image.name} comes without its {name}")
    table, entries = np.full(len(COUNTS), np.nan, np.float32), floats(group[name][: len(COUNTS)])
    table[: len(entries)] = entries
    return table


def _band_reader(scene: Scene, group: Any, band: str, path: Path) -> Tiles:
    """Its reflectances are not divided by the cosine of the sun's zenith, like ours."""
    own, image = scene.sensor.bands[band], StoredVariable(path, group[band], scene.record.fallback)
    if image.shape != scene.grid.shape:
        raise InputError(f"{path}: {band} is not on the grid of the geolocation file")
    if image.dtype != np.uint16 or "scale_factor" not in image.attributes:
        raise InputError(f"{path}: {band} no longer holds NASA's counts; save it with its own packing")
    values = image.unpack(COUNTS)
    if own.thermal:
        values = np.where(np.isnan(values), values, _temperatures(group, image, path))
    table = physical.possible_only(own, values)
    if "ir039" in own.roles:
        coldest = int(np.argmax(np.isfinite(table)))  # NASA gives no temperature to the radiances below it
        table[:coldest] = table[coldest]
        scene.radiometry.clipped_k[band] = (float(np.nanmin(table)), float(np.nanmax(table)))
    return tiled(image, scene.record, table)


def open_scene(files: Sequence[tuple[Path, Identity]], record: Record) -> Scene:
    paths = {identity.parts: path for path, identity in files}
    if l1b.GEOLOCATION not in paths:
        raise InputError(f"{files[0][0]}: its geolocation file, {l1b.GEOLOCATION}, is not there")
    if l1b.BANDS not in paths:
        raise InputError(f"{files[0][0]}: only the geolocation file is there, without its {l1b.BANDS}")
    with open_netcdf(paths[l1b.GEOLOCATION]) as dataset:
        scene = _located_scene(dataset, paths[l1b.GEOLOCATION], files[0][1], record)
    with open_netcdf(paths[l1b.BANDS]) as dataset:
        group = dataset["observation_data"]
        for band in (name for name in scene.sensor.bands if name in group.variables):
            try:
                scene.bands[band] = _band_reader(scene, group, band, paths[l1b.BANDS])
            except InputError as error:
                record.error(str(error))
    return scene
