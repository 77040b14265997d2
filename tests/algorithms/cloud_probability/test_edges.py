"""Pixels mixed from an opaque cloud and the sea beside it, whose true top is therefore the cloud's."""

import numpy as np
import pytest

from goesr import api
from goesr.algorithms.cloud_optics import flags as optics_flags
from goesr.algorithms.ctp import flags as ctp_flags

LINES, MIDDLE = 9, (4, 4)
WAVENUMBERS = {"C07": 2570.0, "C11": 1184.0, "C14": 894.0, "C15": 815.0}
SEA = {"C07": 296.5, "C11": 293.0, "C14": 295.7, "C15": 293.5}
DECK = {"C07": 274.0, "C11": 276.5, "C14": 278.0, "C15": 277.5}
LOWER_DECK = {"C07": 283.0, "C11": 285.2, "C14": 287.0, "C15": 286.2}


def mixed(cover):
    def kelvin(band):
        second_k = 1.4388 * WAVENUMBERS[band]
        radiance = cover / np.expm1(second_k / DECK[band]) + (1 - cover) / np.expm1(second_k / SEA[band])
        return second_k / np.log1p(1 / radiance)

    return {band: kelvin(band) for band in WAVENUMBERS}


def middle_of(west, own, east, **supplied):
    columns, even = [west] * 4 + [own] + [east] * 4, np.ones((LINES, LINES))
    bands = {band: even * [each[band] for each in columns] for band in WAVENUMBERS}
    given = {"land_fraction": 0, "surface_elevation": 0, "skin_temperature": 299, **supplied}
    fields = {name: value * even for name, value in given.items()}
    image = api.Image("abi", "GOES-16", "2021-12-21 06:00", 15 * even, -50 * even, bands, fields, -75.2)
    return {name: values[MIDDLE] for name, values in api.process(image).fields.items()}


@pytest.mark.parametrize("cover", [0.35, 0.6])
@pytest.mark.parametrize("name", ["cloud_top_temperature", "cloud_top_height"])
def test_an_edge_comes_nearer_to_its_cloud_s_top_and_owns_up_to_the_rest(cover, name):
    true, own = middle_of(DECK, DECK, DECK)[name], mixed(cover)
    alone, at_edge = middle_of(own, own, own), middle_of(DECK, own, SEA)
    assert abs(at_edge[name] - true) < 0.7 * abs(alone[name] - true)
    assert abs(at_edge[name] - true) < 1.5 * at_edge[f"{name}_uncertainty"]
    assert at_edge["ctp_processing_flags"] & ctp_flags.AT_EDGE
    assert not alone["ctp_processing_flags"] & ctp_flags.AT_EDGE


def test_an_edge_s_droplets_are_flagged_and_less_sure():
    own = mixed(0.5)
    alone, at_edge = middle_of(own, own, own), middle_of(DECK, own, SEA)
    assert at_edge["cloud_particle_size_uncertainty"] > 1.05 * alone["cloud_particle_size_uncertainty"]
    assert at_edge["cloud_optics_flags"] & optics_flags.PARTLY_FILLED
    assert not alone["cloud_optics_flags"] & optics_flags.PARTLY_FILLED


def test_a_lower_deck_beside_a_higher_one_keeps_its_top():
    alone, beside = middle_of(LOWER_DECK, LOWER_DECK, LOWER_DECK), middle_of(DECK, LOWER_DECK, LOWER_DECK)
    assert beside["cloud_top_temperature"] == pytest.approx(alone["cloud_top_temperature"], abs=0.01)


def test_a_supplied_temperature_keeps_its_level_at_an_edge():
    own = mixed(0.5)
    alone = middle_of(own, own, own, cloud_top_temperature=285.0)
    at_edge = middle_of(DECK, own, SEA, cloud_top_temperature=285.0)
    assert at_edge["cloud_top_height"] == pytest.approx(alone["cloud_top_height"], abs=1)
