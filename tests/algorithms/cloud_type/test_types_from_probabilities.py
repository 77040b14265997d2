"""Which liquid clouds count as supercooled, and which ice as overlap."""

import numpy as np
import pytest

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_type import kernel


def type_of(**given):
    values = dict.fromkeys(kernel.Pixels._fields, 0.0) | given
    pixels = kernel.Pixels(**{name: np.float32([value]) for name, value in values.items()})
    found = np.empty(1, np.int8)
    kernel._classify(pixels._replace(cloud_mask=np.int8([codes.CLOUDY])), np.float32([np.nan]), found)
    return found[0]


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
    found = type_of(
        likely_water_temperature=likely_k,
        likely_water_temperature_uncertainty=sigma_k,
        opaque_cloud_temperature=black_k,
    )
    assert found == expected


def test_the_rim_of_a_supercooled_cloud_is_supercooled():
    rim = {
        "likely_water_temperature": 277.0,
        "opaque_cloud_temperature": 277.0,
        "edge_body_temperature": 262.0,
    }
    assert type_of(**rim, edge_probability=0.8) == codes.SUPERCOOLED_TYPE
    assert type_of(**rim, edge_probability=0.0) == codes.WATER_TYPE


@pytest.mark.parametrize(
    ("thick", "overlap", "expected"),
    [
        (0.1, 0.2, codes.CIRRUS),
        (0.1, 0.6, codes.OVERLAP),
        (0.9, 0.2, codes.THICK_ICE),
        (0.9, 0.6, codes.THICK_ICE),
    ],
)
def test_only_thin_ice_is_typed_as_overlap(thick, overlap, expected):
    assert type_of(ice_probability=1.0, thick_ice_probability=thick, overlap_probability=overlap) == expected
