"""The built-in surface: cover and elevation at 0.05°, and albedo and emissivity by class and band role."""

import csv
from pathlib import Path

import numpy as np
from PIL import Image

from goesr.framework.files.netcdf import floats, open_netcdf
from goesr.framework.numerics.latlon_grids import stencil_between
from goesr.framework.sensors import SOLAR_ROLES, THERMAL_ROLES, load_sensor
from goesr.framework.simd.arrays import Array
from goesr.framework.surface.classes import COVER_NAMES, PERMANENT_ICE, SEA_SLOPE_VARIANCE, WATER
from goesr.tables.physics.mie import refractive_index
from goesr.tables.store import Variable, write_table

CRTM_SPECTRA = "crtm_npoess_reflectance_by_type.csv"
ELEVATION_STEP_M = 30
ELEVATION_FLOOR_M = -450
SEA_ZENITH_DEG = np.arange(0.0, 90.1, 5.0)
# IGBP classes 0 to 16. Wetland goes with wooded grassland, and the crop mosaic with cropland.
_UMD_OF_IGBP = np.array([0, 1, 2, 3, 4, 5, 8, 9, 6, 7, 10, 7, 11, 13, 11, 14, 12], np.uint8)
# The CRTM spectrum that gives each land class its 8.5 µm emissivity.
_SPECTRUM_OF_CLASS = (
    *("pine_forest", "broadleaf_forest") * 2,
    *("broadleaf_pine_forest", "broadleaf_brush", "broadleaf_brush", "scrub", "scrub_soil", "scrub"),
    *("tilled_soil", "sand", "urban_concrete"),
)
_SNOW_ALBEDO, _SEA_ICE_ALBEDO = 0.86, 0.80  # DCOMP 3.4.1.3
_BLUE_TO_RED = 0.5  # over land: the MODIS dark-target rule
_FORESTS = slice(1, 6)
_SOURCES = (
    "Cover: MODIS MCD12C1 (NASA LP DAAC). Elevation: pvlib's altitude map, and ETOPO20 where it has none. "
    "Class albedo and emissivity: CLAVR-x; 8.5 um from CRTM. 2.25 um over land: twice the red albedo "
    "(Kaufman et al. 1997), at most the 1.6 um one; 0.47 um: half the red one (the same); 0.51 um: between. "
    "Sea and snow: Fresnel reflection on Cox and Munk's "
    "slopes, with the refractive indices of Segelstein (1981) and Warren and Brandt (2008)."
)


def _wavelengths_um(roles: tuple[str, ...]) -> list[float]:
    """ABI's, and AHI's for the green band."""
    bands = [*load_sensor("abi").bands.values(), *load_sensor("ahi").bands.values()]
    return [next(band.wavelength_um for band in bands if role in band.roles) for role in roles]


def _rough_reflectance(index: complex, zenith_deg: Array) -> Array:
    """Fresnel reflectance averaged over the wave facets in view."""
    slopes, weights = np.polynomial.hermite.hermgauss(24)
    along, across = np.meshgrid(*[slopes * np.sqrt(SEA_SLOPE_VARIANCE)] * 2)
    zenith = np.radians(zenith_deg)[:, None, None]
    projected = np.maximum(np.cos(zenith) - along * np.sin(zenith), 0)
    incidence = projected / np.sqrt(1 + along**2 + across**2)
    refracted = np.sqrt(1 - (1 - incidence**2) / index**2)
    parallel = np.abs((index * incidence - refracted) / (index * incidence + refracted)) ** 2
    crossed = np.abs((incidence - index * refracted) / (incidence + index * refracted)) ** 2
    seen = projected * np.outer(weights, weights)
    return (seen * (parallel + crossed) / 2).sum(axis=(1, 2)) / seen.sum(axis=(1, 2))


def read_csv(path: Path) -> dict[str, Array]:
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "name"}


def _albedos(umd: dict[str, Array]) -> tuple[Array, Array]:
    """Snow-free and snow-covered, on (solar role, class)."""
    red, near, short = (np.append(umd[f"albedo_{band}"], np.nan) for band in ("0.65", "0.86", "1.6"))
    blue_um, green_um, red_um = _wavelengths_um(("vis047", "vis051", "vis064"))
    green = red * np.interp(green_um, (blue_um, red_um), (_BLUE_TO_RED, 1))
    bare = np.array([_BLUE_TO_RED * red, red, near, near, short, np.minimum(2 * red, short), green])
    sky = np.sin(np.radians(2 * SEA_ZENITH_DEG))
    for role, wavelength in enumerate(_wavelengths_um(SOLAR_ROLES)):
        bare[role, WATER] = sky @ _rough_reflectance(refractive_index(wavelength), SEA_ZENITH_DEG) / sky.sum()

    # Single rows of the source's snow columns are doubtful, so we take medians over like classes.
    snow_red = np.full(len(COVER_NAMES), _SNOW_ALBEDO)
    snow_red[WATER], snow_red[_FORESTS] = _SEA_ICE_ALBEDO, np.median(umd["snow_albedo_0.65"][_FORESTS])
    snow_near = snow_red * np.median(umd["snow_albedo_0.86"] / umd["snow_albedo_0.65"])
    snow_short = np.full(len(COVER_NAMES), np.median(umd["snow_albedo_1.6"]))
    # Deep snow's albedo falls exponentially with the root of ice's absorption coefficient.
    absorption = [-refractive_index(each, "Warren-2008").imag / each for each in (1.61, 2.25)]
    snow_long = snow_short ** np.sqrt(absorption[1] / absorption[0])
    snowy = np.array([snow_red, snow_red, snow_near, snow_near, snow_short, snow_long, snow_red])
    bare[:, PERMANENT_ICE] = snowy[:, PERMANENT_ICE]
    return bare, snowy


