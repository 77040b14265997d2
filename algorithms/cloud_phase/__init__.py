"""Cloud type collapsed to NOAA's phase codes, and those to the two phases of NCOMP's table 4."""

from typing import TYPE_CHECKING

import numpy as np

from goesr.algorithms.common import codes
from goesr.framework.arrays import Array
from goesr.framework.plugin import Field, Options, Plugin

if TYPE_CHECKING:
    from goesr.framework.segment import Segment

CLOUD_PHASE = Field("cloud_phase", "cloud top phase", "category", meanings=codes.PHASE_MEANINGS)
RETRIEVAL_PHASE = Field(
    "retrieval_phase", "phase assumed by the retrievals", "category", meanings=codes.RETRIEVAL_PHASE_MEANINGS
)
# The last entry of each serves the missing value, -1.
_PHASE_OF_TYPE = np.array([*codes.PHASE_OF_TYPE, codes.MISSING], np.int8)
_RETRIEVAL_PHASE = np.array(
    [codes.NO_PHASE, *[codes.WATER] * 3, codes.ICE, codes.NO_PHASE, codes.MISSING], np.int8
)


def run(segment: "Segment", _options: Options) -> dict[str, Array]:
    phase = _PHASE_OF_TYPE[segment["cloud_type"]]
    if segment.is_supplied(CLOUD_PHASE.name):
        given = segment.supplied(CLOUD_PHASE.name)
        phase = np.where(np.isnan(given), phase, given).astype(np.int8)
    return {CLOUD_PHASE.name: phase, RETRIEVAL_PHASE.name: _RETRIEVAL_PHASE[phase]}


PLUGIN = Plugin(
    name="cloud_phase",
    summary="type collapsed to phase",
    run=run,
    provides=(CLOUD_PHASE, RETRIEVAL_PHASE),
    needs=("cloud_type",),
)
