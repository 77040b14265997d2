"""The four-level cloud mask."""

from typing import Literal

from goesr.algorithms.cloud_mask.flags import TEST_MEANINGS
from goesr.algorithms.cloud_physics.codes import MASK_MEANINGS
from goesr.algorithms.cloud_probability import WINDOW_ROLES
from goesr.framework.engine.plugin import Options, Plugin
from goesr.framework.scene.field import Field

CLOUD_MASK = Field("cloud_mask", "cloud mask", "category", meanings=MASK_MEANINGS)
TESTS = Field("cloud_mask_tests", "tests that found cloud", "bits", meanings=TEST_MEANINGS, written=False)
_TESTED_ROLES = ("vis064", "nir138", "nir160", "nir225", "ir039", "ir120")


class CloudMaskOptions(Options):
    method: Literal["probability", "thresholds"] = "probability"
    """Cut `cloud_probability` at 0.1, 0.5 and 0.9, or run the threshold tests."""


PLUGIN = Plugin(
    name="cloud_mask",
    summary="the probability of cloud in four levels, or threshold tests",
    run="goesr.algorithms.cloud_mask.kernel:run",
    provides=(CLOUD_MASK,),
    needs_one_of=WINDOW_ROLES,
    wants=("cloud_probability", *_TESTED_ROLES),
    options=CloudMaskOptions,
    image_halo=2,
    version="3",
)
TESTS_PLUGIN = Plugin(
    name="cloud_mask_tests",
    summary="which threshold tests find cloud; it runs only if its field is asked for",
    run="goesr.algorithms.cloud_mask.thresholds:run",
    provides=(TESTS,),
    needs=("ir110",),
    wants=_TESTED_ROLES,
    halo=1,
    version="2",
)