def _emissivities(umd: dict[str, Array], spectra: dict[str, Array]) -> tuple[Array, Array, Array]:
    """Land on (thermal role, class), sea on (role, zenith), and snow by role."""
    wavelengths = _wavelengths_um(THERMAL_ROLES)
    sea = np.array([1 - _rough_reflectance(refractive_index(each), SEA_ZENITH_DEG) for each in wavelengths])
    ice = [refractive_index(each, "Warren-2008") for each in wavelengths]
    snow = np.array([1 - _rough_reflectance(index, np.zeros(1))[0] for index in ice])
    land = np.empty((len(wavelengths), len(COVER_NAMES)))
    land[:, WATER], land[:, PERMANENT_ICE] = sea[:, 0], snow
    for cover, name in enumerate(_SPECTRUM_OF_CLASS, start=1):
        quartz = 1 - np.interp(8.5, spectra["wavelength_um"], spectra[name])
        known = (umd["emiss_3.75"][cover], quartz, umd["emiss_11"][cover], umd["emiss_12"][cover])
        land[:, cover] = np.interp(wavelengths, (3.9, 8.5, 11.0, 12.0), known)
    return land, sea, snow


def _elevation_steps(folder: Path, cover: Array) -> Array:
    latitude = 90 - 0.05 * (np.arange(cover.shape[0]) + 0.5)
    longitude = 0.05 * (np.arange(cover.shape[1]) + 0.5) - 180
    with open_netcdf(folder / "Altitude.h5") as fine, open_netcdf(folder / "etopo20.cdf") as coarse:
        fine.set_auto_mask(False)
        code = fine["Altitude"][:]
        relief = [floats(coarse[name][:]) for name in ("ROSE", "ETOPO20Y", "ETOPO20X1_1081")]
    fine_axes = (90 - (np.arange(code.shape[0]) + 0.5) / 12, (np.arange(code.shape[1]) + 0.5) / 12 - 180)
    backup = stencil_between(relief[1], relief[2], fine_axes[0][:, None], fine_axes[1]).sample(relief[0])
    metres = np.where(code == 255, np.maximum(backup, 0), 28.0 * code - 450).astype(np.float32)
    rows = [
        stencil_between(*fine_axes, band[:, None], longitude).sample(metres)
        for band in np.split(latitude, 20)
    ]
    elevation = np.concatenate(rows)
    elevation = np.where((cover == WATER) & (elevation < 60), 0, elevation)  # lakes keep their height
    return np.rint((elevation - ELEVATION_FLOOR_M) / ELEVATION_STEP_M).astype(np.uint8)


def build(data: Path, root: Path) -> list[Path]:
    folder = data / "surface"
    cover = _UMD_OF_IGBP[np.array(Image.open(next(folder.glob("MCD12C1*.tif"))))]
    umd = read_csv(folder / "clavrx_umd_class_albedo_emissivity.csv")
    albedo, snow_albedo = _albedos(umd)
    land, sea, snow = _emissivities(umd, read_csv(folder / CRTM_SPECTRA))
    variables = {
        "cover": Variable("latitude longitude", cover),
        "elevation_steps": Variable("latitude longitude", _elevation_steps(folder, cover)),
        "solar_role": Variable("solar_role", SOLAR_ROLES),
        "thermal_role": Variable("thermal_role", THERMAL_ROLES),
        "albedo": Variable("solar_role class", albedo),
        "snow_albedo": Variable("solar_role class", snow_albedo),
        "emissivity": Variable("thermal_role class", land),
        "sea_emissivity": Variable("thermal_role zenith", sea),
        "snow_emissivity": Variable("thermal_role", snow),
        "zenith": Variable("zenith", SEA_ZENITH_DEG, "degree"),
    }
    scale = {"elevation_step_m": ELEVATION_STEP_M, "elevation_floor_m": ELEVATION_FLOOR_M}
    method = f"{__doc__} Cells run from 90N 180W."
    return [
        write_table(root / "framework/data/surface.nc", variables, method=method, sources=_SOURCES, **scale)
    ]
