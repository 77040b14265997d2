"""Training examples: simulated skies through an imperfect instrument, with some of its bands left out."""

from typing import NamedTuple

import numpy as np

from goesr.algorithms.cloud_probability import features
from goesr.algorithms.cloud_probability.experts import DARK, EXPERTS, LAST_SUNLIT_COSINE
from goesr.algorithms.cloud_probability.features import Bands
from goesr.algorithms.cloud_probability.network import KELVIN_PER_OUTPUT, LOG_PRESSURE_PER_OUTPUT
from goesr.framework.numerics.planck import Planck, to_radiance, to_temperature
from goesr.framework.rtm.clear_sky import load_clear_sky_model
from goesr.framework.simd.arrays import Array
from goesr.tables.estimator.draws import Draws, chosen_of
from goesr.tables.estimator.skies import Imager, Seen

# Calibration, and the clear-sky model's spectroscopy, in K.
_OFFSET_K = {"ir039": 0.5, "wv062": 0.9, "wv069": 0.9, "wv073": 0.7, "ir085": 0.3, "ir133": 0.9}
_WINDOW_OFFSET_K = 0.23
_OWN_OFFSET_K = {("seviri", "IR_134"): 1.7}  # ice gathers on its optics, and absorbs most there
_COMMON_GAIN_ERROR, _BAND_GAIN_ERROR = 0.04, 0.03
_REFLECTANCE_NOISE = 0.0007
_SPOILT_SHARE = 0.03
_THICK_DEPTH = 3.6  # where ISCCP's cirrus ends
_OFTEN_LEFT_OUT = ("ir133", "ir104", "nir086", "nir138", "nir160")  # by those who fetch no vapour band
_STAND_INS = ("vis051", "vis047")  # the processor reads them only for want of a red band


class Examples(NamedTuple):
    features: Array  # (example, feature)
    answers: Array  # (example, output)
    weights: Array  # 0 for an output that has no answer in this sky


class Mixed(NamedTuple):
    """Examples for all experts."""

    examples: Examples
    shares: Array  # (example, expert)
    is_sunlit_row: Array  # by feature

    def by_expert(self) -> list[Examples]:
        """They are chosen by their features alone, which does not tilt any probability."""
        parts = [chosen_of(self.examples, self.shares[:, expert] > 0) for expert in range(len(EXPERTS))]
        parts[DARK].features[:, self.is_sunlit_row] = 0
        return parts


def _kept(draw: Draws, imager: Imager) -> tuple[Array, Array]:
    """Which thermal and which sunlit bands each example has. One window band is always among them."""
    infrared, sunlit, pattern = len(imager.infrared), len(imager.sunlit), draw.uniform()
    lost = np.select([pattern < 0.4, pattern < 0.8, pattern < 0.95], [0.0, 0.15, 0.45], 0.92)
    kept = draw.random.random((draw.count, infrared + sunlit), np.float32) >= lost[:, None]
    kept[draw.chance(0.05), infrared:] = False
    roles = [imager.role(band) for band in (*imager.infrared, *imager.sunlit)]
    without_vapour = draw.chance(0.18)
    kept[np.ix_(without_vapour, np.isin(roles, ("wv062", "wv069", "wv073")))] = False
    for role in _OFTEN_LEFT_OUT:
        kept[np.ix_(without_vapour & draw.chance(0.45), np.isin(roles, role))] = False
    if "ir104" in roles:  # then every difference has another meaning, which takes more examples to learn
        kept[draw.chance(0.15), roles.index("ir110")] = False
    # People often fetch just a window band and a visible one, which chance alone would hardly ever leave.
    pair = draw.chance(0.06)
    kept[pair] = np.isin(roles, ("vis064", *_STAND_INS))
    kept[pair, infrared - 1] = draw.chance(0.3)[pair]
    blind = np.flatnonzero(~kept[:, : imager.windows].any(axis=1))
    kept[blind, draw.random.integers(imager.windows, size=len(blind))] = True
    kept[:, infrared - 1] &= imager.has_shortwave
    if imager.sensor.substitutes.get("vis064", ())[1:]:
        kept[np.ix_(draw.chance(0.12), np.isin(roles, ("vis064", "nir086")))] = False
    better = np.isin(roles, ("vis064", "nir086"))
    for stand_in in (roles.index(role) for role in _STAND_INS if role in roles):
        kept[:, stand_in] &= ~kept[:, better].any(axis=1)
        better[stand_in] = True
    return kept[:, :infrared], kept[:, infrared:]


def _offset_k(imager: Imager, band: str) -> float:
    return _OWN_OFFSET_K.get((imager.sensor.name, band), _OFFSET_K.get(imager.role(band), _WINDOW_OFFSET_K))


def _noise_k(draw: Draws, imager: Imager) -> Array:
    """At 300 K. Detectors mostly beat their specification."""
    sensor = imager.sensor
    by_platform = np.array(
        [
            [platform.noise_k.get(band, sensor.bands[band].noise_k) for band in imager.infrared]
            for platform in sensor.platforms.values()
        ],
        np.float32,
    )
    return (
        by_platform[draw.random.integers(len(by_platform), size=draw.count)]
        * draw.uniform(0.25, 1.1)[:, None]
    )


