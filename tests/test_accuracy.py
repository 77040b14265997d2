"""Small, seeded runs of the experiments in docs/validation.md, against their limits."""

import numpy as np
import pytest

from validation import (
    clear_sky,
    cloud_top,
    day,
    emittance_tables,
    night,
    olr,
    real_clouds,
    reflectance_tables,
    stand_ins,
    terminator,
)


def test_dcomp_on_disort_radiances(data):
    errors = "noise and table 12's calibration"
    rows = day.dcomp(data, 120, [errors])
    for phase, radius_limit_um in (("water", 2), ("ice", 5)):
        row = rows[f"{phase}, {errors}"]
        assert row["retrieved %"] >= 99
        assert abs(row["depth bias %"]) < 5
        assert row["depth scatter %"] < 20
        assert abs(row["radius bias µm"]) < radius_limit_um


def test_the_faintest_water_is_not_held_up_by_the_prior(data):
    faintest = day.thin_water(data, 120)["depth 0.2 to 0.5"]
    assert faintest["median ratio"] < 1.9
    assert faintest["depth in 1σ %"] > 60


def test_ncomp_on_disort_radiances(data):
    rows = night.ncomp(data, 120)
    assert rows["water, five bands (default)"]["radius rms %"] < 40
    assert rows["ice, five bands (default)"]["depth rms %"] < 32
    for phase in ("water", "ice"):
        ours, theirs = (rows[f"{phase}, {each}"] for each in ("five bands (default)", "`method: document`"))
        assert ours["depth rms %"] < theirs["depth rms %"]


def test_a_second_layer_is_found_and_halves_the_depth_bias(data):
    rows = night.two_layers(data, 60)
    ours, single = (rows[f"ice over water, {each}"] for each in ("default", "one layer assumed"))
    assert ours["two layers found %"] > 70
    assert rows["ice alone, default"]["two layers found %"] < 10
    assert ours["depth bias %"] < single["depth bias %"] / 2
    assert ours["height rms m"] < 1.25 * rows["ice alone, default"]["height rms m"]


def test_faint_real_cirrus_over_the_sea_is_about_as_deep_in_the_blue_as_at_0_86_um(data):
    assert abs(stand_ins.stand_ins(data)["AMI, 0.47 against 0.86 µm, ice"]["0.2 to 1"]) < 25


def test_cloud_top_on_disort_radiances(data):
    rows = cloud_top.level_choices(data, 100)
    assert rows["`water_level: likely` (default)"]["hPa"] < rows["`water_level: document`"]["hPa"]
    for units, row in cloud_top.error_parts(data, 100).items():
        assert 55 < row["in 1σ %"] < 81, units  # 60 to 76, and the sampling error of 100 cells


def test_no_step_from_day_into_twilight(data):
    rows = terminator.steps(data, sun_deg=np.array([81.5, 82.5]))
    for cloud in ("water, depth 2.5", "water, depth 5", "ice, depth 1", "ice, depth 2.5", "ice, depth 5"):
        assert max(rows[f"default, {cloud}"].values()) < 15, cloud


def test_clear_sky_model_on_profiles_left_out(data):
    for band, rms_k in clear_sky.held_out_rms_k(data, "abi", "GOES-16").items():
        assert rms_k < (0.35 if band in ("C08", "C09") else 0.15), band


def test_trace_gases_cool_the_window_only_where_crtm_left_them_out(data):
    """CRTM's sum over IASI's channels is 0.3 K warmer at 10.8 µm than a sensor's own coefficients."""
    rows = clear_sky.trace_gases(data)
    assert rows["Meteosat-11, the gases' effect"]["ir110"] == pytest.approx(-0.3, abs=0.1)
    assert clear_sky.trace_gases.experiment.breaches(rows) == []


@pytest.mark.parametrize("phase", ["water", "ice"])
def test_reflectance_table_against_disort(data, phase):
    errors = reflectance_tables.relative_errors(data, "abi", "C06", phase, 4)
    assert np.sqrt(np.mean(errors**2)) < 0.01


def test_emittance_against_disort(data):
    assert emittance_tables.rms_by_model(data, "abi", "C14").mean() < 0.002


def test_olr_against_line_by_line_fluxes(data):
    simulator, regression = olr.line_by_line(data).values()
    assert simulator["rms W m-2"] < 1
    assert abs(regression["bias W m-2"]) < 1


def test_olr_rms_is_under_three_watts(data):
    assert olr.line_by_line(data)["all bands (default) against line-by-line"]["rms W m-2"] < 3


def test_the_tops_stay_without_band_14(data):
    assert real_clouds.without_band_14.experiment.breaches(real_clouds.without_band_14(data)) == []


@pytest.mark.parametrize("measure", [real_clouds.site_clouds, real_clouds.senegal, real_clouds.stations])
def test_real_scenes_keep_their_limits(data, measure):
    rows = measure(data)
    assert measure.experiment.breaches(rows) == []
    for label in (each for each in rows if each.endswith("estimator")):
        for column in {"mask %", "phase %"} & set(rows[label]):
            assert rows[label][column] > rows[label.replace("estimator", "thresholds")][column], column
