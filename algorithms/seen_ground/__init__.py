"""The land's albedo as the image shows it. The built-in map has no season."""

from goesr.algorithms.cloud_physics.seen_albedo import FIELDS, ROLES
from goesr.framework.engine.plugin import Plugin

REACH = 10

PLUGIN = Plugin(
    name="seen_ground",
    summary="the albedo of land under cloud, from the clear and thinly veiled land around it",
    version="2",
    run="goesr.algorithms.seen_ground.kernel:run",
    provides=FIELDS,
    wants=(
        *ROLES,
        "cloud_mask",
        "cloud_probability",
        "ice_probability",
        "overlap_probability",
        "thick_ice_probability",
    ),
    halo=REACH,
)
