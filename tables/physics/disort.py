"""Multiple scattering with DISORT. Layers run from the top down."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import nanodisort
import numpy as np

from goesr.framework.simd.arrays import Array


class Layer(NamedTuple):
    depth: float
    albedo: float
    moments: Array


class Sunlit(NamedTuple):
    reflectance: Array  # (view, azimuth)
    plane_albedo: float
    transmittance: float  # direct and diffuse


def _state(layers: Sequence[Layer], streams: int, cosines: Array, azimuths: int = 1, **flags: bool) -> Any:
    """A solver with outputs at the top and the bottom, for ascending `cosines`."""
    state = nanodisort.DisortState()
    state.nstr, state.nlyr, state.ntau = streams, len(layers), 2
    state.nmom = max(streams, *(len(layer.moments) - 1 for layer in layers))
    state.numu, state.nphi = len(cosines), azimuths
    for name, value in {"usrtau": True, "usrang": True, "lamber": True, "quiet": True, **flags}.items():
        setattr(state, name, value)
    state.allocate()
    moments = np.zeros((state.nmom + 1, len(layers)), order="F")
    for column, layer in enumerate(layers):
        moments[: len(layer.moments), column] = layer.moments
    moments[0] = 1.0
    depths = np.array([layer.depth for layer in layers], float)
    state.dtauc, state.pmom = depths, moments
    state.ssalb = np.array([layer.albedo for layer in layers], float)
    state.utau = np.array([0.0, np.cumsum(depths)[-1]])
    state.umu, state.phi = np.ascontiguousarray(cosines, float), np.zeros(azimuths)
    return state


@cache
def _quadrature_cosines(streams: int) -> Array:
    return (np.polynomial.legendre.leggauss(streams // 2)[0] + 1) / 2


def _off_quadrature(cosine: float, streams: int) -> float:
    """DISORT refuses a beam along one of its own directions."""
    nodes = _quadrature_cosines(streams)
    nearest = nodes[np.argmin(np.abs(nodes - cosine))]
    return (
        nearest * (1 + np.copysign(1.1e-4, cosine - nearest))
        if abs(cosine / nearest - 1) < 1.1e-4
        else cosine
    )


def sunlit(
    layers: Sequence[Layer],
    sun_zenith_deg: float,
    view_zenith_deg: Array,
    relative_azimuth_deg: Array,
    surface_albedo: float = 0.0,
    streams: int = 48,
) -> Sunlit:
    """Bidirectional reflectance. A relative azimuth of 180° is backscatter, as in DISORT itself."""
    cosines = np.cos(np.radians(view_zenith_deg))
    order = np.argsort(cosines)
    corrections = {"intensity_correction": True, "old_intensity_correction": True}
    state = _state(layers, streams, cosines[order], len(relative_azimuth_deg), **corrections)
    state.phi = np.ascontiguousarray(relative_azimuth_deg, float)
    sun = _off_quadrature(float(np.cos(np.radians(sun_zenith_deg))), streams)
    state.umu0, state.fbeam, state.albedo = sun, 1 / sun, surface_albedo
    state.solve()
    reflectance = np.pi * np.array(state.uu)[np.argsort(order), 0, :]
    return Sunlit(reflectance, float(state.flup[0]), float(state.rfldir[1] + state.rfldn[1]))


def diffuse(layer: Layer, view_cosines: Array, streams: int = 24) -> tuple[Array, Array, float]:
    """Transmittance and reflectance towards each view under isotropic light, and the spherical albedo."""
    ascending = np.sort(view_cosines)
    state = _state([_truncated(layer, streams)], streams, np.concatenate([-ascending[::-1], ascending]))
    state.fisot = 1.0
    state.solve()
    radiance, count = np.array(state.uu)[:, :, 0], len(ascending)
    rank = np.argsort(np.argsort(view_cosines))
    return radiance[:count, 1][::-1][rank], radiance[count:, 0][rank], float(state.flup[0] / np.pi)


def emitted(
    layers: Sequence[Layer],
    level_temperature_k: Array,
    skin_temperature_k: float,
    surface_emissivity: float,
    wavenumber: float,
    view_cosines: Array,
    streams: int = 16,
) -> Array:
    """Thermal radiance leaving the top, in mW m-2 sr-1 (cm-1)-1, for ascending `view_cosines`."""
    state = _state([_truncated(layer, streams) for layer in layers], streams, view_cosines, planck=True)
    state.temper = np.ascontiguousarray(level_temperature_k, float)
    state.btemp, state.albedo = skin_temperature_k, 1 - surface_emissivity
    state.wvnmlo, state.wvnmhi = wavenumber - 0.5, wavenumber + 0.5
    state.solve()
    return 1e3 * np.array(state.uu)[:, 0, 0]


def _truncated(layer: Layer, streams: int) -> Layer:
    return (
        layer if len(layer.moments) <= streams + 1 else layer._replace(moments=layer.moments[: streams + 1])
    )
