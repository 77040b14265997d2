"""Land cover classes: the University of Maryland's 0 to 13, and permanent ice."""

COVER_NAMES = (
    "water",
    "evergreen_needleleaf",
    "evergreen_broadleaf",
    "deciduous_needleleaf",
    "deciduous_broadleaf",
    "mixed_forest",
    "woodland",
    "wooded_grassland",
    "closed_shrubland",
    "open_shrubland",
    "grassland",
    "cropland",
    "bare",
    "urban",
    "permanent_ice",
)
WATER = COVER_NAMES.index("water")
OPEN_SHRUBLAND = COVER_NAMES.index("open_shrubland")
GRASSLAND = COVER_NAMES.index("grassland")
BARE = COVER_NAMES.index("bare")
PERMANENT_ICE = COVER_NAMES.index("permanent_ice")
# Cox and Munk (1954), at a wind of 7 m/s.
SEA_SLOPE_VARIANCE = 0.003 + 0.00512 * 7.0
