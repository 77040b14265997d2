"""OLR on profile sets left out of the fit, and against line-by-line and ecRad fluxes."""

from pathlib import Path

import numpy as np

from goesr import api
from goesr.framework.arrays import Array
from goesr.framework.atmosphere import levels
from goesr.framework.atmosphere.clear_sky import load_clear_sky_model
from goesr.framework.atmosphere.levels import LEVEL_COUNT, LOG_PRESSURE, Profiles
from goesr.framework.netcdf import floats, open_netcdf
from goesr.framework.numerics.planck import to_temperature
from goesr.tables.builders.olr import design, regress
from goesr.tables.physics import longwave, skies
from goesr.tables.physics.training import TrainingSet, training_set
from validation.clear_sky import LEFT_OUT_IN_TURN
from validation.report import Rows

_BANDS = ("C08", "C10", "C11", "C13", "C16")
_ZENITHS_DEG = (10.0, 38.0, 62.0)
_SUBCOLUMNS = 40


def _scores(errors: Array) -> dict[str, float]:
    return {"bias W m-2": float(errors.mean()), "rms W m-2": float(np.sqrt(np.mean(errors**2)))}


def held_out(data: Path, per_profile: int = 12) -> Rows:
    """Each profile set is predicted by a fit to the other sets, with other random skies."""
    model, everything = load_clear_sky_model("GOES-16", _BANDS), training_set(data)
    train, test = (skies.random_skies(everything, per_profile, seed) for seed in (50, 51))
    train_flux, test_flux = skies.outgoing_flux(data, train), skies.outgoing_flux(data, test)
    errors = {name: np.full((len(_ZENITHS_DEG), len(test_flux)), np.nan) for name in "cba"}
    random = np.random.default_rng(52)
    for row, zenith in enumerate(_ZENITHS_DEG):
        seen, unseen = (
            skies.band_radiances(data, each, model, zenith) * random.normal(1, 0.002, (len(train_flux), 5))
            for each in (train, test)
        )
        for origin in LEFT_OUT_IN_TURN:
            fitted, left_out = train.air.origin != origin, test.air.origin == origin
            for name, error in errors.items():
                error[row, left_out] = (
                    design(unseen[left_out], name) @ regress(seen[fitted], train_flux[fitted], name)
                    - test_flux[left_out]
                )
    tested = np.isin(test.air.origin, LEFT_OUT_IN_TURN)
    kinds = {"clear": tested & ~test.cloudy, "cloudy": tested & test.cloudy}
    return {
        f"model {name.upper()}, {kind}": _scores(error[:, chosen])
        for name, error in errors.items()
        for kind, chosen in kinds.items()
    }


def retrieved_flux(data: Path, cases: skies.Skies, zenith_deg: float) -> Array:
    """What the shipped plug-in makes of these skies' radiances."""
    model = load_clear_sky_model("GOES-16", _BANDS)
    radiances = skies.band_radiances(data, cases, model, zenith_deg)
    bands = {
        band: to_temperature(model.band(index), radiances[None, :, index])
        for index, band in enumerate(_BANDS)
    }
    zeros = np.zeros((1, len(radiances)))
    image = api.Image(
        "abi",
        "GOES-16",
        "2021-04-01",
        zeros,
        zeros,
        bands,
        {"satellite_zenith_angle": zeros + zenith_deg, "cloud_mask": zeros},
    )
    return api.process(image, settings={"nwp.adjust_to_scene": False})["olr"][0]


def _read(path: Path) -> dict[str, Array]:
    with open_netcdf(path) as dataset:
        return {name: floats(variable[...], float) for name, variable in dataset.variables.items()}


def _on_our_levels(
    half_pa: Array, half_k: Array, vapour_g_kg: Array, ozone_ppmv: Array, skin_k: Array
) -> TrainingSet:
    half_hpa = np.maximum(half_pa / 100, 1e-4)

    def moved(values: Array, pressures: Array) -> Array:
        return np.array(
            [levels.on_pressures(row, at) for row, at in zip(values, pressures, strict=True)], np.float32
        )

    temperature, full_hpa = moved(half_k, half_hpa), levels.layer_means(half_hpa)
    vapour = np.exp(moved(np.log(vapour_g_kg), full_hpa))
    profiles = Profiles(
        temperature, vapour, moved(ozone_ppmv, full_hpa), levels.heights_m(temperature, vapour)
    )
    return TrainingSet(
        profiles,
        np.interp(np.log(half_hpa[:, -1]), LOG_PRESSURE, np.arange(LEVEL_COUNT)),
        skin_k,
        np.zeros(len(skin_k)),
    )


def _clear(air: TrainingSet, emissivity: Array) -> skies.Skies:
    none = np.zeros(len(emissivity), int)
    return skies.Skies(air, emissivity, 0.0 * none, (skies.Cloud(none - 1, none, 0.0 * none),))


