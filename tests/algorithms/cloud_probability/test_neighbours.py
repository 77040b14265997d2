"""A pixel among others, against the same pixel in a field of its own kind."""

import numpy as np

from goesr import api

SIDE, MIDDLE = 9, (4, 4)


def middle_of(own, around, land=0.0, rim_m=0.0):
    even = np.ones((SIDE, SIDE))
    bands = {name: value * even for name, value in around.items()}
    for name, value in own.items():
        bands[name][MIDDLE] = value
    fields = {"land_fraction": land * even, "surface_elevation": 0 * even, "skin_temperature": 299 * even}
    fields["surface_elevation"][:, MIDDLE[1] + 1 :] = rim_m
    image = api.Image("abi", "GOES-16", "2021-12-21 06:00", 15 * even, -50 * even, bands, fields, -75.2)
    found = api.process(image)
    return found["cloud_probability"][MIDDLE], found["ice_probability"][MIDDLE]


def test_a_slightly_cool_pixel_at_sea_is_cloud_if_its_neighbours_are_warm():
    cool, warm = {"C14": 293.0}, {"C14": 296.0}
    assert middle_of(cool, warm)[0] > middle_of(cool, cool)[0] + 0.1
    assert middle_of(cool, warm)[0] > 0.5 > middle_of(warm, cool)[0]


def test_a_shore_explains_the_same_contrast():
    cool, warm = {"C14": 293.0}, {"C14": 296.0}
    assert middle_of(cool, warm, land=0.5)[0] <= middle_of(cool, cool, land=0.5)[0]


def test_by_night_a_valley_explains_a_contrast_that_is_cloud_on_a_plain():
    cool, warm = {"C14": 290.0}, {"C14": 296.0}
    alone = middle_of(cool, cool, land=1.0)[0]
    assert middle_of(cool, warm, land=1.0, rim_m=300.0)[0] <= alone
    assert middle_of(cool, warm, land=1.0)[0] > alone + 0.1


def test_contrast_that_shows_in_the_vapour_band_too_is_cirrus():
    own = {"C14": 290.0, "C08": 238.0}
    high = middle_of(own, {"C14": 296.0, "C08": 240.0}, land=1.0)
    low = middle_of(own, {"C14": 296.0, "C08": 238.0}, land=1.0)
    assert high[0] > low[0]
    assert high[1] > low[1] + 0.2


def test_a_faint_fringe_takes_the_phase_of_the_cloud_beside_it():
    fringe = {"C07": 294.5, "C11": 291.0, "C14": 293.0, "C15": 291.0}
    cirrus = {"C07": 271.5, "C11": 252.2, "C14": 247.1, "C15": 243.8}  # DISORT's, for a depth of 2.5
    cumulus = {"C07": 274.0, "C11": 276.5, "C14": 278.0, "C15": 277.5}
    assert middle_of(cirrus, cirrus)[1] > 0.9 > 0.1 > middle_of(cumulus, cumulus)[1]
    assert middle_of(fringe, fringe)[1] < 0.2
    assert middle_of(fringe, cirrus)[1] > 0.5 > middle_of(fringe, cumulus)[1]
