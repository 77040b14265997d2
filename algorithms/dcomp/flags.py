"""DCOMP's tables 14 and 15. The last quality value is ours, and so are the last two bits."""

FULL_QUALITY_SUN_DEG = 65.0

QUALITY_MEANINGS = (
    "good",
    "degraded_by_snow_or_sea_ice",
    "degraded_by_twilight",
    "cloud_free",
    "outside_observation_range",
    "missing_input",
    "retrieval_failed",
    "degraded_to_prior_radius",
)
GOOD, SNOW, TWILIGHT, CLOUD_FREE, OUT_OF_RANGE, MISSING_INPUT, FAILED, PRIOR_RADIUS = range(8)

PROCESSING_MEANINGS = (
    "invalid_geometry",
    "cloud_free",
    "missing_ancillary_data",
    "sea",
    "snow",
    "sea_ice",
    "default_surface_albedo",
    "retrieval_failed",
    "retrieval_successful",
    "high_cost",
    "drops_too_large",
)
(
    BAD_GEOMETRY,
    NO_CLOUD,
    NO_ANCILLARY,
    SEA,
    ON_SNOW,
    ON_SEA_ICE,
    DEFAULT_ALBEDO,
    NOT_CONVERGED,
    SUCCESSFUL,
    HIGH_COST,
    DROPS_TOO_LARGE,
) = (1 << bit for bit in range(len(PROCESSING_MEANINGS)))