def _spoil(draw: Draws, kelvin: Array, reflectance: Array, lit: Array) -> Array:
    """Give a few examples one band that no sky would give, so that the network learns to notice."""
    spoilt = np.flatnonzero(draw.chance(_SPOILT_SHARE))
    own = Draws(draw.random, len(spoilt))
    band = draw.random.integers(kelvin.shape[1] + reflectance.shape[1] * lit[spoilt])
    sense, thermal = np.where(own.chance(0.5), -1, 1), band < kelvin.shape[1]
    kelvin[spoilt[thermal], band[thermal]] += (sense * own.uniform(8, 45))[thermal]
    sunlit = (spoilt[~thermal], band[~thermal] - kelvin.shape[1])
    reflectance[sunlit] = np.where(reflectance[sunlit] > 0.25, 0.0, own.uniform(0.6, 1.5)[~thermal])
    strange = np.zeros(draw.count, bool)
    strange[spoilt[thermal]] = np.isfinite(kelvin[spoilt[thermal], band[thermal]])
    strange[sunlit[0]] = True
    return strange


def _answers(seen: Seen, window_k: Array, strange: Array) -> tuple[Array, Array]:
    top = seen.top
    ice, water, always = top.cloudy & top.ice, top.cloudy & ~top.ice, np.ones(len(strange), bool)
    warmth = (seen.radiating_k - window_k) / KELVIN_PER_OUTPUT
    cooling = (seen.radiating_k - top.temperature_k) / KELVIN_PER_OUTPUT
    rise = np.log(seen.ground_hpa / top.pressure_hpa) / LOG_PRESSURE_PER_OUTPUT
    where_top = (warmth, warmth, cooling, rise, rise)
    answers = (
        top.cloudy,
        top.ice,
        top.over_water,
        seen.snow,
        top.depth > _THICK_DEPTH,
        strange,
        *where_top * 2,
    )
    weights = (always, top.cloudy, top.cloudy, always, ice, always, *[water] * 5, *[ice] * 5)
    return np.stack(answers, 1, dtype=np.float32), np.stack(weights, 1, dtype=np.float32)


def examples_of(random: np.random.Generator, imager: Imager, seen: Seen, every_band: bool = False) -> Mixed:
    """Each call draws new errors and leaves out other bands."""
    draw, count = Draws(random, len(seen.snow)), len(imager.infrared)
    model = load_clear_sky_model(imager.sensor.cloud_tables_platform, imager.infrared)
    planck = Planck(*model.planck.T.astype(np.float32))
    offset_k = np.array([_offset_k(imager, band) for band in imager.infrared], np.float32)
    # A calibration's error is one of gain, which shows less at low temperatures.
    radiance = to_radiance(
        planck, seen.kelvin + draw.heavy_tailed(offset_k, count) * (seen.kelvin / 280) ** 2
    )
    per_kelvin = np.diff(to_radiance(planck, np.array([[299.5], [300.5]], np.float32)), axis=0)[0]
    radiance += draw.normal(per_kelvin * _noise_k(draw, imager), count)
    kelvin = to_temperature(planck, np.maximum(radiance, 1e-5))
    sunlit, cos_sun = len(imager.sunlit), seen.known.cos_solar_zenith
    reflectance = (
        seen.reflectance * draw.factor(_COMMON_GAIN_ERROR)[:, None] * draw.factor(_BAND_GAIN_ERROR, sunlit)
    )
    reflectance += draw.heavy_tailed(_REFLECTANCE_NOISE, sunlit) / np.maximum(cos_sun, 0.05)[:, None]

    thermal_kept, sunlit_kept = _kept(draw, imager)
    if every_band:
        thermal_kept[:, : count - 1 + imager.has_shortwave] = True
        sunlit_kept[:] = [imager.role(band) not in _STAND_INS for band in imager.sunlit]
    kelvin[~thermal_kept] = np.nan
    before = reflectance.copy()
    # Without a second sunlit band, nothing tells a spoilt one from fog.
    comparable = (cos_sun > LAST_SUNLIT_COSINE) & (sunlit_kept.sum(axis=1) > 1)
    strange = _spoil(draw, kelvin, reflectance, comparable)
    strange &= ~((before != reflectance) & ~sunlit_kept).any(axis=1)
    reflectance[~sunlit_kept] = np.nan

    def rows(values: Array) -> tuple[Array, ...]:
        return features.filled_up(list(np.ascontiguousarray(values.T, np.float32)), cos_sun)

    shortwave = model.band(count - 1)
    bands = Bands(
        rows(kelvin[:, :-1]),
        rows(seen.clear_kelvin[:, :-1]),
        rows(reflectance),
        imager.windows,
        features.flanks_among([imager.role(band) for band in imager.thermal]),
        count - 1,
        sunlit,
        to_radiance(shortwave, kelvin[:, -1]).astype(np.float32),
        to_radiance(shortwave, seen.clear_kelvin[:, -1]).astype(np.float32),
        shortwave,
        imager.shortwave_sun,
        True,
    )
    found, window_k, shares = features.features_of(features.inputs_of(seen.known, seen.profile, bands))
    names, sunlit_rows = (
        features.row_names(imager.thermal, imager.sunlit),
        features.sunlit_rows(imager.sunlit),
    )
    return Mixed(
        Examples(found, *_answers(seen, window_k, strange)), shares, np.isin(names, list(sunlit_rows))
    )
