"""The measurements, screened, and as radiances."""

import numpy as np

from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers.stray_light import stray_light
from goesr.framework.numerics.planck import radiances_of
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel

LAST_SUNLIT_DEG = 88.0  # reflectances are not formed for a lower sun
_PLAUSIBLE_K = (100.0, 450.0)
_CLIPPED_K = (150.0, np.inf)  # readers give the first for a 3.9 µm radiance at or below zero
_ROUNDING_K = 0.01
_NAN = np.float32(np.nan)


@kernel
def _screen_temperatures(view_deg: Array, offset_k: np.float32, values: Array) -> bool:
    """Returns whether any pixel of the Earth is bad."""
    bad = np.int32(0)
    for pixel in range(len(values)):
        plausible = (values[pixel] > _PLAUSIBLE_K[0]) & (values[pixel] < _PLAUSIBLE_K[1])
        seen = view_deg[pixel] < 90
        values[pixel] = values[pixel] + offset_k if plausible & seen else _NAN
        bad = np.int32(bad | (seen & (not plausible)))
    return bool(bad)


@kernel
def _form_reflectances(sun_deg: Array, cos_sun: Array, gain: np.float32, values: Array) -> bool:
    """Returns whether any sunlit pixel is bad."""
    bad = np.int32(0)
    for pixel in range(len(values)):
        plausible, lit = abs(values[pixel] - 1) < 1.1, sun_deg[pixel] < LAST_SUNLIT_DEG
        values[pixel] = gain * values[pixel] / cos_sun[pixel] if plausible & lit else _NAN
        bad = np.int32(bad | (lit & (not plausible)))
    return bool(bad)


def _read(segment: KernelSegment, band: str, columns: Array) -> Array:
    values = segment.context.scene.read_band(band, segment.first_line, segment.last_line, columns)
    return np.ascontiguousarray(values, np.float32)


def _reflectances(segment: KernelSegment, band: str) -> Array:
    lit = segment.store.columns_below("solar_zenith_angle", LAST_SUNLIT_DEG)
    if not lit.any():
        return segment.nothing
    values, gain = _read(segment, band, lit), np.float32(segment.context.calibration.get(band, 1.0))
    segment.store.notes[f"{band} is whole"] = not _form_reflectances(
        segment.flat("solar_zenith_angle"), segment.flat("cos_solar_zenith"), gain, values.ravel()
    )
    return values


def _temperatures(segment: KernelSegment, band: str) -> Array:
    context, notes = segment.context, segment.store.notes
    values = _read(segment, band, segment.store.columns_below("satellite_zenith_angle", 90.0))
    if band == context.roles.get("ir039"):
        if (stray := stray_light(segment)) is not None:
            notes["stray_light"] = stray = stray & (segment["satellite_zenith_angle"] < 90)
            values[stray] = _NAN
        coldest_k, warmest_k = context.scene.radiometry.clipped_k.get(band, _CLIPPED_K)
        notes["ir039_clipped"] = (values <= coldest_k + _ROUNDING_K) | (values >= warmest_k - _ROUNDING_K)
    offset_k = np.float32(context.calibration.get(band, 0.0))
    notes[f"{band} is whole"] = not _screen_temperatures(
        segment.flat("satellite_zenith_angle"), offset_k, values.ravel()
    )
    return values


def measured(segment: KernelSegment, band: str) -> Array:
    """Any band of the scene, calibrated, with NaN where it is bad or sees nothing."""
    thermal = segment.context.scene.sensor.bands[band].thermal
    return _temperatures(segment, band) if thermal else _reflectances(segment, band)


def provide_band(role: str, segment: KernelSegment) -> dict[str, Array]:
    if (own := segment.own_role(role)) != role and segment.band(own) == segment.band(role):
        return {role: segment[own]}
    return {role: measured(segment, str(segment.band(role)))}


def seen_pixels(segment: KernelSegment, band: str) -> Array:
    """Where a band should have values: on the Earth, and a solar one in sunlight."""
    notes = segment.store.notes
    if "earth" not in notes:
        notes["earth"] = segment["satellite_zenith_angle"] < 90
        notes["sunlit"] = notes["earth"] & (segment["solar_zenith_angle"] < LAST_SUNLIT_DEG)
    return notes["earth" if segment.context.scene.sensor.bands[band].thermal else "sunlit"]


def bad_pixels(segment: KernelSegment) -> dict[str, Array]:
    """For each band in use that has any: where it should have values, but has none."""
    notes = segment.store.notes
    if "bad" not in notes:
        found = {}
        for band, role in {band: role for role, band in segment.context.roles.items()}.items():
            values = segment[role]  # reading the band notes whether it is whole
            if not notes.get(f"{band} is whole") and (seen := seen_pixels(segment, band)).any():
                bad = np.isnan(values)
                bad &= seen
                if bad.any():
                    found[band] = bad
        notes["bad"] = found
    return notes["bad"]


def radiance_from(role: str, temperature: str, segment: KernelSegment) -> Array:
    return radiances_of(segment.planck(role), segment[temperature])
