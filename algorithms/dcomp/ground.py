"""The albedo under a cloud, and its error. A band to a lane."""

from goesr.algorithms.dcomp.inputs import Bands, Pixels
from goesr.framework.numerics.interpolation import clamp, lerp
from goesr.framework.simd.batches import Integers, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, known_or, lanes_of, larger, smaller, three_at_pixel

# One-sigma errors that we assume.
_ALBEDO_ERROR, _RELATIVE_ALBEDO_ERROR = 0.01, 0.15
_BUILT_IN_ERROR = 0.04  # the map has no season
_GLINT_ERROR = 0.2  # relative
_SNOW_CONTRAST = (0.6, 0.15, 0.1)  # between snow and bare ground, in each band


@inline
def ground_albedo(p: Pixels, bands: Bands, given: Lanes, i: Integers) -> tuple[Lanes, Lanes]:
    """The mean and the variance of a mixture: what is expected, and what was seen nearby.

    A snow cover between 0 and 1 is an expectation; the pixel has either none or all.
    """
    expected, land = smaller(larger(given, 0.0), 1.0), p.land_fraction[i]
    snow, contrast = clamp(p.snow_ice_fraction[i], 0.0, 1.0), lanes_of(_SNOW_CONTRAST)
    built_in = where(bands.albedo_is_default[i], _BUILT_IN_ERROR * land, 0.0)
    expected_variance = built_in**2 + snow * (1 - snow) * contrast * contrast

    weight = known_or(p.seen_albedo_weight[i], 0.0)
    change = known_or(three_at_pixel(bands.seen_albedo, i) - expected, 0.0)
    albedo = expected + weight * change
    variance = lerp(expected_variance, known_or(p.seen_albedo_spread[i], 0.0) ** 2, weight)
    variance += weight * (1 - weight) * change * change

    glint, relative = _GLINT_ERROR * p.glint_reflectance[i] * (1 - land), _RELATIVE_ALBEDO_ERROR * albedo
    return albedo, variance + _ALBEDO_ERROR**2 + glint**2 + relative * relative
