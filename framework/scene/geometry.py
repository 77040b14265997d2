"""Navigation, and the angles to the sun and the satellite."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from goesr.framework.numerics.angles import arctan2_deg, cos_deg
from goesr.framework.scene.opened import Geostationary, Swath
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, Floats, run_from
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline, kernel

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999e-3  # WGS 84
_J2000_S = 946728000.0
Vector: TypeAlias = tuple[Floats, Floats, Floats]


class _Vertical(NamedTuple):
    """Which way is up at a pixel."""

    cos_latitude: Floats
    sin_latitude: Floats
    cos_longitude: Floats
    sin_longitude: Floats


class Angles(NamedTuple):
    solar_zenith_angle: Array
    satellite_zenith_angle: Array
    relative_azimuth_angle: Array  # 180° is backscatter


class _ScanAxis(NamedTuple):
    cos: Array
    sin: Array


class _Viewpoint(NamedTuple):
    distance: float  # from the Earth's centre, in equator radii
    squashing: float  # (equator radius / polar radius)²
    longitude_deg: float
    sweeps_x: bool


@kernel
def _navigate(x: _ScanAxis, y: _ScanAxis, view: _Viewpoint, latitudes: Array, longitudes: Array) -> None:
    """Intersect each line of sight (inward, east, north) with the ellipsoid.

    Its `reach`, in equator radii, is the nearer root of
    (distance − reach inward)² + (reach east)² + squashing (reach north)² = 1.
    """
    for line in range(len(y.cos)):
        cos_y, sin_y = y.cos[line], y.sin[line]
        latitude, longitude = latitudes[line], longitudes[line]
        for column in range(len(x.cos)):
            inward = x.cos[column] * cos_y
            east = x.sin[column] * (1.0 if view.sweeps_x else cos_y)
            north = sin_y * (x.cos[column] if view.sweeps_x else 1.0)
            quadratic = inward**2 + east**2 + view.squashing * north**2
            linear = view.distance * inward
            reach = (linear - np.sqrt(linear**2 - quadratic * (view.distance**2 - 1))) / quadratic
            outward = view.distance - reach * inward
            eastward = reach * east
            from_axis = np.sqrt(outward * outward + eastward * eastward)
            latitude[column] = arctan2_deg(view.squashing * reach * north, from_axis)
            unwrapped = view.longitude_deg + arctan2_deg(eastward, outward)
            longitude[column] = unwrapped - 360.0 * (unwrapped >= 180.0) + 360.0 * (unwrapped < -180.0)


def _viewpoint(grid: Geostationary) -> _Viewpoint:
    return _Viewpoint(
        1 + grid.height_m / grid.equator_radius_m,
        (grid.equator_radius_m / grid.polar_radius_m) ** 2,
        (grid.longitude_deg + 180.0) % 360.0 - 180.0,
        grid.sweep == "x",
    )


def navigate(grid: Geostationary, first: int, last: int) -> tuple[Array, Array]:
    """Geodetic latitude and longitude in degrees; NaN in space."""
    x, y = (_ScanAxis(np.cos(angle), np.sin(angle)) for angle in (grid.x, grid.y[first:last]))
    latitude, longitude = (np.empty((last - first, len(grid.x)), np.float32) for _ in range(2))
    _navigate(x, y, _viewpoint(grid), latitude, longitude)
    return latitude, longitude


def scan_angles_of(grid: Geostationary, latitude: Array, longitude: Array) -> tuple[Array, Array, Array]:
    """`navigate` inverted: x and y in radians, and roughly the sine of the satellite's elevation."""
    view = _viewpoint(grid)
    geocentric = np.arctan(np.tan(np.radians(latitude)) / view.squashing)
    radius = 1 / np.sqrt(np.cos(geocentric) ** 2 + view.squashing * np.sin(geocentric) ** 2)
    turn = np.radians(longitude - view.longitude_deg)
    outward = radius * np.cos(geocentric) * np.cos(turn)
    east = radius * np.cos(geocentric) * np.sin(turn)
    north = radius * np.sin(geocentric)
    inward = view.distance - outward
    reach = np.sqrt(inward**2 + east**2 + north**2)
    elevation = (view.distance * outward - 1) / reach
    if view.sweeps_x:
        return np.arcsin(east / reach), np.arctan(north / inward), elevation
    return np.arctan(east / inward), np.arcsin(north / reach), elevation


def _mean_anomaly(days: Array | float) -> Array:
    return np.radians(357.528 + 0.9856003 * np.asarray(days))


