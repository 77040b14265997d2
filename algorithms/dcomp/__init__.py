"""Daytime cloud optical depth and particle size (Walther et al.)."""

from pathlib import Path
from typing import Literal

from pydantic import Field as Option

from goesr.algorithms.cloud_physics import seen_albedo
from goesr.algorithms.cloud_physics.optics_fields import optics_fields
from goesr.algorithms.cloud_physics.table_folder import TABLE_FOLDER
from goesr.algorithms.dcomp.flags import PROCESSING_MEANINGS, QUALITY_MEANINGS
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

DATA = Path(__file__).parent / "data"
COST = Field("dcomp_cost", "DCOMP cost function at the solution", step=0.1)
QUALITY = Field("dcomp_quality_flag", "DCOMP quality", "status", meanings=QUALITY_MEANINGS)
PROCESSING = Field("dcomp_processing_flags", "DCOMP processing", "bits", meanings=PROCESSING_MEANINGS)
SURPRISE = Field(
    "dcomp_surprise",
    "-2 ln of the reflectances' probability under DCOMP's one layer",
    step=0.1,
    written=False,
)
# For the infrared retrievals and the twilight column, up to 87°.
TWILIGHT_DEPTH = Field("twilight_log_depth", "ln of the depth that the sunlight suggests", written=False)
TWILIGHT_WEIGHT = Field("twilight_log_depth_weight", "inverse variance of twilight_log_depth", written=False)
TWILIGHT_RADIUS = Field(
    "twilight_particle_size", "radius that the sunlight suggests", units="um", written=False
)
TWILIGHT = (TWILIGHT_DEPTH, TWILIGHT_WEIGHT, TWILIGHT_RADIUS)


class DcompOptions(Options):
    errors: Literal["budget", "document"] = "budget"
    """`document` takes table 12 and the priors of 3.4.2.4 as printed; `budget` adds each error in
    quadrature.
    """
    snow: Literal["swir_pair", "document"] = "swir_pair"
    """Over snow, add 1.6 µm to 2.2 µm, or give up the visible band and nothing more."""
    extra_band: bool = True
    """Add 1.6 µm for ice cloud too, whose size 2.2 µm alone determines poorly when it is thin."""
    twilight_depth: bool = True
    """Hand the infrared retrieval the sunlight's depth, with a weight that fades from 82° to 87°."""
    aerosol_depth: float = Option(0.1, ge=0, le=2)
    """Background aerosol optical depth of the whole column at 0.64 µm (table 9)."""
    calibration_error: float = Option(0.05, gt=0, le=0.5)
    """Relative one-sigma calibration error of each band (table 12)."""
    max_view_zenith_deg: float = Option(80.0, gt=0, le=88)
    """No retrieval beyond this."""


PLUGIN = Plugin(
    name="dcomp",
    summary="day optics by optimal estimation from a visible and a near-infrared band",
    run="goesr.algorithms.dcomp.kernel:run",
    provides=(*optics_fields("dcomp"), COST, SURPRISE, QUALITY, PROCESSING, *TWILIGHT),
    needs=("vis064", "cloud_mask", "retrieval_phase", "ir_cloud_pressure"),
    wants=(
        "nir225",
        "nir160",
        "snow_ice_fraction",
        "ir_cloud_emissivity",
        *seen_albedo.NAMES,
    ),
    options=DcompOptions,
    image_halo=1,
    version="6",
    table_folders=(DATA, TABLE_FOLDER),
)
