"""What the estimator adds to the document's top: the way up from the radiating level, and its own level."""

import math

from goesr.algorithms.cloud_physics.partial_cover import rise_to_body
from goesr.algorithms.ctp import flags
from goesr.algorithms.ctp.inputs import Learnt
from goesr.algorithms.ctp.paths import Top
from goesr.framework.numerics.interpolation import lerp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Column
from goesr.framework.rtm.levels import DRY_GAS_CONSTANT, GRAVITY, STANDARD_LAPSE_RATE_K_M
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Integers, Mask, where
from goesr.framework.simd.fast import norm
from goesr.framework.simd.jit import inline

_COOLING_ERROR = 0.6  # relative; it covers 68 % of the errors in the simulated ice clouds
_LEAST_RISE_K = 0.2  # less is not worth a flag and another search for the level


@inline
def raised_to_top(top: Top, learnt: Learnt, i: Integers, wanted: Mask) -> Top:
    """T_top = T_radiating - cooling, in K. The window-IR path has made that step itself.

    A backup takes the cloud as black, so its error includes how far that is from the estimator's temperature.
    """
    cooling_k = learnt.cooling_k[i]
    doubt_k = where(top.quality == flags.GOOD, 0.0, top.temperature_k - learnt.temperature_k[i])
    raised = Top(
        top.temperature_k - cooling_k,
        norm(norm(top.error_k, doubt_k), _COOLING_ERROR * cooling_k),
        math.nan,
        top.quality,
        top.bits | flags.RAISED,
    )
    return where(
        wanted & ~math.isnan(cooling_k + top.temperature_k) & ((top.bits & flags.WINDOW_IR) == 0), raised, top
    )


@inline
def raised_to_body(top: Top, learnt: Learnt, i: Integers, wanted: Mask) -> Top:
    """Every retrieval takes the pixel as filled."""
    rise = rise_to_body(top.temperature_k, learnt.body_k[i], learnt.partly_filled[i])
    raised = Top(
        top.temperature_k - rise.cooling_k,
        norm(top.error_k, rise.error_k),
        math.nan,
        top.quality,
        top.bits | flags.AT_EDGE,
    )
    return where(wanted & (rise.cooling_k > _LEAST_RISE_K), raised, top)


@inline
def _own_top(learnt: Learnt, i: Integers, temperature_k: Floats) -> tuple[Floats, Floats]:
    """The estimator's pressure in hPa and its error in m. At an edge it rises at the standard lapse rate."""
    scale_height_m = DRY_GAS_CONSTANT * temperature_k / GRAVITY
    pressure_hpa = learnt.pressure_hpa[i]
    error_m = scale_height_m * learnt.pressure_uncertainty_hpa[i] / pressure_hpa
    rise = rise_to_body(learnt.temperature_k[i], learnt.body_k[i], learnt.partly_filled[i])
    return (
        pressure_hpa * fast.exp(-rise.cooling_k / (STANDARD_LAPSE_RATE_K_M * scale_height_m)),
        norm(error_m, rise.error_k / STANDARD_LAPSE_RATE_K_M),
    )


@inline
def blended_level(
    column: Column, learnt: Learnt, level: Floats, error_m: Floats, temperature_k: Floats, bottom: Floats
) -> tuple[Floats, Floats]:
    """The level and its error in m, by covariance intersection.

    Both estimates rest on the same radiances, so each has half its weight: 1/σ² = (1/σ₁² + 1/σ₂²) / 2.
    """
    pressure_hpa, learnt_error_m = _own_top(learnt, column.pixel, temperature_k)
    share = error_m**2 / (error_m**2 + learnt_error_m**2)
    blended = min(lerp(level, air.level_of_pressure(pressure_hpa), share), bottom)
    return where(share >= 0, (blended, learnt_error_m * math.sqrt(2 * share)), (level, error_m))
