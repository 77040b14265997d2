"""The built-in albedo map, and what goes before it."""

from datetime import UTC, datetime

import numpy as np
import pytest

from goesr import api
from tests.framework.nwp.files import write_netcdf

ERG, AMAZON, LAKE_CHAD_MARSH, KANEM = (20.0, -8.0), (-3.5, -65.5), (13.1, 14.1), (14.2, 15.0)
ATLANTIC, GREENLAND, UYUNI = (30.0, -50.0), (72.0, -40.0), (-20.2, -67.6)
HARUJ = (27.3, 17.5)  # a basalt field in Libya
GRASSLAND, GRASSLAND_RED = 10, 0.0788  # CLAVR-x's
FIELDS = ["land_albedo", "land_cover", "vis064_albedo", "nir160_albedo", "ir085_emissivity"]


def ground(places, supplied=None, **settings):
    latitude, longitude = np.array(places, np.float32).T[:, None]
    even = np.ones_like(latitude)
    told = {"solar_zenith_angle": 30, "satellite_zenith_angle": 40, "relative_azimuth_angle": 100}
    image = api.Image(
        "abi",
        "GOES-16",
        datetime(2024, 7, 1, 12, tzinfo=UTC),
        latitude,
        longitude,
        {"C02": 0.3 * even, "C05": 0.3 * even, "C11": 270 * even, "C14": 270 * even},
        {name: even * value for name, value in (told | (supplied or {})).items()},
    )
    found = api.process(image, settings={"products.extra_variables": FIELDS, **settings})
    return {name: found[name][0] for name in FIELDS}


def test_sand_is_bright_and_rain_forest_is_dark():
    found = ground([ERG, AMAZON])
    assert 0.35 < found["vis064_albedo"][0] < 0.5
    assert 0.55 < found["nir160_albedo"][0] < 0.75
    assert found["vis064_albedo"][1] < 0.05
    assert 0.15 < found["nir160_albedo"][1] < 0.25


def test_bright_sand_emits_less_at_8_5_um_than_the_dark_rock_of_its_class():
    found = ground([ERG, HARUJ])
    assert found["land_cover"][0] == found["land_cover"][1]
    assert found["ir085_emissivity"][0] < 0.9 < 0.93 < found["ir085_emissivity"][1]


def test_the_map_knows_what_the_class_does_not():
    """Through the air, Meteosat-11 saw 0.13 in the marsh and 0.32 on the dunes in July 2019."""
    found = ground([LAKE_CHAD_MARSH, KANEM])
    assert found["land_cover"][1] == GRASSLAND
    assert 0.05 < found["vis064_albedo"][0] < 0.13
    assert found["vis064_albedo"][1] == pytest.approx(0.32, abs=0.06)


def test_sea_ice_sheets_and_salt_are_left_to_their_class():
    found = ground([ATLANTIC, GREENLAND, UYUNI])
    assert np.isnan(found["land_albedo"]).all()
    assert np.isfinite(found["vis064_albedo"]).all()
    assert found["vis064_albedo"][1] > 0.8


def test_a_supplied_class_goes_before_the_map():
    found = ground([ERG, ERG], {"land_cover": np.array([GRASSLAND, np.nan])})
    assert found["vis064_albedo"][0] == pytest.approx(GRASSLAND_RED)
    assert found["vis064_albedo"][1] > 0.35


def test_a_supplied_albedo_is_the_lands_unless_it_holds_snow_or_water():
    given = {"vis064_albedo": 0.2, "snow_ice_fraction": np.array([0, 0.5, 0])}
    found = ground([AMAZON] * 3, given | {"land_fraction": np.array([1, 1, 0.5])})
    assert found["land_albedo"][0] == pytest.approx(0.2)
    assert (found["land_albedo"][1:] < 0.05).all()


def test_the_other_bands_follow_a_users_red_map():
    axes = {"lat": ("lat", np.arange(-6.0, 0)), "lon": ("lon", np.arange(-68.0, -62))}
    write_netcdf("red.nc", axes | {"vis064_albedo": ("lat lon", np.full((6, 6), 0.3))})
    found = ground([AMAZON, ERG], **{"surface.paths": "red.nc"})
    assert found["land_albedo"][0] == pytest.approx(0.3)
    assert found["nir160_albedo"][0] > 0.4
    assert found["land_albedo"][1] == ground([ERG])["land_albedo"][0]
