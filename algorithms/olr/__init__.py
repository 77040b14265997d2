"""Outgoing longwave radiation by multi-spectral regression (Lee, Laszlo and Gruber)."""

from pathlib import Path
from typing import Literal

from goesr.algorithms.olr.models import ROLES
from goesr.framework.plugin import Field, Options, Plugin

DATA = Path(__file__).parent / "data"
INPUT_MEANINGS = (
    "invalid_zenith_angle",
    *(f"invalid_radiance_abi_band_{band}" for band in range(8, 17)),
    "zenith_angle_above_62",
)
OLR = Field(
    "olr", "outgoing longwave radiation", units="W m-2", step=0.05, standard_name="toa_outgoing_longwave_flux"
)
QC_INPUT = Field("olr_qc_input", "OLR input quality", "bits", meanings=INPUT_MEANINGS)
QC_RET = Field(
    "olr_qc_ret",
    "OLR retrieval quality",
    "bits",
    meanings=("retrieval_failed", "invalid_input", "output_out_of_range"),
)


class OlrOptions(Options):
    model: Literal["a", "b", "c"] = "c"
    """The document's regression: A and B are linear in three and four bands, C is cubic in five."""


PLUGIN = Plugin(
    name="olr",
    summary="outgoing longwave radiation, whatever the sky",
    run="goesr.algorithms.olr.kernel:run",
    provides=(OLR, QC_INPUT, QC_RET),
    needs=ROLES,
    options=OlrOptions,
    table_folders=(DATA,),
)
