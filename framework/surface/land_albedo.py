"""The built-in map of the snow-free land's albedo at 0.64 µm, and how the other bands follow it."""

import math
from typing import NamedTuple

import numpy as np

from goesr.framework.files.table_file import FRAMEWORK_DATA, Table, read_table
from goesr.framework.numerics.axis_positions import cell_axes
from goesr.framework.numerics.interpolation import Axis, lerp, locate
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel


class RedLine(NamedTuple):
    """A band's albedo or emissivity is `without_red[class] + per_red * red`."""

    without_red: Array
    per_red: float


def albedo_table() -> Table:
    return read_table(FRAMEWORK_DATA / "land_albedo.nc")


def red_line(role: str) -> RedLine:
    table = albedo_table()
    index = list(table["role"]).index(role)
    return RedLine(table["without_red"][index], float(table["per_red"][index]))


@kernel
def _sample(
    steps: Array, step: float, axes: tuple[Axis, Axis], place: tuple[Array, Array], land: Array, out: Array
) -> None:
    """Bilinear among the cells that are known, which are those above zero."""
    for pixel in range(len(out)):
        out[pixel] = math.nan
        if land[pixel] > 0 and not math.isnan(place[0][pixel] + place[1][pixel]):
            (i, down), (j, right) = locate(axes[0], place[0][pixel]), locate(axes[1], place[1][pixel])
            total = weight = 0.0
            for row, share in ((i + 0, 1 - down), (i + 1, down)):
                west, east = float(steps[row, j]), float(steps[row, j + 1])
                total += share * lerp(west, east, right)
                weight += share * lerp(min(west, 1.0), min(east, 1.0), right)
            out[pixel] = step * total / weight


def red_albedo_at(latitude: Array, longitude: Array, land_fraction: Array) -> Array:
    """NaN at sea, on small islands, and where the map shows snow or salt."""
    table, out = albedo_table(), np.empty(latitude.shape, np.float32)
    axes = cell_axes(table["red_steps"].shape)
    step, place = float(table.attributes["albedo_step"]), (latitude.ravel(), longitude.ravel())
    _sample(table["red_steps"], step, axes, place, land_fraction.ravel(), out.ravel())
    return out
