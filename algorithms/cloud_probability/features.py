"""The network's inputs. Training calls the same steps, so the two cannot drift apart.

A feature of a missing band is zero, and a mark says that it is missing. The rows come in three groups, so
that a batch without sunlight, or with every band, can skip one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_probability.experts import EXPERTS, LAST_SUNLIT_COSINE, Shares, shares_of
from goesr.framework.numerics.angles import cos_deg
from goesr.framework.numerics.interpolation import clamp, lerp, ramp
from goesr.framework.numerics.planck import Planck, radiance_of
from goesr.framework.simd import fast
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import (
    BATCH,
    Floats,
    Integers,
    Mask,
    any_of,
    batch_of,
    run_from,
    store_batch,
    where,
)
from goesr.framework.simd.jit import inline, kernel
from goesr.framework.simd.lanes import known_or
from goesr.framework.surface.builtin import class_optics

MOST_BANDS = 8  # of each kind
LEVELS_ABOVE_GROUND = (3.0, 10.0, 22.0)  # about 0.7, 2.5 and 5.5 km
_SHORTWAVE_FLOOR_K = 238.0  # a 3.9 µm signal below this temperature's radiance is mostly noise
_WAY_TO_11_UM = (11.2 - 10.35) / (12.3 - 10.35)
_COMMON = (
    "window",
    "window departure",
    "share of the way to the tropopause",
    "view",
    "sun",
    "forecast",
    "skin error",
    "land",
    "shore",
    "snow",
    "bare",
    "open",
    "ground level",
    "low air",
    "middle air",
    "high air",
    "tropopause",
    "tropopause level",
    "vapour",
    "3.9 excess",
    "3.9 excess over clear",
)
_SUNLIT = ("lit", "scattering angle", "glint", "3.9 reflectance")
_COMMON_ROWS, _SUNLIT_ROWS = len(_COMMON), len(_SUNLIT)
Eight = tuple[Array, ...]


class Known(NamedTuple):
    """What the processor knows of each pixel without the image."""

    cos_satellite_zenith: Array
    cos_solar_zenith: Array
    relative_azimuth_angle: Array
    glint_reflectance: Array
    nwp_weight: Array
    skin_temperature_uncertainty: Array
    land_fraction: Array
    land_cover: Array
    land_albedo: Array
    snow_ice_fraction: Array
    surface_level: Array


class Profile(NamedTuple):
    low_k: Array
    middle_k: Array
    high_k: Array
    tropopause_k: Array
    tropopause_level: Array
    vapour_cm: Array  # above the low air; it decides whether 1.38 µm sees the ground


class Bands(NamedTuple):
    """The window bands come first, best first. Tuples are filled up with arrays that are not read."""

    kelvin: Eight
    clear_kelvin: Eight
    reflectance: Eight
    windows: int
    flanks: tuple[int, int]  # of `flanks_among`
    thermal: int
    sunlit: int
    shortwave_radiance: Array
    shortwave_clear_radiance: Array
    shortwave: Planck
    shortwave_sun: float  # what a white surface would reflect under an overhead sun
    has_shortwave: bool


class Inputs(NamedTuple):
    known: Known
    profile: Profile
    bands: Bands
    bare_albedo: Array  # by land cover, at 0.64 µm
    snow_albedo: Array


class Groups(NamedTuple):
    """The first row of the later groups, and the count of all."""

    sunlit: int
    marks: int
    end: int


class Described(NamedTuple):
    window_k: Floats
    shares: Shares
    any_marked: bool


def inputs_of(known: Known, profile: Profile, bands: Bands) -> Inputs:
    red = class_optics("vis064")
    return Inputs(known, profile, bands, red.land.astype(np.float32), red.snow.astype(np.float32))


def flanks_among(roles: Sequence[str]) -> tuple[int, int]:
    """The places of 10.3 and 12.3 µm, or -1 unless both are there."""
    return (roles.index("ir104"), roles.index("ir120")) if {"ir104", "ir120"} <= set(roles) else (-1, -1)


def filled_up(arrays: Sequence[Array], spare: Array) -> Eight:
    return (*arrays, *[spare] * (MOST_BANDS - len(arrays)))


def row_names(thermal: Sequence[str], sunlit: Sequence[str]) -> list[str]:
    pairs = [f"{band} {kind}" for band in thermal for kind in ("difference", "departure")]
    marks = [f"{band} missing" for band in ("3.9", *thermal, *sunlit)]
    return [*_COMMON, *pairs, *_SUNLIT, *(f"{band} reflectance" for band in sunlit), *marks]


def sunlit_rows(sunlit: Sequence[str]) -> set[str]:
    """The names of those that are zero in the dark."""
    return {*_SUNLIT, *(f"{band} {kind}" for band in sunlit for kind in ("reflectance", "missing"))}


@inline
def groups_of(bands: Bands) -> Groups:
    sunlit = _COMMON_ROWS + 2 * bands.thermal
    marks = sunlit + _SUNLIT_ROWS + bands.sunlit
    return Groups(sunlit, marks, marks + 1 + bands.thermal + bands.sunlit)


@inline
def _put(rows: Array, row: int, values: Floats) -> None:
    store_batch(rows, row * BATCH, known_or(values, 0.0))


@inline
def _mark(rows: Array, row: int, missing: Mask) -> bool:
    store_batch(rows, row * BATCH, where(missing, 1.0, 0.0))
    return any_of(missing)


@inline
def _squashed(kelvin: Floats) -> Floats:
    """Linear for the small differences that tell thin cloud, and a root for large ones."""
    return kelvin / math.sqrt(4 + abs(kelvin))


@inline
def _window(bands: Bands, i: Integers) -> tuple[Floats, Floats]:
    """The observed and the clear-sky temperature in K.

    A window of 10.3 µm is moved towards 12.3 µm, so that the differences from it keep their meaning.
    """
    seen, clear = batch_of((math.nan, math.nan))
    for band in range(bands.windows):
        lacking = math.isnan(seen + clear)
        if any_of(lacking):
            own = (bands.kelvin[band][i], bands.clear_kelvin[band][i])
            if band == bands.flanks[0]:
                beyond = (bands.kelvin[bands.flanks[1]][i], bands.clear_kelvin[bands.flanks[1]][i])
                between = (lerp(own[0], beyond[0], _WAY_TO_11_UM), lerp(own[1], beyond[1], _WAY_TO_11_UM))
                own = where(math.isnan(between[0] + between[1]), own, between)
            seen, clear = where(lacking, own, (seen, clear))
    return seen + 0 * clear, clear


@inline
def _put_known(given: Inputs, i: Integers, window_k: Floats, clear_k: Floats, rows: Array) -> Shares:
    known, profile = given.known, given.profile
    land: Floats = known.land_fraction[i]
    cos_sun: Floats = known.cos_solar_zenith[i]
    cover = int(clamp(known.land_cover[i], 0.0, len(given.bare_albedo) - 1.0))
    tropopause_k = profile.tropopause_k[i]
    coldness = (clear_k - window_k) / max(clear_k - tropopause_k, 15.0)
    _put(rows, 0, (window_k - 265) * 0.05)
    _put(rows, 1, _squashed(window_k - clear_k))
    _put(rows, 2, coldness)
    _put(rows, 3, fast.log(max(known.cos_satellite_zenith[i], 0.13)))
    _put(rows, 4, math.sqrt(max(cos_sun + 0.06, 0.0)))
    _put(rows, 5, known.nwp_weight[i])
    _put(rows, 6, clamp(known.skin_temperature_uncertainty[i], 1.0, 5.0))
    _put(rows, 7, land)
    _put(rows, 8, math.sqrt(max(land * (1 - land), 0.0)))
    _put(rows, 9, known.snow_ice_fraction[i] * (1 - ramp(window_k, 275.0, 277.0)))
    red = known_or(known.land_albedo[i], given.bare_albedo[cover])
    _put(rows, 10, fast.log(1 + 30 * clamp(red, 0.0, 0.45)) * land)
    _put(rows, 11, given.snow_albedo[cover] * land)
    _put(rows, 12, known.surface_level[i] - 95)
    _put(rows, 13, _squashed(window_k - profile.low_k[i]))
    _put(rows, 14, window_k - profile.middle_k[i])
    _put(rows, 15, window_k - profile.high_k[i])
    _put(rows, 16, window_k - tropopause_k)
    _put(rows, 17, profile.tropopause_level[i] - 55)
    _put(rows, 18, fast.log(profile.vapour_cm[i] + 0.03))
    return shares_of(cos_sun, land, coldness)


@inline
def _put_thermal(bands: Bands, i: Integers, window_k: Floats, clear_k: Floats, rows: Array) -> bool:
    """A window band's departure from clear sky is taken less the window's, which removes the skin's error."""
    marked = False
    for band in range(bands.thermal):
        kelvin = bands.kelvin[band][i]
        departure_k = kelvin - bands.clear_kelvin[band][i] - (window_k - clear_k) * (band < bands.windows)
        _put(rows, _COMMON_ROWS + 2 * band, _squashed(kelvin - window_k + 0 * departure_k))
        _put(rows, _COMMON_ROWS + 2 * band + 1, _squashed(departure_k))
        marked |= _mark(rows, groups_of(bands).marks + 1 + band, math.isnan(departure_k))
    return marked


