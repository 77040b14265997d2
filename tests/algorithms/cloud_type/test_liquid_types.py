"""Which liquid clouds count as supercooled."""

import numpy as np
import pytest

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_type import kernel


@pytest.mark.parametrize(
    ("likely_k", "sigma_k", "black_k", "expected"),
    [
        (271.0, 9.0, 280.0, codes.WATER_TYPE),  # stratocumulus under a veil of cirrus
        (271.0, 2.0, 280.0, codes.SUPERCOOLED_TYPE),  # thin altocumulus over warm ground
        (271.0, 9.0, 272.0, codes.SUPERCOOLED_TYPE),
        (275.0, 9.0, 268.0, codes.WATER_TYPE),  # fog over colder ground
        (271.0, 9.0, np.nan, codes.SUPERCOOLED_TYPE),
    ],
)
def test_only_a_doubtful_top_follows_a_warmer_black_cloud(likely_k, sigma_k, black_k, expected):
    values = dict.fromkeys(kernel.Pixels._fields, 0.0) | {
        "likely_water_temperature": likely_k,
        "likely_water_temperature_uncertainty": sigma_k,
        "opaque_cloud_temperature": black_k,
    }
    pixels = kernel.Pixels(**{name: np.float32([value]) for name, value in values.items()})
    found = np.empty(1, np.int8)
    kernel._classify(pixels._replace(cloud_mask=np.int8([codes.CLOUDY])), np.float32([np.nan]), found)
    assert found[0] == expected
