"""Slant views and missing bands cost quality, not the product, except where the documents say otherwise."""

import numpy as np
import pytest

from goesr import api
from goesr.algorithms.cloud_optics import flags
from goesr.algorithms.dcomp import flags as dcomp_flags

CIRRUS = {"C07": 272.0, "C11": 263.0, "C14": 260.0, "C15": 256.5, "C16": 247.0}
STRATUS = {"C02": 0.4, "C06": 0.25, "C07": 300.0, "C14": 283.0, "C15": 282.5}
DOCUMENTS = ("atbd.yaml", {"nwp.paths": []})


def pixel(bands, sun_deg=120.0, view_deg=40.0, without="", config=(None, None)):
    """Over the subtropical Atlantic."""
    longitude, latitude = np.meshgrid(np.linspace(-50, -49.9, 5), np.linspace(25, 24.9, 5))
    told = {
        "solar_zenith_angle": sun_deg,
        "satellite_zenith_angle": view_deg,
        "relative_azimuth_angle": 120.0,
        "cloud_mask": 3,
        "cloud_phase": 4 if bands is CIRRUS else 1,
    }
    bands, told = (
        {name: np.full((5, 5), value, float) for name, value in each.items() if name != without}
        for each in (bands, told)
    )
    image = api.Image("abi", "GOES-16", "2021-06-01T06:00", latitude, longitude, bands, told)
    return {name: values[2, 2] for name, values in api.process(image, *config).fields.items()}


@pytest.mark.parametrize(("view_deg", "ours", "theirs"), [(64, 0, 0), (72, 8, 1), (79, 8, 1), (81, 1, 1)])
def test_night_optics_reach_80_degrees_and_the_documents_65(view_deg, ours, theirs):
    found = pixel(CIRRUS, view_deg=view_deg)
    assert found["ncomp_quality_flag"] == ours
    assert np.isfinite(found["cloud_optical_depth"]) == (view_deg < 80)
    assert bool(found["cloud_optics_flags"] & flags.SLANT_VIEW) == (65 < view_deg < 80)
    assert pixel(CIRRUS, view_deg=view_deg, config=DOCUMENTS)["ncomp_quality_flag"] == theirs


@pytest.mark.parametrize("band", ["C07", "C15"])
def test_a_missing_band_degrades_ncomp_and_stops_the_documents(band):
    found = pixel(CIRRUS, without=band)
    assert found["cloud_optical_depth"] == pytest.approx(pixel(CIRRUS)["cloud_optical_depth"], rel=0.5)
    assert found["cloud_optics_flags"] & flags.POOR == flags.MISSING_BAND
    assert found["cloud_optics_quality"] in (flags.DEGRADED, flags.LOWER_BOUND)
    assert np.isnan(pixel(CIRRUS, without=band, config=DOCUMENTS)["cloud_optical_depth"])


def test_a_visible_band_alone_gives_a_flagged_depth_at_the_prior_radius():
    whole, found = pixel(STRATUS, 30.0), pixel(STRATUS, 30.0, without="C06")
    assert whole["cloud_optics_quality"] == flags.GOOD
    assert found["cloud_optics_quality"] == flags.DEGRADED
    assert found["cloud_particle_size"] == pytest.approx(10.0, rel=1e-3)
    assert found["cloud_optical_depth"] == pytest.approx(whole["cloud_optical_depth"], rel=0.15)


def test_water_that_is_too_dark_for_any_drops_keeps_its_depth_and_gets_a_flagged_prior_radius():
    """As in the shadow of ice, which takes more of 2.2 µm than of the visible."""
    shaded = STRATUS | {"C06": 0.08}
    whole, found = pixel(STRATUS, 30.0), pixel(shaded, 30.0)
    assert found["cloud_particle_size"] == pytest.approx(10.0, rel=1e-3)
    assert found["cloud_optical_depth"] == pytest.approx(whole["cloud_optical_depth"], rel=0.15)
    assert found["dcomp_quality_flag"] == dcomp_flags.PRIOR_RADIUS
    assert found["cloud_optics_quality"] == flags.DEGRADED
    assert found["dcomp_processing_flags"] & dcomp_flags.DROPS_TOO_LARGE
    assert not whole["dcomp_processing_flags"] & dcomp_flags.DROPS_TOO_LARGE
    assert pixel(shaded, 30.0, config=DOCUMENTS)["cloud_particle_size"] > 32


def test_without_a_visible_band_the_day_has_the_infrareds_optics():
    found = pixel(CIRRUS, 30.0, without="C07")
    assert found["cloud_optics_source"] == flags.INFRARED_OPTICS
    assert found["cloud_optics_flags"] & flags.POOR
    by_night = pixel(CIRRUS, without="C07")["top_layer_optical_depth"]
    assert found["cloud_optical_depth"] == pytest.approx(by_night, rel=0.25)
