"""The simulator's infrared against DISORT, for one even layer in air that neither absorbs nor emits."""

import numpy as np
import pytest

from goesr.framework.numerics.planck import Planck, to_radiance, to_temperature
from goesr.framework.sensors import load_sensor
from goesr.tables.estimator import thermal
from goesr.tables.estimator.clouds import Layer
from goesr.tables.physics import disort
from goesr.tables.physics.particles import baum_optics, particle_optics
from goesr.tables.physics.spectra import SECOND_RADIATION_CONSTANT, read_response

BAND, CLOUD_K, SKIN_K, RADIUS_UM = "C11", 265.0, 280.0, 2.5 * 40 ** (12 / 20)  # a node of the table
WAVENUMBER = 1e4 / load_sensor("abi").bands[BAND].wavelength_um
PLANCK = Planck(1.191042e-5 * WAVENUMBER**3, SECOND_RADIATION_CONSTANT * WAVENUMBER, 0.0, 1.0)
ONE = np.ones((1, 1), np.float32)


class Vacuum:
    def at(self, _column, _level):
        return thermal.Level(CLOUD_K * ONE[0], 0 * ONE[0], ONE, 0 * ONE, 0 * ONE)

    def black(self, _above, kelvin):
        return to_radiance(PLANCK, kelvin[:, None])


@pytest.mark.parametrize("other_ice", [False, True])
@pytest.mark.parametrize(("emissivity", "within_k"), [(1.0, 0.05), (0.75, 0.15)])
def test_thin_ice_over_ground(data, other_ice, emissivity, within_k):
    """Sand sends back some of what the cloud shines down, which is worth 2.5 K."""
    wavelengths_um = read_response(data, "abi", BAND).sample_wavelengths_um()
    optics = (
        baum_optics(data, wavelengths_um, RADIUS_UM)
        if other_ice
        else particle_optics(data, "ice", wavelengths_um, RADIUS_UM)
    )
    cos_view = np.exp([-0.45])
    slab = disort.Layer(optics.depth_ratio, optics.albedo, optics.moments)
    exact = disort.emitted([slab], np.full(2, CLOUD_K), SKIN_K, emissivity, WAVENUMBER, cos_view)

    layer = Layer(*map(np.atleast_1d, (1.0, True, other_ice, RADIUS_UM, 70.0, 72.0, 1.0, 1.0)))
    ground = thermal.Below(emissivity * to_radiance(PLANCK, SKIN_K) * ONE, (1 - emissivity) * ONE)
    tables, usual = thermal.CloudOptics(data, "abi", (BAND,)), thermal.Oddity(ONE, ONE)
    found, _ = thermal.through_clouds(
        tables, Vacuum(), np.zeros(1, int), (layer,), 1 / cos_view, ground, usual
    )
    assert to_temperature(PLANCK, found.item()) == pytest.approx(
        to_temperature(PLANCK, exact.item()), abs=within_k
    )
