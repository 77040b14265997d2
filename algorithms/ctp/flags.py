"""Which path the cloud top took, and why."""

QUALITY_MEANINGS = (
    "good",
    "opaque_backup",
    "regression_backup",
    "outside_profile",
    "clear",
    "missing_input",
    "failed",
)
GOOD, OPAQUE_BACKUP, REGRESSION_BACKUP, OUTSIDE_PROFILE, CLEAR, MISSING_INPUT, FAILED = range(7)

PROCESSING_MEANINGS = (
    "window_ir",
    "from_temperature",
    "search_used",
    "no_optics",
    "no_temperature",
    "window_ir_failed",
    "opaque_backup_failed",
    "marine_lapse_rate",
    "several_levels_fit",
    "level_chosen_by_humidity",
    "thin_cloud_drawn_to_infrared_top",
    "degraded_optics",
    "raised_from_radiating_level",
    "blended_with_estimator",
    "raised_to_cloud_beside_it",
)
(
    WINDOW_IR,
    FROM_TEMPERATURE,
    SEARCHED,
    NO_OPTICS,
    NO_TEMPERATURE,
    WINDOW_FAILED,
    OPAQUE_FAILED,
    MARINE,
    AMBIGUOUS,
    BY_HUMIDITY,
    THIN,
    DEGRADED_OPTICS,
    RAISED,
    BLENDED,
    AT_EDGE,
) = (1 << bit for bit in range(len(PROCESSING_MEANINGS)))