@inline
def _put_shortwave(bands: Bands, i: Integers, window_k: Floats, clear_k: Floats, rows: Array) -> Floats:
    """The logarithm of the 3.9 µm pseudo-emissivity. It returns the radiance beyond a black body's."""
    floor = radiance_of(bands.shortwave, _SHORTWAVE_FLOOR_K)
    seen = max(bands.shortwave_radiance[i], 0.0) + 0 * bands.shortwave_radiance[i]
    black = radiance_of(bands.shortwave, window_k)
    excess = fast.log((seen + floor) / (black + floor))
    clear_black = radiance_of(bands.shortwave, clear_k)
    clear_excess = fast.log((bands.shortwave_clear_radiance[i] + floor) / (clear_black + floor))
    _put(rows, _COMMON_ROWS - 2, _squashed(25 * excess))
    _put(rows, _COMMON_ROWS - 1, _squashed(25 * (excess - clear_excess)))
    return seen - black + 0 * clear_excess


@inline
def _put_sunlit(given: Inputs, i: Integers, lit: Mask, shortwave_excess: Floats, rows: Array) -> bool:
    known, bands, groups, marked = given.known, given.bands, groups_of(given.bands), False
    cos_sun, cos_view, shown = (
        known.cos_solar_zenith[i],
        known.cos_satellite_zenith[i],
        where(lit, 1.0, math.nan),
    )
    sines = math.sqrt(max((1 - cos_sun**2) * (1 - cos_view**2), 0.0))
    glint = known.glint_reflectance[i] * (1 - known.land_fraction[i])
    _put(rows, groups.sunlit, shown)
    _put(
        rows,
        groups.sunlit + 1,
        shown * (sines * cos_deg(known.relative_azimuth_angle[i]) - cos_sun * cos_view),
    )
    _put(rows, groups.sunlit + 2, shown * fast.log(1 + 50 * glint))
    _put(rows, groups.sunlit + 3, shown * _squashed(100 * shortwave_excess / (bands.shortwave_sun * cos_sun)))
    for band in range(bands.sunlit):
        reflectance = bands.reflectance[band][i]
        brightness = fast.log(1 + 60 * clamp(reflectance, 0.0, 2.5)) - 2.5 + 0 * reflectance
        _put(rows, groups.sunlit + _SUNLIT_ROWS + band, shown * brightness)
        marked |= _mark(rows, groups.marks + 1 + bands.thermal + band, lit & math.isnan(reflectance))
    return marked


