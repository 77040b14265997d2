"""Navigation, and the angles to the sun and the satellite."""

import math
from typing import NamedTuple

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.numerics.angles import arccos_deg, arctan2_deg
from goesr.framework.numerics.jit import kernel
from goesr.framework.scene import Geostationary, Swath

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999e-3  # WGS 84
_J2000_S = 946728000.0


class Angles(NamedTuple):
    solar_zenith_angle: Array
    satellite_zenith_angle: Array
    relative_azimuth_angle: Array  # 180° is backscatter


@kernel
def _navigate(x: Array, y: Array, shape: tuple[float, float, float], sweep_x: bool, out: Array) -> None:
    """Intersect each line of sight with the ellipsoid. `x` and `y` hold cosines and sines of scan angles."""
    distance, flattening, origin_deg = shape  # distance in equator radii; (equator / polar radius)²
    for line in range(y.shape[1]):
        cos_y, sin_y, latitude, longitude = y[0, line], y[1, line], out[0, line], out[1, line]
        for column in range(x.shape[1]):
            inward = x[0, column] * cos_y
            east = x[1, column] * (1.0 if sweep_x else cos_y)
            north = sin_y * (x[0, column] if sweep_x else 1.0)
            a = inward**2 + east**2 + flattening * north**2
            reach = (distance * inward - np.sqrt((distance * inward) ** 2 - a * (distance**2 - 1))) / a
            px, py = distance - reach * inward, reach * east
            latitude[column] = arctan2_deg(flattening * reach * north, np.sqrt(px * px + py * py))
            unwrapped = origin_deg + arctan2_deg(py, px)
            longitude[column] = unwrapped - 360.0 * (unwrapped >= 180.0) + 360.0 * (unwrapped < -180.0)


def navigate(grid: Geostationary, first: int, last: int) -> tuple[Array, Array]:
    """Geodetic latitude and longitude in degrees; NaN in space."""
    x, y = (np.array([np.cos(angle), np.sin(angle)]) for angle in (grid.x, grid.y[first:last]))
    shape = (
        1 + grid.height_m / grid.equator_radius_m,
        (grid.equator_radius_m / grid.polar_radius_m) ** 2,
        (grid.longitude_deg + 180.0) % 360.0 - 180.0,
    )
    out = np.empty((2, last - first, len(grid.x)), np.float32)
    _navigate(x, y, shape, grid.sweep == "x", out)
    return out[0], out[1]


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


@kernel
def _fill_angles(place: Array, sun: Array, satellite: tuple[float, float, float], out: Array) -> None:
    for line in range(place.shape[1]):
        sx, sy, sz = sun[line, 0], sun[line, 1], sun[line, 2]
        cos_lat, sin_lat, cos_lon, sin_lon = place[0, line], place[1, line], place[2, line], place[3, line]
        solar, viewing, relative = out[0, line], out[1, line], out[2, line]
        for i in range(place.shape[2]):
            radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat[i] ** 2)
            vx = satellite[0] - radius * cos_lat[i] * cos_lon[i]
            vy = satellite[1] - radius * cos_lat[i] * sin_lon[i]
            vz = satellite[2] - radius * (1 - _ECCENTRICITY_SQUARED) * sin_lat[i]
            view_out, sun_out = vx * cos_lon[i] + vy * sin_lon[i], sx * cos_lon[i] + sy * sin_lon[i]
            view_east, sun_east = vy * cos_lon[i] - vx * sin_lon[i], sy * cos_lon[i] - sx * sin_lon[i]
            view_north, sun_north = (
                vz * cos_lat[i] - view_out * sin_lat[i],
                sz * cos_lat[i] - sun_out * sin_lat[i],
            )
            view_up, sun_up = view_out * cos_lat[i] + vz * sin_lat[i], sun_out * cos_lat[i] + sz * sin_lat[i]
            solar[i] = arccos_deg(sun_up)
            viewing[i] = arctan2_deg(np.sqrt(view_east**2 + view_north**2), view_up)
            crossed = abs(view_east * sun_north - view_north * sun_east)
            relative[i] = arctan2_deg(crossed, -(view_east * sun_east + view_north * sun_north))


def angles(
    latitude: Array, longitude: Array, line_seconds: Array, satellite: tuple[float, float, float]
) -> Angles:
    """For a satellite at (latitude, longitude, height in m)."""
    place = np.empty((4, *latitude.shape), np.float32)
    for row, degrees in ((0, latitude), (2, longitude)):
        radians = degrees * np.float32(math.pi / 180)
        np.cos(radians, out=place[row])
        np.sin(radians, out=place[row + 1])
    out = np.empty((3, *latitude.shape), np.float32)
    _fill_angles(place, sun_direction(line_seconds), _earth_fixed(*satellite), out)
    return Angles(*out)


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