def sun_direction(seconds: Array) -> Array:
    """Unit vectors in Earth-fixed axes, by the Astronomical Almanac's low-precision formulas (0.01°)."""
    days = (seconds - _J2000_S) / 86400
    anomaly = _mean_anomaly(days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    x, y, z = np.cos(longitude), np.cos(obliquity) * np.sin(longitude), np.sin(obliquity) * np.sin(longitude)
    turn = np.radians(280.46061837 + 360.98564736629 * days)
    return np.stack([x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn), z], axis=-1)


def sun_distance_au(seconds: float) -> float:
    anomaly = _mean_anomaly((seconds - _J2000_S) / 86400)
    return float(1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly))


def _earth_fixed(latitude_deg: float, longitude_deg: float, height_m: float) -> tuple[float, float, float]:
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    radius = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    across = (radius + height_m) * math.cos(latitude)
    z = (radius * (1 - _ECCENTRICITY_SQUARED) + height_m) * math.sin(latitude)
    return across * math.cos(longitude), across * math.sin(longitude), z


@inline
def _cos_of_any_deg(degrees: Floats) -> Floats:
    turned = abs(degrees) - 360 * int(abs(degrees) * (1 / 360))
    return cos_deg(180 - abs(180 - turned))


@inline
def _vertical_at(latitude_deg: Floats, longitude_deg: Floats) -> _Vertical:
    return _Vertical(
        cos_deg(abs(latitude_deg)),
        cos_deg(90 - latitude_deg),
        _cos_of_any_deg(longitude_deg),
        _cos_of_any_deg(90 - longitude_deg),
    )


@inline
def _east_north_up(here: _Vertical, x: Floats, y: Floats, z: Floats) -> Vector:
    """An Earth-fixed vector in a pixel's own axes."""
    cos_lat, sin_lat, cos_lon, sin_lon = here
    outward = x * cos_lon + y * sin_lon
    return y * cos_lon - x * sin_lon, z * cos_lat - outward * sin_lat, outward * cos_lat + z * sin_lat


@inline
def _towards(here: _Vertical, satellite: Vector) -> Vector:
    """From a pixel on the ellipsoid to the satellite, in metres east, north and up."""
    cos_lat, sin_lat, cos_lon, sin_lon = here
    radius = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    x, y = satellite[0] - radius * cos_lat * cos_lon, satellite[1] - radius * cos_lat * sin_lon
    return _east_north_up(here, x, y, satellite[2] - radius * (1 - _ECCENTRICITY_SQUARED) * sin_lat)


@kernel
def _fill_angles(latitude: Array, longitude: Array, sun: Array, satellite: Vector, out: Angles) -> None:
    height, width = latitude.shape
    for line in range(height):
        for start in range(0, width, BATCH):
            i = run_from(start, width)
            here = _vertical_at(latitude[line][i], longitude[line][i])
            view_east, view_north, view_up = _towards(here, satellite)
            sun_east, sun_north, sun_up = _east_north_up(here, sun[line, 0], sun[line, 1], sun[line, 2])
            crossed = abs(view_east * sun_north - view_north * sun_east)
            away = -(view_east * sun_east + view_north * sun_north)
            solar = arctan2_deg(norm(sun_east, sun_north), sun_up)
            view, relative = arctan2_deg(norm(view_east, view_north), view_up), arctan2_deg(crossed, away)
            out.solar_zenith_angle[line][i] = solar
            out.satellite_zenith_angle[line][i] = view
            out.relative_azimuth_angle[line][i] = relative


def angles(latitude: Array, longitude: Array, line_seconds: Array, satellite: Vector) -> Angles:
    """For a satellite at (latitude, longitude, height in m)."""
    north, east = (np.ascontiguousarray(degrees, np.float32) for degrees in (latitude, longitude))
    out = Angles(*(np.empty_like(north) for _ in Angles._fields))
    _fill_angles(north, east, sun_direction(line_seconds), _earth_fixed(*satellite), out)
    return out


def relative_azimuth(solar_azimuth_deg: Array, satellite_azimuth_deg: Array) -> Array:
    """Both azimuths point from the pixel, so equal ones mean backscatter."""
    return np.abs((solar_azimuth_deg - satellite_azimuth_deg) % 360 - 180)


def locate_lines(grid: Geostationary | Swath, first: int, last: int) -> tuple[Array, Array]:
    """Latitude and longitude (from -180°) of any grid's lines; NaN where either is unknown."""
    if isinstance(grid, Geostationary):
        return navigate(grid, first, last)
    latitude, longitude = grid.latitude(first, last), grid.longitude(first, last)
    known, nothing = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360), np.float32(np.nan)
    return np.where(known, latitude, nothing), (np.where(known, longitude, nothing) + 180) % 360 - 180
