"""SIST (Heck et al.): temperature, phase, depth and size together, at night and in twilight."""

from pydantic import Field as Option

from goesr.algorithms.cloud_physics.optics_fields import night_fields
from goesr.algorithms.cloud_physics.table_folder import TABLE_FOLDER
from goesr.algorithms.ncomp import LIKELY_TEMPERATURES
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

QUALITY_MEANINGS = ("good", "depth_is_lower_bound", "not_attempted", "no_solution")
GOOD, LOWER_BOUND, NOT_ATTEMPTED, NO_SOLUTION = range(4)
QUALITY = Field("sist_quality_flag", "SIST quality", "status", meanings=QUALITY_MEANINGS)


class SistOptions(Options):
    enabled: bool = False
    """Run SIST. Where it finds a solution, that replaces ir_cloud_top's and NCOMP's."""
    extra_bands: bool = True
    """Add 8.5 and 13.3 µm to the paper's three bands."""
    max_view_zenith_deg: float = Option(80.0, gt=0, le=82)
    """No retrieval from this angle on."""


PLUGIN = Plugin(
    name="sist",
    summary="night temperature, phase and optics without an upstream cloud top",
    run="goesr.algorithms.sist.kernel:run",
    provides=(*night_fields("sist"), QUALITY),
    needs=("ir110", "ir120", "ir039", "opaque_cloud_temperature"),
    wants=("ir085", "ir133", *LIKELY_TEMPERATURES),
    revises=("retrieval_phase",),
    options=SistOptions,
    version="4",
    table_folders=(TABLE_FOLDER,),
)
