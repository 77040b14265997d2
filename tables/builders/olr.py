"""OLR regression coefficients by view angle, fitted to simulated clear and cloudy skies.

Band radiances come from our clear-sky model and the flux from ecCKD; both see the same DISORT clouds.
"""

from functools import cache
from pathlib import Path

import numpy as np

from goesr.algorithms.olr.models import ROLES, TERMS, WINDOW
from goesr.framework.arrays import Array
from goesr.framework.atmosphere.clear_sky import load_clear_sky_model
from goesr.framework.sensors import Sensor
from goesr.tables.physics import longwave, particles, skies, training
from goesr.tables.store import Variable, write_table

ZENITH_DEG = np.arange(0.0, 80.1, 4.0)
SKIES_PER_PROFILE = 20


def design(radiances: Array, model: str) -> Array:
    terms = [radiances[:, band] ** power for band, power in TERMS[model]]
    return np.stack([np.ones(len(radiances)), *terms], axis=1)


def regress(radiances: Array, flux: Array, model: str) -> Array:
    terms = design(radiances, model)
    scale = terms.mean(axis=0)
    return np.linalg.lstsq(terms / scale, flux)[0] / scale


@cache
def simulated(data: Path) -> tuple[skies.Skies, Array]:
    cases = skies.random_skies(training.training_set(data), SKIES_PER_PROFILE, seed=0)
    return cases, skies.outgoing_flux(data, cases)


def _build_platform(data: Path, root: Path, sensor: Sensor, platform: str) -> Path:
    cases, flux = simulated(data)
    bands = [str(sensor.band_for(role)) for role in ROLES]
    windows = list(dict.fromkeys([bands[WINDOW], str(sensor.band_for("ir110"))]))
    model = load_clear_sky_model(platform, (*bands, *windows))
    random = np.random.default_rng(1)
    fitted: dict[str, list[list[Array]]] = {name: [[] for _ in windows] for name in TERMS}
    for zenith in ZENITH_DEG:
        radiances = skies.band_radiances(data, cases, model, zenith)
        # Noise of about 0.1 K keeps the fit from leaning on small differences between bands.
        radiances *= 1 + random.normal(0, 0.002, radiances.shape)
        for window in range(len(windows)):
            radiances[:, WINDOW] = radiances[:, len(bands) + window]
            for name in TERMS:
                fitted[name][window].append(regress(radiances, flux, name))
    variables = {f"model_{name}": Variable(f"band zenith term_{name}", each) for name, each in fitted.items()}
    variables |= {"band": Variable("band", windows), "zenith": Variable("zenith", ZENITH_DEG, "degree")}
    method = f"{__doc__} {len(flux)} skies. There is one set for each window band."
    sources = f"{longwave.SOURCES} {training.SOURCES} {particles.SOURCES}"
    return write_table(
        root / f"algorithms/olr/data/olr_{platform}.nc", variables, method=method, sources=sources
    )


def build(data: Path, root: Path, sensor: Sensor) -> list[Path]:
    if not all(sensor.band_for(role) for role in ROLES):
        return []
    return [
        _build_platform(data, root, sensor, name)
        for name, each in sensor.platforms.items()
        if not each.borrows
    ]
