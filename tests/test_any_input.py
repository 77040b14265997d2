"""Whatever the bands hold, products are in range or missing with a flag. `make test-bounds` checks
indices.
"""

import numpy as np
import pytest

from goesr import api

SHAPE = (40, 90)
RANGES = {
    "cloud_top_temperature": (150, 340),
    "cloud_top_pressure": (30, 1100),
    "cloud_top_height": (-500, 25000),
    "cloud_optical_depth": (0, 160),
    "cloud_particle_size": (1, 110),
    "liquid_water_path": (0, 2e4),
    "ice_water_path": (0, 2e4),
    "olr": (0, 600),
}
SETTINGS = {
    "default": (None, {}),
    "documents": ("atbd.yaml", {"nwp.paths": []}),
    "sist": (None, {"algorithms.sist.enabled": True}),
}


def image(bands, east=(-170, 20)):
    longitude, latitude = np.meshgrid(np.linspace(*east, SHAPE[1]), np.linspace(90, -90, SHAPE[0]))
    return api.Image(
        "abi", "GOES-16", "2021-06-01T22:00", latitude, longitude, bands, satellite_longitude=-75
    )


def wild_bands(seed):
    random = np.random.default_rng(seed)
    scene_k, bands = random.uniform(170, 330, SHAPE), {}
    for number in range(1, 17):
        if number < 7:
            values = random.uniform(-0.2, 1.6, SHAPE)
        else:
            values = scene_k + random.normal(size=SHAPE) * random.choice([1, 5, 60], SHAPE)
        absurd = random.choice([np.nan, np.inf, -np.inf, 0, -1e30, 1e30, 1e-30, 100.01, 449.9], SHAPE)
        bands[f"C{number:02d}"] = np.where(random.random(SHAPE) < 0.05, absurd, values)
    return bands


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", SETTINGS)
def test_products_are_in_range_or_flagged(settings, seed):
    found = api.process(image(wild_bands(seed)), *SETTINGS[settings]).fields
    for name, (low, high) in RANGES.items():
        values = found[name][~np.isnan(found[name])]
        assert values.size > 20, name
        assert low <= values.min() <= values.max() <= high, name
    for name in (each for each in found if each.endswith("_uncertainty")):
        values = found[name][~np.isnan(found[name])]
        assert (np.isfinite(values) & (values >= 0)).all(), name
    for name, flag in (("cloud_top_pressure", "ctp_quality_flag"), ("olr", "olr_qc_ret")):
        assert (found[flag][np.isnan(found[name])] != 0).all(), name
    assert (found["dcomp_quality_flag"][np.isnan(found["cloud_optical_depth"])] != 0).all()


@pytest.mark.parametrize("window", ["C13", "C14"])
def test_one_window_band_gives_a_mask_and_a_cloud_top(window):
    found = api.process(image({window: np.full(SHAPE, 235.0)}, east=(-100, -50)))
    tropics = slice(16, 24)
    assert (found["cloud_mask"][tropics] == 3).all()
    assert ((found["cloud_top_pressure"][tropics] > 100) & (found["cloud_top_pressure"][tropics] < 350)).all()
    assert "olr" not in found.fields


def test_scene_beyond_the_horizon_has_only_missing_products():
    found = api.process(image(wild_bands(0), east=(60, 150)))
    assert (found["cloud_mask"] == -1).all()
    assert all(np.isnan(found[name]).all() for name in RANGES)


def test_clear_scene_has_no_cloud_products():
    bands = {name: np.full(SHAPE, 290.0) for name in ("C07", "C14", "C15")}
    scene = image(bands, east=(-100, -50))
    scene.fields["cloud_mask"] = np.zeros(SHAPE)
    found = api.process(scene)
    assert np.isnan(found["cloud_top_pressure"]).all()
    assert np.isnan(found["cloud_optical_depth"]).all()