@inline
def describe(given: Inputs, i: Integers, rows: Array) -> Described:
    """Fill `rows`, which is (feature, pixel of the batch), unless no pixel has a window band."""
    bands, groups = given.bands, groups_of(given.bands)
    window_k, clear_k = _window(bands, i)
    if not any_of(~math.isnan(window_k)):
        return Described(window_k, batch_of((0.0, 0.0, 0.0)), False)
    shares = _put_known(given, i, window_k, clear_k, rows)
    marked = _put_thermal(bands, i, window_k, clear_k, rows)
    shortwave_excess = _put_shortwave(bands, i, window_k, clear_k, rows)
    marked |= _mark(rows, groups.marks, math.isnan(shortwave_excess) & bands.has_shortwave)
    lit = given.known.cos_solar_zenith[i] > LAST_SUNLIT_COSINE
    if any_of(lit):
        marked |= _put_sunlit(given, i, lit, shortwave_excess, rows)
    else:
        for row in range(groups.marks + 1 + bands.thermal, groups.end):
            _put(rows, row, batch_of(0.0))
    return Described(window_k, shares, marked)


@kernel
def _describe_all(given: Inputs, out: Array, window_k: Array, shares: Array) -> None:
    for batch in range(len(out)):
        i = run_from(batch * BATCH, len(window_k))
        described = describe(given, i, out[batch])
        window_k[i] = described.window_k
        for expert in range(len(shares)):
            shares[expert][i] = described.shares[expert]


def features_of(given: Inputs) -> tuple[Array, Array, Array]:
    """For training: the features on (pixel, feature), the window in K, and shares on (pixel, expert)."""
    count, rows = len(given.known.land_fraction), groups_of(given.bands).end
    out, window_k = np.zeros((-(-count // BATCH), rows * BATCH), np.float32), np.empty(count, np.float32)
    shares = np.empty((len(EXPERTS), count), np.float32)
    _describe_all(given, out, window_k, shares)
    return out.reshape(-1, rows, BATCH).transpose(0, 2, 1).reshape(-1, rows)[:count], window_k, shares.T
