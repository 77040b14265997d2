"""Nighttime cloud optical depth and particle size (Minnis and Heck)."""

from pathlib import Path
from typing import Literal

from pydantic import Field as Option

from goesr.algorithms.cloud_physics.optics_fields import night_fields
from goesr.algorithms.cloud_physics.table_folder import TABLE_FOLDER
from goesr.algorithms.ncomp.flags import PROCESSING_MEANINGS, QUALITY_MEANINGS
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

DATA = Path(__file__).parent / "data"
QUALITY = Field("ncomp_quality_flag", "NCOMP quality", "status", meanings=QUALITY_MEANINGS)
PROCESSING = Field("ncomp_processing_flags", "NCOMP processing", "bits", meanings=PROCESSING_MEANINGS)
LAYER_MEANINGS = ("not_retrieved", "one_layer", "ice_over_water")
ONE_LAYER, TWO_LAYERS = 1, 2
LAYERS = Field("ncomp_layers", "cloud layers that NCOMP assumed", "status", meanings=LAYER_MEANINGS)
TWO_LAYER_PROBABILITY = Field(
    "ncomp_two_layer_probability", "probability of a water cloud under NCOMP's ice", step=1e-3, written=False
)
MARKS = (QUALITY, PROCESSING, LAYERS, TWO_LAYER_PROBABILITY)
LIKELY_TEMPERATURES = tuple(
    f"likely_{phase}_temperature{suffix}" for suffix in ("", "_uncertainty") for phase in ("water", "ice")
)


class NcompOptions(Options):
    method: Literal["estimation", "document"] = "estimation"
    """`document` is equation 9 with the depth iteration and size search; `estimation` is optimal
    estimation.
    """
    extra_bands: bool = True
    """With `estimation`, add 8.5 and 13.3 µm."""
    twilight_sunlight: bool = True
    """With `estimation`, model the sunlight at 3.9 µm from 82° to 90° instead of dropping the band."""
    both_phases: bool = False
    """Solve for the other phase too, and set processing bits 2 to 9. The products do not change."""
    skin_temperature: Literal["check", "nwp", "clear_sky"] = "check"
    """With `document`: NWP's skin temperature, the one implied by the clear-sky radiance, or the check
    of 3.4.2.2.
    """
    thick_cloud_defaults: bool = False
    """Give clouds deeper than 5 a default depth and size."""
    shortwave_slope: float = Option(1.0, gt=0.5, lt=1.5)
    """Recalibration of the 3.9 µm brightness temperature: slope."""
    shortwave_offset_k: float = Option(0.0, gt=-150, lt=150)
    """Recalibration of the 3.9 µm brightness temperature: offset."""
    max_view_zenith_deg: float | None = Option(None, gt=0, le=82)
    """No retrieval from this angle on: by default 80, or with `document` the 65 of table 7."""

    @property
    def view_limit_deg(self) -> float:
        return self.max_view_zenith_deg or (65.0 if self.method == "document" else 80.0)


PLUGIN = Plugin(
    name="ncomp",
    summary="night and twilight optics from 3.9, 11 and 12 µm, and 8.5 and 13.3 µm if present",
    run="goesr.algorithms.ncomp.kernel:run",
    provides=(*night_fields("ncomp"), *MARKS),
    needs=("ir110", "cloud_type", "retrieval_phase", "ir_cloud_temperature", "ir_cloud_pressure"),
    wants=(
        *("ir039", "ir120", "ir085", "ir133", "ir_cloud_temperature_uncertainty"),
        *("opaque_cloud_temperature", "likely_cirrus_temperature", "likely_lower_level"),
        *(*LIKELY_TEMPERATURES, "overlap_probability"),
        *("twilight_log_depth", "twilight_log_depth_weight"),
    ),
    options=NcompOptions,
    version="4",
    table_folders=(DATA, TABLE_FOLDER),
)
