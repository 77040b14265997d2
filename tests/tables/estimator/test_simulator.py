"""The simulated skies against the climatologies that they are drawn from, and against plain physics."""

import numpy as np
import pytest

from goesr.algorithms.cloud_probability import OUTPUTS
from goesr.algorithms.cloud_probability.experts import EXPERTS
from goesr.algorithms.cloud_probability.features import row_names
from goesr.algorithms.cloud_probability.network import layers_of
from goesr.framework.files.table_file import read_table
from goesr.framework.sensors import load_sensor
from goesr.tables.builders import estimator
from goesr.tables.estimator.skies import Imager


@pytest.fixture(scope="module")
def simulated(data):
    imager = Imager(data, load_sensor("abi"))
    return imager, *imager.simulate(np.random.default_rng(0), 2500, 4)


def test_cloud_is_as_frequent_as_modis_sees_it(simulated):
    """King et al. (2013), and Wang et al. (2000) for the layers."""
    _, skies, seen = simulated
    land, cloudy = skies.air.land, seen.top.cloudy
    assert cloudy[land].mean() == pytest.approx(0.55, abs=0.05)
    assert cloudy[~land].mean() == pytest.approx(0.72, abs=0.05)
    layers = sum(layer.depth > 0 for layer in skies.layers)
    assert (layers[cloudy] > 1).mean() == pytest.approx(0.42, abs=0.07)


def test_subvisible_cirrus_veils_a_sixth_of_the_clear_sky(simulated):
    """It raises the cloud amount from 0.68 to 0.73 (Stubenrauch et al. 2013)."""
    _, skies, seen = simulated
    assert (skies.layers[0].depth > 0)[~seen.top.cloudy].mean() == pytest.approx(0.05 / 0.32, abs=0.05)


def test_low_cloud_is_rarer_in_dry_air(simulated):
    _, skies, _ = simulated
    low, humidity = skies.layers[2].counts[skies.air.land], skies.air.low_humidity[skies.air.land]
    assert low[humidity < 0.3].mean() < low[humidity > 0.7].mean() / 2


def test_the_bands_show_their_well_known_signatures(simulated):
    imager, skies, seen = simulated
    kelvin = dict(zip(imager.infrared, seen.kelvin.T, strict=True))
    reflectance = dict(zip(imager.sunlit, seen.reflectance.T, strict=True))
    top, night, day = seen.top, skies.sun.cos_zenith < -0.1, skies.sun.cos_zenith > 0.3
    stratus, cirrus = (
        top.cloudy & ~top.ice & (top.depth > 8),
        top.cloudy & top.ice & ~top.over_water & (top.temperature_k < 240) & (abs(top.depth - 1.5) < 0.7),
    )
    snow = ~top.cloudy & (seen.snow > 0.9)
    assert np.median((kelvin["C14"] - top.temperature_k)[stratus]) == pytest.approx(0, abs=2)
    assert np.median((kelvin["C07"] - kelvin["C14"])[stratus & night]) < -1
    assert np.median((kelvin["C07"] - kelvin["C14"])[cirrus & night]) > 5
    assert np.median((kelvin["C14"] - kelvin["C15"])[cirrus]) > 1.5
    assert (
        np.median(reflectance["C04"][cirrus & day]) > 0.05 > np.median(reflectance["C04"][~top.cloudy & day])
    )
    assert np.median(reflectance["C05"][snow & day] / reflectance["C02"][snow & day]) < 0.25


def test_a_small_build_writes_a_table_for_the_sensors_bands(data, tmp_path):
    (path,) = estimator.build(data, tmp_path, load_sensor("viirs"), skies=4000, passes=2)
    table = read_table(path)
    assert list(table["thermal_band"]) == ["M15", "M16", "M14"]
    assert list(table["feature"]) == row_names(table["thermal_band"], table["sunlit_band"])
    assert [layers_of(table, expert)[-1][1].shape for expert in EXPERTS] == [(len(OUTPUTS),)] * 3