def line_by_line(data: Path) -> Rows:
    gases = _read(data / "reference/ckdmip_evaluation1_concentrations_present_reduced.nc")
    reference = _read(data / "reference/ckdmip_evaluation1_lw_fluxes_present_reduced.nc")["flux_up_lw"][:, 0]
    air = longwave.Air(
        *(
            gases[name]
            for name in ("pressure_hl", "temperature_hl", "h2o_mole_fraction_fl", "o3_mole_fraction_fl")
        )
    )
    skin_k, black = air.temperature_k[:, -1], np.ones(len(reference))
    ours = longwave.outgoing_flux(data, air, (black * air.vapour.shape[1], skin_k, black[:, None]))
    cases = _clear(
        _on_our_levels(air.pressure_pa, air.temperature_k, 622 * air.vapour, 1e6 * air.ozone, skin_k), black
    )
    retrieved = np.array([retrieved_flux(data, cases, zenith) for zenith in _ZENITHS_DEG])
    return {
        "our ecCKD flux against line-by-line, 50 clear": _scores(ours - reference),
        "shipped model C against line-by-line": _scores(retrieved - reference),
    }


def _cloud_sheets(ifs: dict[str, Array], random: np.random.Generator) -> tuple[skies.Cloud, ...]:
    """Sub-columns with the file's overlap and inhomogeneity, each cloud moved to the nearest of our
    levels.
    """
    each = {
        name: ifs[name].repeat(_SUBCOLUMNS, axis=0)
        for name in (
            "cloud_fraction",
            "overlap_param",
            "pressure_hl",
            "q_liquid",
            "q_ice",
            "re_liquid",
            "re_ice",
        )
    }
    fraction, rank = each["cloud_fraction"], random.random(each["cloud_fraction"].shape)
    for layer in range(1, rank.shape[1]):
        rank[:, layer] = np.where(
            random.random(len(rank)) < each["overlap_param"][:, layer - 1], rank[:, layer - 1], rank[:, layer]
        )
    # Within the cloud, water is exponentially distributed: a fractional deviation of 1.
    amount = np.where(
        rank < fraction, -np.log(rank / np.maximum(fraction, 1e-9)) / np.maximum(fraction, 1e-9), 0
    )
    air_kg_m2 = np.diff(each["pressure_hl"], axis=1) / levels.GRAVITY
    level = np.rint(
        np.interp(np.log(levels.layer_means(each["pressure_hl"]) / 100), LOG_PRESSURE, np.arange(LEVEL_COUNT))
    )
    sheets = []
    for offset, (phase, key, density) in enumerate((("water", "liquid", 1000.0), ("ice", "ice", 917.0))):
        path = amount * each[f"q_{key}"] * air_kg_m2
        depth = 1.5 * path / (density * each[f"re_{key}"])
        for target in np.unique(level[depth > 0.002]).astype(int):
            total, mass = (np.where(level == target, values, 0).sum(axis=1) for values in (depth, path))
            radius_um = 1.5e6 * mass / (density * np.maximum(total, 1e-9))
            nearest = np.abs(np.log(np.maximum(radius_um, 1)[:, None] / skies.RADII_UM[phase])).argmin(axis=1)
            sheets.append(
                skies.Cloud(
                    np.where(total > 0.01, target, -1),
                    4 * offset + nearest,
                    np.log(np.clip(total, 0.0201, 99.9)),
                )
            )
    return tuple(sheets)


def ecrad(data: Path) -> Rows:
    ifs, fluxes = (
        _read(data / "reference/ecrad_meridian.nc"),
        _read(data / "reference/ecrad_meridian_tripleclouds_out_REFERENCE.nc"),
    )
    gases = (1e3 * ifs["q"] / (1 - ifs["q"]), 1e6 * ifs["o3_mmr"] * 28.97 / 48.0)
    air = _on_our_levels(ifs["pressure_hl"], ifs["temperature_hl"], *gases, ifs["skin_temperature"])
    clear, every = _clear(air, ifs["lw_emissivity"][:, 1]), np.arange(len(air.origin)).repeat(_SUBCOLUMNS)
    cloudy = _clear(air.subset(every), clear.window_emissivity[every])._replace(
        clouds=_cloud_sheets(ifs, np.random.default_rng(53))
    )
    rows = {}
    for label, cases, name in (("clear", clear, "flux_up_lw_clear"), ("cloudy", cloudy, "flux_up_lw")):
        retrieved = np.array(
            [
                retrieved_flux(data, cases, zenith).reshape(len(air.origin), -1).mean(axis=1)
                for zenith in _ZENITHS_DEG
            ]
        )
        rows[f"shipped model C against ecRad, 32 {label}"] = _scores(retrieved - fluxes[name][:, 0])
    return rows


def references(data: Path) -> Rows:
    return line_by_line(data) | ecrad(data)
