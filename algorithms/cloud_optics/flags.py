"""The quality of the merged optics, and the reasons for it."""

from goesr.algorithms.cloud_physics.codes import OPTICS_SOURCE_MEANINGS

SOURCE_MEANINGS = (*OPTICS_SOURCE_MEANINGS, "infrared_by_day")
INFRARED_OPTICS = len(OPTICS_SOURCE_MEANINGS)

QUALITY_MEANINGS = ("good", "degraded", "depth_is_lower_bound", "none")
GOOD, DEGRADED, LOWER_BOUND, NONE = range(4)

BIT_MEANINGS = (
    "low_sun",
    "snow_or_sea_ice",
    "slant_view",
    "missing_band",
    "infrared_by_day",
    "column_is_lower_bound",
    "top_layer_is_lower_bound",
    "ice_over_water",
    "partly_filled",
)
(
    LOW_SUN,
    SNOW,
    SLANT_VIEW,
    MISSING_BAND,
    INFRARED_BY_DAY,
    HIDDEN_COLUMN,
    OPAQUE_TOP,
    TWO_LAYERS,
    PARTLY_FILLED,
) = (1 << bit for bit in range(len(BIT_MEANINGS)))
POOR = SNOW | MISSING_BAND | INFRARED_BY_DAY  # too weak to build another retrieval on
DEGRADING = POOR | LOW_SUN | SLANT_VIEW
