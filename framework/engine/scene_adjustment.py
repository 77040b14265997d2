"""Correcting a climatological skin temperature with the scene's own clear pixels.

A fixed sample of pixels is screened strictly for cloud. What their window radiance says about the skin is
averaged over a few degrees, for land and sea apart, and fades to nothing far from any clear pixel.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from goesr.framework.engine.bad_bands import choices
from goesr.framework.engine.context import SceneContext
from goesr.framework.engine.field_store import FieldStore
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers import provider_of
from goesr.framework.engine.spool import spooled
from goesr.framework.scene.fields import FRAMEWORK_FIELDS
from goesr.framework.scene.window import Window, cropped
from goesr.framework.simd.arrays import Array

MapFunction: TypeAlias = Callable[..., Iterable[Any]]
_MOST_HELD_LINES = 1600
_SAMPLE_SIDE = 400  # at most this many pixels along the longer side
_BLOCK_LINES = 250
_ROWS = 181
_SCREENING_ROLES = ("vis064", "nir138", "ir039", "ir120")
# For sea and land: the departures that clear sky can have by (night, day), and how far below the local mean.
_COLDEST_K = ((-4.0, -4.0), (-12.0, -10.0))
_WARMEST_K = ((5.0, 5.0), (12.0, 35.0))
_TRIM_K = (2.0, 5.0)
_PRIOR_WEIGHT = 0.01  # as a share of a fully clear neighbourhood


def _whole(context: SceneContext, lines: tuple[int, int]) -> KernelSegment:
    return KernelSegment.whole(FieldStore(context, FRAMEWORK_FIELDS, provider_of, *lines))


def _clear_departures(s: KernelSegment) -> Array:
    """How much warmer the skin is than we thought, in K; NaN where the sky is not surely clear."""
    window = s.context.window_role
    with np.errstate(invalid="ignore", divide="ignore"):
        departure = (s[f"{window}_radiance"] - s[f"{window}_clear_radiance"]) / s[
            f"{window}_skin_sensitivity"
        ]
    land, day = s["land_fraction"] > 0.999, s["solar_zenith_angle"] < 80
    split, shortwave = (
        (s[window] - s[r]) - (s[f"{window}_clear"] - s[f"{r}_clear"]) for r in ("ir120", "ir039")
    )
    dark = s["vis064"] < s["vis064_albedo"] + np.where(land, 0.2, 0.03 + s["glint_reflectance"])
    unremarkable = (shortwave < np.where(land, 1.5, 0.7)) & (shortwave > -2.5)
    clear = np.where(
        day, dark & ~(s["nir138"] > np.where(land, 0.03, 0.01)), unremarkable & (s["solar_zenith_angle"] > 92)
    )
    # A warm ground under moist air widens the split-window difference too.
    clear &= ~(split > 1.0 + 0.15 * np.maximum(departure, 0))
    kind = (land.astype(int), day.astype(int))
    clear &= (departure > np.array(_COLDEST_K)[kind]) & (departure < np.array(_WARMEST_K)[kind])
    return np.where(clear, departure, np.nan)


def _survey(context: SceneContext, lines: tuple[int, int]) -> Array:
    """Rows of (lattice node, is land, clear departure)."""
    s = _whole(context, lines)
    departure, snow = _clear_departures(s), s["snow_ice_fraction"].copy()
    for other, pixels in choices(s):
        with_others = _whole(other, lines)
        np.copyto(departure, _clear_departures(with_others), where=pixels)
        np.copyto(snow, with_others["snow_ice_fraction"], where=pixels)
    land = s["land_fraction"] > 0.999
    usable = (land | (s["land_fraction"] == 0)) & (s["satellite_zenith_angle"] < 70) & (snow < 0.5)
    node = np.rint(s["latitude"][usable] + 90) * (2 * _ROWS - 1) + np.rint(s["longitude"][usable] + 180) % 360
    return np.stack([node, land[usable], departure[usable]], axis=1)


def _survey_window(context: SceneContext, window: Window, map_function: MapFunction) -> list[Array]:
    scene = context.scene
    stride = max(1 if window.shape == scene.grid.shape else 2, math.ceil(max(window.shape) / _SAMPLE_SIDE))
    roles = {*_SCREENING_ROLES, context.window_role}
    sample = context.with_roles({role: band for role, band in context.roles.items() if role in roles})
    sample.scene = cropped(scene, window, stride)
    height = sample.scene.grid.shape[0]
    step = math.ceil(height / math.ceil(window.shape[0] / _BLOCK_LINES))  # even, so that no worker waits
    blocks, rows = [(top, min(top + step, height)) for top in range(0, height, step)], []
    for (_, bottom), found in zip(blocks, map_function(partial(_survey, sample), blocks), strict=True):
        rows.append(found)
        if window.shape[0] > _MOST_HELD_LINES:
            scene.release(window.top + bottom * stride)
    return rows


def _survey_all(context: SceneContext, windows: Sequence[Window], map_function: MapFunction) -> Array:
    """The readers keep a small scene's lines for the retrieval. A large one's wait on disk."""
    whole = Window.whole(context.scene.grid.shape)
    if context.scene.record.attributes["nwp_source"] != "climatology" and list(windows) != [whole]:
        return np.concatenate(_survey_window(context, whole, map_function))  # so that an area changes nothing
    if len(windows) == 1 and windows[0].shape[0] > _MOST_HELD_LINES:
        with spooled(context.scene, windows[0]) as context.scene:
            return np.concatenate(_survey_window(context, windows[0], map_function))
    return np.concatenate([rows for each in windows for rows in _survey_window(context, each, map_function)])


@cache
def _blurring(passes: int) -> tuple[Array, Array]:
    """Matrices for so many passes with the weights 1, 2, 1: between the poles, and around the globe."""
    rows, meridians = np.eye(_ROWS), np.eye(2 * _ROWS - 2, 2 * _ROWS - 1)
    meridians[0, -1] = 1  # the date line is on the grid twice
    for _ in range(passes):
        rows = (np.vstack([rows[:1], rows[:-1]]) + 2 * rows + np.vstack([rows[1:], rows[-1:]])) / 4
        meridians = (np.roll(meridians, 1, 0) + 2 * meridians + np.roll(meridians, -1, 0)) / 4
    return rows, meridians


def _offsets(node: Array, departure: Array, trim_k: float) -> Array:
    """A wide mean, refined by a narrow one. Each round drops what is much colder than its neighbourhood."""
    rows, meridians = np.divmod(node, 2 * _ROWS - 1)
    box = Window(rows.min(), rows.max() + 1, meridians.min(), meridians.max() + 1)
    cell = (rows - box.top) * box.shape[1] + meridians - box.left

    def smoothed(values: Array, passes: int) -> Array:
        sums = np.bincount(cell, values, math.prod(box.shape)).reshape(box.shape)
        along, around = _blurring(passes)
        return along[:, box.slices[0]] @ sums @ around[box.slices[1]]

    scales = [(passes, smoothed(np.ones(len(node)), passes)) for passes in (30, 2)]
    kept = np.isfinite(departure)
    for _ in range(3):
        offset = np.zeros(scales[0][1].shape)
        for passes, seen in scales:
            total = smoothed(np.where(kept, departure - offset.ravel()[node], 0), passes)
            offset += total / (smoothed(kept, passes) + _PRIOR_WEIGHT * (seen + seen.max()) + 1e-9)
        kept = departure > offset.ravel()[node] - trim_k
    return offset.astype(np.float32)


def adjust_skin_temperature(
    context: SceneContext,
    windows: Sequence[Window],
    map_function: MapFunction,
) -> None:
    """For the pixels in view, from the clear sky in the `windows` around them."""
    scene, atmosphere = context.scene, context.atmosphere
    if (
        context.window_role not in context.roles
        or "skin_temperature" in scene.fields
        or atmosphere.skin_is_forecast
    ):
        return
    atmosphere.widen_to(scene.grid)
    survey = _survey_all(context, windows, map_function)
    for land, name in enumerate(("sea", "land")):
        node, departure = survey[survey[:, 1] == land][:, ::2].T
        if np.isfinite(departure).any():
            node = node.astype(int)
            offset = _offsets(node, departure, _TRIM_K[land])
            atmosphere.warm_skin(bool(land), offset)
            scene.record.attributes[f"{name}_temperature_mean_adjustment_k"] = round(
                float(offset.ravel()[node].mean()), 2
            )
