"""The estimator in the chain, against the clouds that were put into the sample scene."""

import numpy as np
import pytest
from netCDF4 import Dataset
from scipy.special import expit

from goesr import api
from goesr.algorithms import cloud_probability as declared
from goesr.algorithms.cloud_probability import experts, features, kernel, network
from goesr.config.errors import InputError
from goesr.framework.scene.window import Window
from goesr.framework.sensors import load_sensor, sensor_names
from goesr.tables.simulation.weather import random_clouds
from tests.framework.engine import scenes

DAY_TO_NIGHT = Window(200, 248, 0, 640)
WINDOW_BANDS = ("C11", "C13", "C14", "C15")
ALL_BANDS = tuple(load_sensor("abi").bands)


def products(change=None, without=(), settings=()):
    scene = scenes.opened(change, without, window=DAY_TO_NIGHT)
    return scenes.process(scene, settings, nwp=True), scenes.warnings(scene)


@pytest.fixture(scope="module")
def whole():
    return products()[0]


@pytest.fixture(scope="module")
def true_phase(sample):
    with Dataset(next((sample / "abi").glob("*C14*"))) as file:
        return random_clouds(file["Rad"].shape, seed=0).phase[DAY_TO_NIGHT.slices]


def test_the_probabilities_tell_the_true_skies_apart(whole, true_phase):
    cloud, ice = whole["cloud_probability"], whole["ice_probability"]
    assert np.median(cloud[true_phase == 0]) < 0.1 < 0.9 < np.median(cloud[true_phase > 0])
    assert ((ice > 0.5) == (true_phase == 2))[true_phase > 0].mean() > 0.95
    assert (whole["overlap_probability"] <= ice).all()


def test_mask_and_phase_follow_from_the_probabilities(whole):
    np.testing.assert_array_equal(
        whole["cloud_mask"], np.digitize(whole["cloud_probability"], (0.1, 0.5, 0.9))
    )
    cloudy = whole["cloud_mask"] >= 2
    np.testing.assert_array_equal(
        (whole["retrieval_phase"] == 2)[cloudy], (whole["ice_probability"] > 0.5)[cloudy]
    )


@pytest.mark.parametrize("band", WINDOW_BANDS)
def test_any_one_window_band_gives_a_mask_and_a_phase(band, true_phase):
    found, _ = products(without=set(ALL_BANDS) - {band})
    assert (found["cloud_mask"] >= 0).all()
    assert (found["cloud_mask"][true_phase == 2] >= 2).mean() > 0.9
    assert (found["cloud_mask"][true_phase == 0] < 2).mean() > 0.9
    assert (found["retrieval_phase"][found["cloud_mask"] >= 2] > 0).all()


def test_a_band_missing_in_some_pixels_counts_as_absent_there_and_only_there(whole):
    def spoil(bands):
        bands["C07"][:, 300:] = bands["C10"][:, 300:] = np.nan

    spoilt, absent = products(spoil)[0], products(without=["C07", "C10"])[0]
    for name in ("cloud_probability", "ice_probability"):
        np.testing.assert_array_equal(spoilt[name][:, :295], whole[name][:, :295])
        np.testing.assert_allclose(spoilt[name][:, 305:], absent[name][:, 305:], atol=2e-3)
        assert np.abs(absent[name] - whole[name]).max() > 0.05


def test_a_band_that_no_sky_would_give_is_flagged(whole):
    def spoil(bands):
        bands["C15"][10:20] += 25

    flag = products(spoil)[0]["cloud_probability_quality_flag"]
    assert (flag[10:20] == declared.UNLIKE_SIMULATIONS).mean() > 0.95
    assert (whole["cloud_probability_quality_flag"] == declared.GOOD).mean() > 0.98


def test_the_thresholds_serve_a_sensor_without_an_estimator(monkeypatch, tmp_path):
    by_option, _ = products(
        settings={f"algorithms.{name}.method": "thresholds" for name in ("cloud_mask", "cloud_type")}
    )
    monkeypatch.setattr(declared, "DATA", tmp_path)
    found, warnings = products(settings={"products.extra_variables": ["cloud_mask_tests"]})
    assert "abi has no estimator, so threshold tests give the mask and type" in warnings
    assert (found["cloud_probability_quality_flag"] == declared.NO_ESTIMATE).all()
    np.testing.assert_array_equal(found["cloud_mask"] >= 2, found["cloud_mask_tests"] > 0)
    np.testing.assert_array_equal(found["cloud_type"], by_option["cloud_type"])
    assert np.isfinite(found["cloud_top_pressure"][found["cloud_mask"] >= 2]).all()


def test_the_compiled_networks_are_the_tables_matrix_products(monkeypatch):
    seen, estimate = {}, kernel.estimate

    def spy(given, networks, scratch, probabilities, tops):
        estimate(given, networks, scratch, probabilities, tops)
        inputs, _, shares = features.features_of(given)
        seen.update(inputs=inputs, shares=shares, cloud=probabilities[0].copy())

    monkeypatch.setattr(kernel, "estimate", spy)
    products(without=["C02", "C04"])
    table = network.estimator_table("abi")
    names = features.row_names(table["thermal_band"], ["C03", "C05", "C06"])
    columns = dict(zip(names, seen["inputs"].T.astype(float), strict=True))
    inputs = np.transpose([columns.get(n, columns["lit"] * n.endswith("missing")) for n in table["feature"]])
    log_odds = 0
    for expert, share in zip(experts.EXPERTS, seen["shares"].T, strict=True):
        values = inputs
        for number, (weights, biases) in enumerate(network.layers_of(table, expert)):
            values = (np.maximum(values, 0) if number else values) @ weights + biases
        log_odds += share * values[:, 0]
        assert (share == 1).any() and ((share > 0) & (share < 1)).any()
    np.testing.assert_allclose(seen["shares"].sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(seen["cloud"], expit(log_odds), atol=1e-3)


def test_nothing_steps_where_the_sunlit_bands_end():
    def overlap_at(sun_deg):
        even = np.ones((1, 1))
        bands = {"C02": 0.018, "C05": 0.012, "C07": 262.0, "C11": 251.0, "C14": 250.0, "C15": 248.0}
        bands, sun = (
            {name: even * value for name, value in bands.items()},
            {"solar_zenith_angle": sun_deg * even},
        )
        image = api.Image("abi", "GOES-16", "2021-06-21 23:00", 30 * even, -60 * even, bands, sun, -75.2)
        return api.process(image)["overlap_probability"].item()

    assert abs(overlap_at(85.98) - overlap_at(86.02)) < 0.01
    assert abs(overlap_at(83.98) - overlap_at(84.02)) < 0.01
    assert abs(overlap_at(84.0) - overlap_at(86.02)) > 0.05


@pytest.mark.parametrize("sensor", sensor_names())
def test_every_shipped_sensor_has_a_fully_trained_estimator(sensor):
    table = network.estimator_table(sensor)
    assert "6000000 skies" in table.attributes["method"]
    assert set(table["thermal_band"]) | set(table["sunlit_band"]) <= set(load_sensor(sensor).bands)


def test_a_table_for_other_inputs_is_refused(monkeypatch):
    monkeypatch.setattr(network, "FEATURES_VERSION", 99)
    with pytest.raises(InputError, match=r"estimator_abi\.nc: made for other inputs; renew it"):
        network.estimator_table("abi")
