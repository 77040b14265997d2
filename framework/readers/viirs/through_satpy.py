"""A scene from VIIRS SDR or VGAC files, which satpy calibrates and navigates."""

from collections.abc import Iterable, Sequence
from datetime import UTC
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.files.limits import check_size
from goesr.framework.readers import conventions
from goesr.framework.readers.conventions import Described
from goesr.framework.readers.identity import Identity
from goesr.framework.readers.satpy_calls import satpy_at_work
from goesr.framework.readers.supplied import Offered
from goesr.framework.readers.tiles import Strips
from goesr.framework.readers.views import Converted
from goesr.framework.readers.viirs import sdr, vgac
from goesr.framework.scene.opened import LineReader, Record, Scene, Swath, read_part
from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array

_ANGLES = ("solar_zenith_angle", "solar_azimuth_angle", "satellite_zenith_angle", "satellite_azimuth_angle")
_VGAC_ANGLES = ("sza", "azn", "vza", "azi")
# satpy labels some VGAC temperatures as counts, and does not say that the reflectances are sun-corrected.
_VGAC_TRUTH = {
    True: {"units": "K", "calibration": "brightness_temperature"},
    False: {"modifiers": "sunz_corrected", "calibration": "reflectance"},
}
_M_BAND_RESOLUTION = 742
_CHUNK = {"array.chunk-size": "4MiB"}  # about a thousand lines
_VGAC = "viirs_vgac_l1c_nc"


def _lines(array: Any, origin: str, record: Record) -> Strips:
    """A strip is a whole chunk, since dask computes all of one for any part of it."""

    def decode(first: int, last: int) -> Array:
        with satpy_at_work(origin):
            return np.asarray(array[first:last], np.float32)

    height = max(array.chunks[0]) if hasattr(array, "chunks") else len(array)
    return Strips(decode, array.shape, height, record)


def _holder(files: Sequence[tuple[Path, Identity]], band: str) -> Path:
    """The file to name when a band fails."""
    return next((path for path, identity in files if band in identity.parts), files[0][0])


def _without_vgac_gaps(reader: LineReader, sun_zenith: LineReader, view_zenith: LineReader) -> LineReader:
    """VGAC fills every variable of a missing pixel with a zero count."""
    return Converted(
        reader,
        lambda values, part: np.where(
            (read_part(sun_zenith, part) == 0) & (read_part(view_zenith, part) == 0),
            np.float32(np.nan),
            values,
        ),
    )


def _opened_reader(name: str, files: Sequence[tuple[Path, Identity]]) -> Any:
    """satpy knows files only by the agency's own names, so it is shown those in place of the real ones."""
    from satpy.readers.core.config import configs_for_reader
    from satpy.readers.core.loading import load_reader

    reader, own_name = load_reader(next(configs_for_reader(name))), (vgac if name == _VGAC else sdr).own_name
    real, parse = {own_name(path.name): str(path) for path, _ in files}, reader.filename_items_for_filetype
    reader.filename_items_for_filetype = lambda _, kind: [
        (real[own], info) for own, info in parse(set(real), kind)
    ]
    reader.create_filehandlers(list(real.values()))
    return reader


def _load(reader: Any, names: Iterable[str]) -> tuple[list[str], Any]:
    """The names that the files offer, and what loads of them."""
    import dask
    from pyresample.geometry import SwathDefinition
    from satpy import DataQuery

    offered = set(reader.available_dataset_names)
    wanted = [name for name in names if name in offered]
    if reader.name != _VGAC:
        with dask.config.set(_CHUNK):
            return wanted, reader.load(
                [DataQuery(name=name, resolution=_M_BAND_RESOLUTION) for name in wanted]
            )
    for handler in chain.from_iterable(reader.file_handlers.values()):
        handler.engine = "netcdf4"  # it opens the file anew for each variable, which is slow with h5netcdf
    loaded = reader.load([*wanted, "latitude", "longitude"])
    for name in (name for name in wanted if name in loaded):  # this reader leaves them without an area
        loaded[name].attrs["area"] = SwathDefinition(loaded["longitude"], loaded["latitude"])
    return wanted, loaded


def _new_scene(attributes: Any, origin: Path, identity: Identity, record: Record) -> Scene:
    area = attributes["area"]
    check_size(tuple(area.shape), origin)
    grid = Swath(
        tuple(area.shape), *(_lines(each.data, str(origin), record) for each in (area.lats, area.lons))
    )
    start, end = (attributes[key].replace(tzinfo=UTC) for key in ("start_time", "end_time"))
    return Scene(
        load_sensor("viirs"), identity.platform, identity.sector, start, end, grid, {}, record=record
    )


def open_scene(files: Sequence[tuple[Path, Identity]], record: Record) -> Scene:
    origin, identity = files[0]
    reader, sensor = identity.reader.removeprefix("satpy:"), load_sensor("viirs")
    is_vgac = reader == _VGAC
    angle_names = dict(zip(_ANGLES, _VGAC_ANGLES if is_vgac else _ANGLES, strict=True))
    with satpy_at_work(origin):
        wanted, loaded = _load(_opened_reader(reader, files), (*sensor.bands, *angle_names.values()))
        bands = {
            name: loaded[name] for name in sensor.bands if name in loaded and "area" in loaded[name].attrs
        }
        if not bands:
            raise InputError(f"{origin}: no band can be loaded and navigated; is the geolocation file there?")
        window = bands.get(str(sensor.band_for("ir110")), next(iter(bands.values())))
        scene = _new_scene(window.attrs, origin, identity, record)
    for name in (name for name in wanted if name in sensor.bands and name not in bands):
        record.error(f"{_holder(files, name)}: satpy cannot load {name}")
    angles = {
        ours: _lines(loaded[theirs].data, f"{origin} ({theirs})", record)
        for ours, theirs in angle_names.items()
        if theirs in loaded and loaded[theirs].shape == scene.grid.shape
    }

    def cleaned(lines: LineReader) -> LineReader:
        if not is_vgac:
            return lines
        return _without_vgac_gaps(lines, angles["solar_zenith_angle"], angles["satellite_zenith_angle"])

    scene.fields = {name: Offered(cleaned(lines), {}, origin.name) for name, lines in angles.items()}
    conventions.require_view_angles(scene, origin)
    described = {}
    for name, band in bands.items():
        if band.shape != scene.grid.shape:
            record.error(f"{_holder(files, name)}: {name} is not on the grid of the other bands")
            continue
        lines = cleaned(_lines(band.data, f"{_holder(files, name)} ({name})", record))
        attributes = band.attrs | (_VGAC_TRUTH[sensor.bands[name].thermal] if is_vgac else {})
        described[name] = Described(lines, attributes, _holder(files, name))
    conventions.add_bands(scene, described, agencys_own=True)
    return scene
