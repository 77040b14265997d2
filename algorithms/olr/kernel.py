"""Equation 3, with coefficients interpolated in view angle."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from goesr.algorithms import olr as declared
from goesr.algorithms.olr.models import ROLES, TERMS
from goesr.framework.arrays import Array
from goesr.framework.numerics.interpolation import Axis, axis_of, lerp, locate
from goesr.framework.numerics.jit import inline, kernel
from goesr.framework.segment import Segment
from goesr.framework.table_file import Table, read_table

VALID_RANGE_W_M2 = (50.0, 450.0)
LARGE_ZENITH_DEG = 62.0
_BAND_BITS = (1 << 1, 1 << 3, 1 << 4, 1 << 6, 1 << 9)  # ABI bands 8, 10, 11, 13 and 16
_BAD_ZENITH, _LARGE_ZENITH = 1 << 0, 1 << 10
_FAILED, _BAD_INPUT, _BAD_OUTPUT = 1, 2, 4


class Model(NamedTuple):
    """Each of A, B and C as a cubic in every band."""

    constant: Array  # (zenith)
    cubics: Array  # (zenith, band, power - 1)
    used: tuple[bool, ...]
    zenith: Axis


class Results(NamedTuple):
    flux: Array
    input_bits: Array
    retrieval_bits: Array


def _table(platform: str) -> Table:
    return read_table(declared.DATA / f"olr_{platform}.nc")


@cache
def load_model(platform: str, window_band: str, name: str) -> Model:
    table = _table(platform)
    fitted = table[f"model_{name}"][table.band_index(window_band)].astype(float)
    cubics = np.zeros((len(fitted), len(ROLES), 3))
    for column, (band, power) in enumerate(TERMS[name], start=1):
        cubics[:, band, power - 1] = fitted[:, column]
    return Model(
        fitted[:, 0].copy(),
        cubics,
        tuple(bool(cubics[:, band].any()) for band in range(cubics.shape[1])),
        axis_of(table["zenith"]),
    )


@inline
def _cubic(c: Array, radiance: float) -> float:
    return radiance * (c[0] + radiance * (c[1] + radiance * c[2]))


@kernel
def retrieve(model: Model, radiances: tuple[Array, ...], zenith_deg: Array, out: Results) -> None:
    for i in range(len(zenith_deg)):
        bits = 0 if zenith_deg[i] <= model.zenith.last else _BAD_ZENITH
        node, fraction = locate(model.zenith, zenith_deg[i])
        near, far = model.constant[node], model.constant[node + 1]
        for band in range(len(_BAND_BITS)):
            radiance = radiances[band][i]
            if model.used[band] and math.isnan(radiance):
                bits |= _BAND_BITS[band]
            elif model.used[band]:
                near, far = (
                    near + _cubic(model.cubics[node, band], radiance),
                    far + _cubic(model.cubics[node + 1, band], radiance),
                )
        flux = lerp(near, far, fraction)
        if bits:
            out.retrieval_bits[i] = _FAILED | _BAD_INPUT
        elif VALID_RANGE_W_M2[0] <= flux <= VALID_RANGE_W_M2[1]:
            out.flux[i] = flux
        else:
            out.retrieval_bits[i] = _FAILED | _BAD_OUTPUT
        out.input_bits[i] = bits | (_LARGE_ZENITH if zenith_deg[i] > LARGE_ZENITH_DEG else 0)


def run(segment: Segment, options: declared.OlrOptions) -> dict[str, Array]:
    platform = segment.setting.table_platform
    segment.using(_table(platform))
    out, results = segment.results(Results, *declared.PLUGIN.provides)
    radiances = tuple(segment.flat(f"{role}_radiance") for role in ROLES)
    retrieve(
        load_model(platform, segment.band("ir104"), options.model),
        radiances,
        segment.flat("satellite_zenith_angle"),
        out,
    )
    return results
