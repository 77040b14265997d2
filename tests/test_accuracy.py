"""Small, seeded runs of the experiments in docs/validation.md, against the aims that they meet."""

import numpy as np
import pytest

from validation import clear_sky, day, emittance_tables, night, olr, real_scenes, reflectance_tables


def test_dcomp_on_disort_radiances(data):
    rows = day.dcomp(data, 120)
    for phase, radius_limit_um in (("water", 2), ("ice", 5)):
        row = rows[f"{phase}, noise and table 12's calibration"]
        assert row["retrieved %"] >= 99
        assert abs(row["depth bias %"]) < 5
        assert row["depth scatter %"] < 20
        assert abs(row["radius bias µm"]) < radius_limit_um


def test_ncomp_on_disort_radiances(data):
    rows = night.ncomp(data, 120)
    assert rows["water, five bands (default)"]["radius rms %"] < 40
    assert rows["ice, five bands (default)"]["depth rms %"] < 32
    for phase in ("water", "ice"):
        ours, theirs = (rows[f"{phase}, {each}"] for each in ("five bands (default)", "`method: document`"))
        assert ours["depth rms %"] < theirs["depth rms %"]


def test_clear_sky_model_on_profiles_left_out(data):
    for band, rms_k in clear_sky.held_out_rms_k(data, "abi", "GOES-16").items():
        assert rms_k < (0.35 if band in ("C08", "C09") else 0.15), band


@pytest.mark.parametrize("phase", ["water", "ice"])
def test_reflectance_table_against_disort(data, phase):
    errors = reflectance_tables.relative_errors(data, "abi", "C06", phase, 4)
    assert np.sqrt(np.mean(errors**2)) < 0.01


def test_emittance_against_disort(data):
    assert emittance_tables.rms_by_model(data, "abi", "C14").mean() < 0.002


def test_olr_against_line_by_line_fluxes(data):
    for row in olr.line_by_line(data).values():
        assert row["rms"] < 3


def test_site_tiles_against_clavrx(data):
    (row,) = real_scenes.site_tiles(data).values()
    assert row
