"""Which of a sensor's networks judge a pixel. Each has only its own skies to learn, so it can be small."""

import math

from goesr.framework.numerics.interpolation import ramp
from goesr.framework.simd.batches import Floats, where
from goesr.framework.simd.jit import inline

EXPERTS = ("dark", "sunlit", "sunlit_land")
DARK = EXPERTS.index("dark")  # it reads no sunlit band
LAST_SUNLIT_COSINE = math.cos(math.radians(86.0))
_FULLY_SUNLIT_COSINE = math.cos(math.radians(84.0))
# Shares of the way from clear sky's temperature to the tropopause's. Beyond them the ground hardly matters.
_LAND_FADES = (0.4, 0.5)

Shares = tuple[Floats, Floats, Floats]


@inline
def shares_of(cos_sun: Floats, land_fraction: Floats, coldness: Floats) -> Shares:
    """They add up to 1. They fade, so that no product steps at dusk or shows a coast in cold cloud."""
    lit = ramp(cos_sun, LAST_SUNLIT_COSINE, _FULLY_SUNLIT_COSINE)
    lit = lit * lit * (3 - 2 * lit)  # without a kink at either end
    land = where(land_fraction > 0, ramp(coldness, _LAND_FADES[1], _LAND_FADES[0]), 0.0)
    return 1 - lit, lit * (1 - land), lit * land
