"""Compiled entry points, since lanes cannot cross into Python."""

import math

import numba

from goesr.algorithms.common import reflectance
from goesr.algorithms.dcomp.forward import over_surface

wrapper = numba.njit(_nrt=False)


@wrapper
def sight_of(tables, angles):
    sun, view, azimuth = angles
    cos_sun, cos_view = math.cos(math.radians(sun)), math.cos(math.radians(view))
    return reflectance.sight_of(tables, sun, view, azimuth, cos_sun, cos_view)


@wrapper
def day_reflectance(tables, table, angles, state):
    """`state` is log depth, log radius and surface albedo."""
    sight, cloud = sight_of(tables, angles), reflectance.cloud_state(tables, table % 2, state[0], state[1])
    return over_surface(
        tables, table, sight, reflectance.geometry_factor(tables, table, sight), cloud, state[2]
    )
