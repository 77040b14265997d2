"""The 2 km grid under an ABI file of any resolution, whole or cropped, and which way up it was saved."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from goesr.framework.readers.fixed_grid import read_fixed_grid
from goesr.framework.scene.opened import Geostationary
from goesr.framework.simd.arrays import Array

INFRARED_STEP_RAD = 56e-6
_FACTORS = {"2": 1, "1": 2, "0.5": 4}  # by resolution in km


class Sampling(NamedTuple):
    """How a band's pixels lie on the infrared grid."""

    factor: int  # so many of them along one infrared pixel
    # Only where it does not fill whole infrared pixels: its first line and column, counted in its own pixels.
    corner: tuple[int, int] | None
    flipped: tuple[bool, bool]  # saved with the south first, as GDAL does, or with the east first


# A file is asked when it is identified, and again when its scene is opened.
_of_open_files: WeakKeyDictionary[Any, tuple[Geostationary, Sampling]] = WeakKeyDictionary()


def _infrared_axis(angles: Array, factor: int) -> Array:
    return np.round(angles[: len(angles) // factor * factor].reshape(-1, factor).mean(axis=1), 9)


def _on_lattice(angles: Array, factor: int) -> bool:
    return bool(abs(angles[0] * factor / INFRARED_STEP_RAD % 1 - 0.5) < 0.25)


def _cut_off(angles: Array, factor: int) -> tuple[int, int]:
    """How many fine pixels a crop has taken from its first and from its last 2 km pixel."""
    cells = np.floor(angles / INFRARED_STEP_RAD)
    return factor - int((cells == cells[0]).sum()), factor - int((cells == cells[-1]).sum())


def infrared_grid(dataset: Any, path: Path) -> tuple[Geostationary, Sampling]:
    """North and west come first, as in NOAA's files."""
    if dataset not in _of_open_files:
        _of_open_files[dataset] = _read_infrared_grid(dataset, path)
    return _of_open_files[dataset]


def _read_infrared_grid(dataset: Any, path: Path) -> tuple[Geostationary, Sampling]:
    grid = read_fixed_grid(dataset, path)
    flipped = (bool(grid.y[0] < grid.y[-1]), bool(grid.x[0] > grid.x[-1]))
    axes = [each[::-1] if flip else each for each, flip in zip((grid.y, grid.x), flipped, strict=True)]
    longest = max(axes, key=len)
    step = np.ptp(longest) / max(
        len(longest) - 1, 1
    )  # the mean: averaging and packing again leaves them uneven
    by_step = [
        each for each in _FACTORS.values() if math.isclose(step * each, INFRARED_STEP_RAD, rel_tol=0.04)
    ]
    # On a grid that is not ABI's own, only the label tells the fine bands from the others.
    label = str(getattr(dataset, "spatial_resolution", "")).partition("km")[0]
    factor = by_step[0] if by_step else _FACTORS.get(label, 1)
    corner = None
    fine = bool(by_step) and factor > 1 and min(grid.shape) >= factor
    if fine and not all(_on_lattice(angles, factor) for angles in axes):
        corner = (0, 0)  # some early files give the pixels' corners, which no infrared grid would equal
    elif fine and np.any(cuts := [_cut_off(angles, factor) for angles in axes]):
        corner = (cuts[0][0], cuts[1][0])
        axes = [
            angles[0] + (angles[1] - angles[0]) * np.arange(-before, len(angles) + after)
            for angles, (before, after) in zip(axes, cuts, strict=True)
        ]
    y, x = (_infrared_axis(angles, factor) for angles in axes)
    return replace(grid, x=x, y=y), Sampling(factor, corner, flipped)


def footprint(grid: Geostationary) -> str:
    """By the 2 km cells of its corners, which a fine band shares even if it was thinned to 2 km."""
    corners = np.hstack([grid.x[[0, -1]], grid.y[[0, -1]]]) / INFRARED_STEP_RAD
    return f"{np.floor(corners + 0.013).astype(int).tolist()} {grid.shape}"  # no grid lies on that boundary


def on_grid(sampling: Sampling, own: Geostationary, wanted: Geostationary) -> Sampling:
    """A ragged crop of a fine band can begin one 2 km pixel before or after the infrared bands."""
    if sampling.corner is None:
        return sampling
    lines, columns = (
        (wanted.y[0] - own.y[0]) / INFRARED_STEP_RAD,
        (own.x[0] - wanted.x[0]) / INFRARED_STEP_RAD,
    )
    top, left = sampling.corner
    return sampling._replace(
        corner=(top + sampling.factor * round(lines), left + sampling.factor * round(columns))
    )
