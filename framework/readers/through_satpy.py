"""SEVIRI and VIIRS in their own formats. satpy calibrates and navigates them by their headers' flags."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.arrays import Array
from goesr.framework.netcdf import LIBRARY_LOCK
from goesr.framework.readers import conventions, seviri_lines
from goesr.framework.readers.chunks import Strips
from goesr.framework.readers.conventions import Converted
from goesr.framework.readers.identity import Identity
from goesr.framework.readers.supplied import Offered
from goesr.framework.scene import Geostationary, LineReader, Record, Scene, Swath, check_size
from goesr.framework.sensors import load_sensor

_ANGLES = ("solar_zenith_angle", "solar_azimuth_angle", "satellite_zenith_angle", "satellite_azimuth_angle")
_VGAC_ANGLES = ("sza", "azn", "vza", "azi")
# satpy labels some VGAC temperatures as counts, and does not say that the reflectances are sun-corrected.
_VGAC_TRUTH = {True: {"units": "K"}, False: {"modifiers": "sunz_corrected"}}
_VIIRS_M_BAND_RESOLUTION = 742
_STRIP_LINES = 464  # an HRIT segment, and a whole number of VIIRS scans
_HRIT_SEGMENTS = {"": range(1, 9), "RSS": range(6, 9)}


@contextmanager
def _satpy_at_work(origin: object) -> Iterator[None]:
    """satpy's readers fail in many ways, and some of them use the netCDF library."""
    try:
        with LIBRARY_LOCK, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f'{origin}: this format needs the satpy extra ({error}): pip install ".[satpy]"'
        ) from error
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise InputError(f"{origin}: satpy cannot read it ({cause}); if truncated, fetch it again") from error


def _lines(array: Any, origin: str, record: Record) -> Strips:
    def decode(first: int, last: int) -> Array:
        with _satpy_at_work(origin):
            part = array[first:last]
            return np.array(
                part.compute(scheduler="synchronous") if hasattr(part, "compute") else part, np.float32
            )

    return Strips(decode, array.shape, _STRIP_LINES, record)


def _grid(area: Any, origin: str, record: Record) -> Geostationary | Swath:
    check_size(tuple(area.shape), origin)
    if not hasattr(area, "get_proj_vectors"):
        return Swath(
            tuple(area.shape), _lines(area.lats.data, origin, record), _lines(area.lons.data, origin, record)
        )
    projection, (x, y) = area.crs.to_cf(), area.get_proj_vectors()
    height_m = projection["perspective_point_height"]
    shape = (projection["semi_major_axis"], projection["semi_minor_axis"], projection["sweep_angle_axis"])
    return Geostationary(
        x / height_m, y / height_m, projection["longitude_of_projection_origin"], height_m, *shape
    )


def _check_hrit(files: Sequence[tuple[Path, Identity]], record: Record) -> None:
    parts = {identity.parts for _, identity in files}
    if lacking := [name for name in ("PRO", "EPI") if name not in parts]:
        raise InputError(
            f"{files[0][0]}: the slot has no {' or '.join(lacking)} file, which calibration needs"
        )
    for band in sorted({part.partition(":")[0] for part in parts} & set(load_sensor("seviri").bands)):
        if missing := [str(n) for n in _HRIT_SEGMENTS[files[0][1].sector] if f"{band}:{n:06d}" not in parts]:
            record.fallback(f"{band} lacks HRIT segments {', '.join(missing)}; their lines are flagged")


def _without_vgac_gaps(reader: LineReader, sun_zenith: LineReader, view_zenith: LineReader) -> LineReader:
    """VGAC fills every variable of a missing pixel with a zero count."""
    return Converted(
        reader,
        lambda values, *span: np.where(
            (sun_zenith(*span) == 0) & (view_zenith(*span) == 0), np.float32(np.nan), values
        ),
    )


def open_scene(files: Sequence[tuple[Path, Identity]], record: Record) -> Scene:
    origin, identity = files[0]
    reader, sensor = identity.reader.removeprefix("satpy:"), load_sensor(identity.sensor)
    vgac = reader == "viirs_vgac_l1c_nc"
    if reader == "seviri_l1b_hrit":
        _check_hrit(files, record)
    angle_names = (
        dict(zip(_ANGLES, _VGAC_ANGLES if vgac else _ANGLES, strict=True)) if sensor.name == "viirs" else {}
    )
    logging.getLogger("satpy").setLevel(
        logging.CRITICAL
    )  # what matters comes back as an exception or a missing band
    with _satpy_at_work(origin):
        import satpy

        loaded = satpy.Scene(
            [str(path) for path, _ in files], reader, reader_kwargs=seviri_lines.READER_OPTIONS.get(reader)
        )
        handlers = [each for group in loaded._readers[reader].file_handlers.values() for each in group]
        if vgac:  # it opens the file anew for each variable, which takes far longer with its own h5netcdf
            handlers[0].engine = "netcdf4"
        wanted = [
            name
            for name in (*sensor.bands, *angle_names.values())
            if name in loaded.available_dataset_names()
        ]
        loaded.load(wanted, **({"resolution": _VIIRS_M_BAND_RESOLUTION} if angle_names and not vgac else {}))
        if vgac:  # its reader leaves the bands without an area
            from pyresample.geometry import SwathDefinition

            loaded.load(["latitude", "longitude"])
            for name in (name for name in wanted if name in loaded):
                loaded[name].attrs["area"] = SwathDefinition(loaded["longitude"], loaded["latitude"])
        bands = {
            name: loaded[name] for name in sensor.bands if name in loaded and "area" in loaded[name].attrs
        }
        if not bands:
            raise InputError(f"{origin}: no band can be loaded and navigated; is the geolocation file there?")
        attributes = next(iter(bands.values())).attrs
        start, end = (attributes[key].replace(tzinfo=UTC) for key in ("start_time", "end_time"))
        scene = Scene(
            sensor,
            identity.platform,
            identity.sector,
            start,
            end,
            _grid(attributes["area"], str(origin), record),
            {},
            record=record,
        )
    for name in (name for name in wanted if name in sensor.bands and name not in bands):
        record.error(f"{origin}: satpy cannot load {name}")
    conventions.place_satellite(scene, attributes.get("orbital_parameters", {}))
    angles = {
        ours: _lines(loaded[theirs].data, f"{origin} ({theirs})", record)
        for ours, theirs in angle_names.items()
        if theirs in loaded
    }

    def cleaned(lines: LineReader) -> LineReader:
        return (
            _without_vgac_gaps(lines, angles["solar_zenith_angle"], angles["satellite_zenith_angle"])
            if vgac
            else lines
        )

    scene.fields = {name: Offered(cleaned(lines), {}, origin.name) for name, lines in angles.items()}
    for name, band in bands.items():
        described = band.attrs | (_VGAC_TRUTH[sensor.bands[name].thermal] if vgac else {})
        lines = cleaned(_lines(band.data, f"{origin} ({name})", record))
        if reader in seviri_lines.READER_OPTIONS:
            with _satpy_at_work(origin):
                lines = seviri_lines.without_bad_lines(lines, handlers[0], reader, name, record)
        scene.bands[name] = conventions.in_our_units(scene, name, lines, described, origin)
    conventions.require_view_angles(scene, origin)
    return scene
